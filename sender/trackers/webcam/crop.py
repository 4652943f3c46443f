"""A rotated square of the picture, resampled to a network's input size."""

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
        pixels: Floats = (points - 0.5) @ (self.side * rotation_2d(self.angle)).T + (self.x, self.y)
        return pixels

    def apart(self, other: "Crop") -> float:
        """How different two crops are, as a share of their size."""
        shift = math.hypot(self.x - other.x, self.y - other.y) + abs(self.side - other.side) / 2
        return shift / max(self.side, other.side)

    def cut(self, picture: Picture, size: int) -> Floats:
        """The crop as size × size RGB in 0..1; black where it leaves the picture."""
        return np.multiply(self.pixels(picture, size), np.float32(1 / 255), dtype=np.float32)

    def pixels(self, picture: Picture, size: int) -> Picture:
        step = self.side / size
        source, corner, shrink = self._shrunk_surroundings(picture, int(step))
        cos, sin = step * math.cos(self.angle), step * math.sin(self.angle)
        # OpenCV puts pixel centres at whole numbers; we put pixel corners there.
        half = (size - 1) / 2
        x = self.x - half * (cos - sin) - corner[0] - shrink / 2
        y = self.y - half * (cos + sin) - corner[1] - shrink / 2
        matrix = np.array([[cos, -sin, x], [sin, cos, y]]) / shrink
        flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
        return np.asarray(cv2.warpAffine(source, matrix, (size, size), flags=flags), np.uint8)

    def _shrunk_surroundings(
        self, picture: Picture, shrink: int
    ) -> tuple[Picture, tuple[int, int], int]:
        """Averaging first keeps sensor noise and aliasing out of a large face's crop."""
        if shrink < 2:
            return picture, (0, 0), 1
        reach = self.side / 2 * (abs(math.cos(self.angle)) + abs(math.sin(self.angle))) + shrink
        left, top = int(max(0, self.x - reach)), int(max(0, self.y - reach))
        width = (int(min(self.x + reach, picture.shape[1])) - left) // shrink
        height = (int(min(self.y + reach, picture.shape[0])) - top) // shrink
        if min(width, height) < 1:
            return picture, (0, 0), 1
        part = picture[top : top + height * shrink, left : left + width * shrink]
        if shrink > 2:  # sixteen pixels are enough for a mean, however large the picture
            part = np.asarray(cv2.resize(part, (2 * width, 2 * height)), np.uint8)
        small = cv2.resize(part, (width, height), interpolation=cv2.INTER_AREA)
        return np.asarray(small, np.uint8), (left, top), shrink


def rotation_2d(angle: float) -> Floats:
    cos, sin = math.cos(angle), math.sin(angle)
    return np.array([[cos, -sin], [sin, cos]])


def upright_box(points: Floats, start: int, end: int) -> tuple[Floats, Floats, float]:
    """Centre, size and angle of the box round `points` whose top runs from `start` to `end`."""
    along = points[end] - points[start]
    angle = math.atan2(along[1], along[0])
    rotation = rotation_2d(angle)
    levelled = rotation.T @ points.T  # axes first, since numpy is slow over rows of two
    low, high = levelled.min(axis=1), levelled.max(axis=1)
    return rotation @ (low + high) / 2, high - low, angle
