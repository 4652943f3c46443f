"""Rectification: the face warped to a frontal view of one size, with the lighting removed."""

import math

import cv2
import numpy as np

from protocol.templates import FACE_CROP_SIZE, HALF_FACE_CROP_SIZE
from shared.arrays import Floats, Picture
from shared.pose import FLIP_Y, Pose

SPAN = 48.0
"""Pixels to an eye span in the rectified face."""
TOP = 0.5
"""The rectified face's top edge in head space, in eye spans."""
LEFT = -FACE_CROP_SIZE[1] / SPAN / 2
"""And its left edge."""
_ROWS, _COLUMNS = np.indices(FACE_CROP_SIZE) + 0.5
PIXEL_POSITIONS = np.stack([LEFT + _COLUMNS / SPAN, TOP - _ROWS / SPAN], axis=-1)
"""Each pixel's x and y in head space."""
REGION_REACH_SPANS = 1.6
"""How far a `FaceRegion` reaches from the middle of the face."""
MIDDLE = np.array([0.0, -0.4, 0.1])
CONTRAST_FLOOR = 0.04
"""In log grey levels: weaker detail may be noise, and is not amplified."""
LOGARITHM = np.log(np.arange(256, dtype=np.float32) + 12)


class FaceRegion:
    """The region round a face in one picture, shrunk to little more than rectification needs."""

    def __init__(self, picture: Picture, pose: Pose, *, colour: bool = False) -> None:
        size, middle = np.array(picture.shape[1::-1]), pose.project(MIDDLE[None])[0]
        self._corner = np.clip(middle - REGION_REACH_SPANS * pose.scale, 0, size - 1).astype(int)
        right, bottom = np.clip(
            middle + REGION_REACH_SPANS * pose.scale, self._corner + 1, size
        ).astype(int)
        part = picture[self._corner[1] : bottom, self._corner[0] : right]
        part = part if colour else np.asarray(cv2.cvtColor(part, cv2.COLOR_RGB2GRAY), np.uint8)
        self._shrunk = 1
        while pose.scale / self._shrunk > 2 * SPAN:
            part, self._shrunk = np.asarray(cv2.pyrDown(part), np.uint8), 2 * self._shrunk
        # Blurred in proportion to the face, so that a view looks the same from near and far.
        wanted = 0.7 * pose.scale / self._shrunk / SPAN
        blur = math.sqrt(max(wanted**2 - 0.3 * (self._shrunk > 1), 0.1))
        self.pixels: Picture = np.asarray(cv2.GaussianBlur(part, (0, 0), blur), np.uint8)

    def sample(self, surface: Floats, pose: Pose) -> Picture:
        """The picture sampled at a `surface`: x, y and z in head space × the rectified pixels."""
        turn = pose.rotation[:2] * FLIP_Y[:, None] * pose.scale / self._shrunk
        origin = ((pose.x, pose.y) - self._corner - 0.5) / self._shrunk
        places = turn.astype(np.float32) @ surface + origin.astype(np.float32)[:, None]
        across, down = places.reshape(2, *FACE_CROP_SIZE)
        seen = cv2.remap(self.pixels, across, down, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE)
        return np.asarray(seen, np.uint8)

    def rectified(self, surface: Floats, pose: Pose) -> Floats:
        """The rectified face in log grey levels, in which a change of light is an offset."""
        seen = self.sample(surface, pose)
        grey = seen if seen.ndim == 2 else cv2.cvtColor(seen, cv2.COLOR_RGB2GRAY)
        return np.asarray(cv2.LUT(grey, LOGARITHM), np.float32)


def surface_of(relief: Floats) -> Floats:
    return np.ascontiguousarray(np.dstack([PIXEL_POSITIONS, relief]).reshape(-1, 3).T, np.float32)


def local_contrast(logarithms: Floats, reach: int = 11) -> Floats:
    """With the shading taken out, and the contrast evened, over `reach` pixels."""
    fine = logarithms - cv2.blur(logarithms, (reach, reach))
    contrast = cv2.blur(fine * fine, (reach + 4, reach + 4))
    return np.asarray(fine / np.sqrt(contrast + np.float32(CONTRAST_FLOOR**2)))


def half_size_detail(rectified: Floats) -> Floats:
    """The rectified face's local contrast, at half size."""
    half = cv2.resize(rectified, HALF_FACE_CROP_SIZE[::-1], interpolation=cv2.INTER_AREA)
    return local_contrast(np.asarray(half, np.float32), 7)


def rectified_window(
    left: float, right: float, bottom: float, top: float
) -> tuple[int, int, int, int]:
    """Top, bottom, left and right in rectified pixels, of a box in head space."""
    first, last = np.clip(
        np.rint((TOP - np.array([top, bottom])) * SPAN), 0, FACE_CROP_SIZE[0]
    ).tolist()
    start, end = np.clip(
        np.rint((np.array([left, right]) - LEFT) * SPAN), 0, FACE_CROP_SIZE[1]
    ).tolist()
    return int(first), int(last), int(start), int(end)
