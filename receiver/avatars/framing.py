"""Which part of the sender's picture is shown, when ours has another shape."""

import math

import numpy as np

from shared.arrays import Floats, within
from shared.face import FaceState

FREE_SHARE = 0.12
"""A face may stray this share of the picture from its place before the frame follows."""
FOLLOW_SECONDS = 0.5
EYE_LEVEL = np.array([0.5, 0.42])
"""Where the eyes are placed, as shares of the picture's width and height."""
PORTRAIT_SPANS = 3.4
"""Eye spans across the shorter side, for a portrait that has no camera's picture round it."""


class Framing:
    """Fills the picture as a video would, and pans only to keep the face in it."""

    def __init__(self) -> None:
        self._corner: Floats | None = None

    def __call__(
        self, face: FaceState, size: tuple[int, int], seconds: float
    ) -> tuple[Floats, float]:
        """The corner in the pixels of `face`, and the zoom."""
        zoom = float(np.max(np.divide(size, face.picture)))
        extent = np.divide(size, zoom)
        centred = (face.pose.x, face.pose.y) - EYE_LEVEL * extent
        corner = centred if self._corner is None else self._corner
        wanted = within(corner, centred, FREE_SHARE * extent)
        corner = wanted + (corner - wanted) * math.exp(-seconds / FOLLOW_SECONDS)
        self._corner = np.clip(corner, 0, np.maximum(face.picture - extent, 0))
        return self._corner, zoom


def portrait_framing(portrait: FaceState, size: tuple[int, int]) -> tuple[Floats, float]:
    """Head and shoulders, set low enough that the body does not end within the picture."""
    pose = portrait.pose
    zoom = min(size) / PORTRAIT_SPANS / pose.scale
    corner = (pose.x, pose.y) - EYE_LEVEL * size / zoom
    corner[1] = min(corner[1], max(portrait.picture[1], pose.y + 1.5 * pose.scale) - size[1] / zoom)
    return corner, zoom
