"""Which part of the sender's picture is shown, which differs for a live picture and a portrait."""

import math

import numpy as np

from protocol.avatar.live import Bars
from shared.arrays import Floats, within
from shared.face import FaceState

FREE_SHARE = 0.12
"""A face may stray this share of the picture from its place before the frame follows."""
FOLLOW_SECONDS = 0.5
EYE_LEVEL = np.array([0.5, 0.42])
"""Where the eyes are placed, as shares of the picture's width and height."""
PORTRAIT_SPANS = 3.4
"""Eye spans across the shorter side, for a portrait that has no camera's picture round it."""
HEAD_SPANS = 4.2
"""The most eye spans across the shorter side, for a live picture."""
BODY_SPANS = 2.8
"""The most that is shown below the eyes."""
FREE_ZOOM = 0.15
"""The logarithm of how much a face may grow or shrink before the frame follows."""
CENTRE_SECONDS = 8.0
"""Time constant at which the frame drifts back onto a face that has strayed less."""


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


class HeadFraming:
    """Shows head and shoulders at any distance, but nothing beyond what the camera saw."""

    def __init__(self) -> None:
        self._state: Floats | None = None
        """The pixel that the eyes are placed by, and the logarithm of the eye span."""

    def __call__(
        self, face: FaceState, bars: Bars, size: tuple[int, int], seconds: float
    ) -> tuple[Floats, float]:
        """The corner in the pixels of `face`, and the zoom."""
        pose, margin = face.pose, np.multiply(face.picture, bars) / 512
        now = np.array([pose.x, pose.y, math.log(max(pose.scale, 1.0))])
        state = now if self._state is None else self._state
        free = FREE_SHARE * HEAD_SPANS * pose.scale
        wanted = within(state, now, np.array([free, free / 2, FREE_ZOOM]))
        state = wanted + (state - wanted) * math.exp(-seconds / FOLLOW_SECONDS)
        # After a jump, as when the camera is knocked, the face must not be left outside.
        state = within(state, now, np.array([pose.scale, 0.7 * pose.scale, 3 * FREE_ZOOM]))
        self._state = state = now + (state - now) * math.exp(-seconds / CENTRE_SECONDS)
        filmed = face.picture - 2 * margin
        zoom = max(min(size) / HEAD_SPANS / math.exp(state[2]), float(np.max(size / filmed)))
        extent = np.divide(size, zoom)
        corner = state[:2] - EYE_LEVEL * extent
        # The texture ends below the chest, so a tall picture has its spare room above the head.
        corner[1] = min(corner[1], state[1] + BODY_SPANS * math.exp(state[2]) - extent[1])
        return np.clip(corner, margin, margin + np.maximum(filmed - extent, 0)), zoom


def portrait_framing(portrait: FaceState, size: tuple[int, int]) -> tuple[Floats, float]:
    """Head and shoulders, set low enough that the body does not end within the picture."""
    pose = portrait.pose
    zoom = min(size) / PORTRAIT_SPANS / pose.scale
    corner = (pose.x, pose.y) - EYE_LEVEL * size / zoom
    corner[1] = min(corner[1], max(portrait.picture[1], pose.y + 1.5 * pose.scale) - size[1] / zoom)
    return corner, zoom
