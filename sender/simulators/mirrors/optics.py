"""Figure 2 of the mirror paper: a DV camera, and a mirror beside each cheek.

Lengths are millimetres from the lens: x to the picture's right, y up, z back toward the camera.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from shared.arrays import Floats, Picture
from shared.pose import rotation_matrix

SIZE = 720, 480
HEAD_POSITION_MM = np.array([0.0, 25.0, -1000.0])
"""Where the eyes are."""
OPENING_DEGREES = 21.0
"""Between each mirror and the line of sight. It shows the face from about 52° aside."""
INNER_EDGE_MM = np.array([116.0, -25.0, -1045.0])
MIRROR_LENGTH_MM = 300.0
MIRROR_HEIGHT_MM = 270.0
WALL_RGB = (118, 116, 112)
GLASS_RGB = (96, 98, 98)


@dataclass(frozen=True)
class CameraDefects:
    noise: float = 3.0
    """The sensor's standard deviation, in levels of 255."""
    blur: float = 0.6
    """The lens's standard deviation, in pixels."""
    distortion: float = -0.2
    """The first radial coefficient; below 0 is a barrel."""


@dataclass(frozen=True, eq=False)
class MirrorView:
    """The picture's direct part, or what one mirror shows."""

    matrix: Floats
    shift: Floats
    outline: Floats | None = None
    """A mirror's corners, in pixels."""

    def __call__(self, points: Floats) -> Floats:
        """The points' virtual images: where the camera sees them."""
        return np.asarray(points @ self.matrix.T + self.shift)


class MirrorOptics:
    """The seed perturbs the lens's intrinsics and the mirrors' placement."""

    def __init__(self, defects: CameraDefects, seed: int) -> None:
        self._defects, self._random = defects, np.random.default_rng([seed, 0])
        self.focal = 1240 * self._random.uniform(0.98, 1.02)
        self.centre = np.divide(SIZE, 2) + self._random.uniform(-8, 8, 2)
        self.views = (self._mirror(-1), self._mirror(1), MirrorView(np.eye(3), np.zeros(3)))
        """Far to near."""
        self.masks = [self._mask(view) for view in self.views]
        self._room = np.full((SIZE[1], SIZE[0], 3), WALL_RGB, np.uint8)
        self._room[(self.masks[0] | self.masks[1]) > 0] = GLASS_RGB
        # Each frame takes a random window of this: fresh noise would cost more than rendering.
        noise = self._random.normal(0, defects.noise, (SIZE[1] + 200, SIZE[0] + 200, 3))
        self._noise = np.rint(noise).astype(np.int16)

    def pixels(self, virtual_points: Floats) -> Floats:
        """Measured from the picture's corner, so that the first pixel's middle is at 0.5."""
        flat = virtual_points[:, :2] / -virtual_points[:, 2:] * (1, -1)
        # Far outside the picture the polynomial would fold back into it.
        squares = np.minimum(flat[:, :1] ** 2 + flat[:, 1:] ** 2, 0.3)
        return np.asarray(
            flat * (1 + self._defects.distortion * squares) * self.focal + self.centre
        )

    def room(self) -> Picture:
        return self._room.copy()

    def expose(self, picture: Picture) -> Picture:
        blur = self._defects.blur
        blurred = cv2.GaussianBlur(picture, (0, 0), blur) if blur else picture
        top, left = self._random.integers(0, 200, 2)
        grain = self._noise[top : top + SIZE[1], left : left + SIZE[0]]
        return np.asarray(cv2.add(blurred, grain, dtype=cv2.CV_8U), np.uint8)

    def _mirror(self, side: int) -> MirrorView:
        turn, lean = self._random.uniform(-1.5, 1.5, 2).tolist()
        _, up, along = rotation_matrix(side * OPENING_DEGREES + turn, 0, lean).T
        edge = INNER_EDGE_MM * (side, 1, 1) + self._random.uniform(-3, 3, 3)
        normal = np.cross(up, along)
        corners = [
            edge + along * MIRROR_LENGTH_MM * out + up * MIRROR_HEIGHT_MM * high
            for out, high in ((0, -0.5), (1, -0.5), (1, 0.5), (0, 0.5))
        ]
        matrix = np.eye(3) - 2 * np.outer(normal, normal)
        return MirrorView(matrix, 2 * (normal @ edge) * normal, self.pixels(np.array(corners)))

    @staticmethod
    def _mask(view: MirrorView) -> Picture:
        mask = np.full(SIZE[::-1], view.outline is None, np.uint8)
        if view.outline is not None:
            cv2.fillConvexPoly(mask, np.rint(view.outline).astype(np.int32), 1)
        return mask
