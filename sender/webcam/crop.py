"""A turned square of the picture, cut out at the size that a network wants."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from shared.arrays import Floats, Picture


@dataclass(frozen=True)
class Crop:
    x: float
    y: float
    side: float
    angle: float = 0.0
    """Radians, clockwise in the picture."""

    def to_picture(self, points: Floats) -> Floats:
        """Points given as fractions of the crop's side, in pixels of the picture."""
        pixels: Floats = (points - 0.5) @ (self.side * turn(self.angle)).T + (self.x, self.y)
        return pixels

    def cut(self, picture: Picture, size: int) -> Floats:
        """The crop as size × size RGB in 0..1; black where it leaves the picture."""
        step = self.side / size
        source, corner, shrink = self._shrunk_surroundings(picture, int(step))
        linear = step * turn(self.angle)
        # OpenCV puts pixel centres at whole numbers; we put pixel corners there.
        first = self.to_picture(np.full(2, 0.5 / size))
        matrix = np.column_stack([linear / shrink, (first - corner) / shrink - 0.5])
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        warped = cv2.warpAffine(source, matrix, (size, size), flags=flags)
        return np.multiply(warped, np.float32(1 / 255), dtype=np.float32)

    def _shrunk_surroundings(self, picture: Picture, shrink: int) -> tuple[Picture, Floats, int]:
        """Averaging first keeps sensor noise and aliasing out of a large face's crop."""
        if shrink < 2:
            return picture, np.zeros(2), 1
        reach = self.side / 2 * (abs(math.cos(self.angle)) + abs(math.sin(self.angle))) + shrink
        centre, limit = np.array([self.x, self.y]), np.array(picture.shape[1::-1])
        low = np.clip(centre - reach, 0, limit).astype(int)
        size = (np.clip(centre + reach, 0, limit).astype(int) - low) // shrink
        if size.min() < 1:
            return picture, np.zeros(2), 1
        high = low + size * shrink
        part = picture[low[1] : high[1], low[0] : high[0]]
        if shrink > 2:  # sixteen pixels are enough for a mean, however large the picture
            part = np.asarray(cv2.resize(part, (2 * int(size[0]), 2 * int(size[1]))), np.uint8)
        small = cv2.resize(part, (int(size[0]), int(size[1])), interpolation=cv2.INTER_AREA)
        return np.asarray(small, np.uint8), low.astype(float), shrink


def turn(angle: float) -> Floats:
    cos, sin = math.cos(angle), math.sin(angle)
    return np.array([[cos, -sin], [sin, cos]])


def upright_box(points: Floats, start: int, end: int) -> tuple[Floats, Floats, float]:
    """Centre, size and angle of the box round `points` whose top runs from `start` to `end`."""
    along = points[end] - points[start]
    angle = math.atan2(along[1], along[0])
    rotation = turn(angle)
    levelled = rotation.T @ points.T  # axes first, since numpy is slow over rows of two
    low, high = levelled.min(axis=1), levelled.max(axis=1)
    return rotation @ (low + high) / 2, high - low, angle
