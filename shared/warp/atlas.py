"""The live picture's video frame: the texture, its opacity, and the views that go with them.

    +-------------------+
    |                   |   The texture is in the layout of `shared.warp.layout`.
    |      texture      |
    |                   |   The opacity is at half its scale.
    +---------+---------+
    | opacity | 2 eyes  |   A view is a difference, whose zero is 128. It is added only as far as
    |         | 2 turns |   an eye is shut or the head is turned, so that neither lingers.
    +---------+---------+

Colours are full-range Y, Cr and Cb.
"""

from dataclasses import dataclass
from functools import cache

import cv2
import numpy as np

from shared.arrays import Floats, Picture, eased, smoothstep
from shared.face import FaceState
from shared.warp.layout import EYES_AT, SIDE, head_space, soft_oval

ZERO = 128
OPACITY_GAIN = 0.275
SURROUND_GAIN = 0.6
"""Opacity, and all round the face, are stored at this contrast, and so are coded more coarsely."""
EYE_VIEW_SPANS = 0.8, 0.6
SHUT = 0.3, 0.75
"""The closures between which an eye's view comes in."""
TURNED_DEGREES = 8.0, 24.0
"""The yaws between which a turn's view comes in."""
Box = tuple[slice, slice]


@dataclass(frozen=True, eq=False)
class EyeView:
    shows: Box
    """The part of the texture to which it is added."""
    stored: Box
    mask: Floats
    """How much of it is added at each texel, so that it has no edge."""


@dataclass(frozen=True, eq=False)
class Atlas:
    side: int
    """Of the texture."""
    size: tuple[int, int]
    texture: Box
    opacity: Box
    eyes: tuple[EyeView, ...]
    """Right and left. They change the colours."""
    turns: tuple[Box, ...]
    """To the picture's left and right. They change the opacity, at a quarter of its scale."""
    face: Floats
    """1 on the face, falling to 0 round it."""
    gain: Floats
    """The contrast at which each texel and channel of the texture is stored."""


@cache
def atlas_of(span: int) -> Atlas:
    """For `span` texels to an eye span."""

    def box(left: float, top: float, width: float, height: float) -> Box:
        x, y, right, bottom = (round(span * at) for at in (left, top, left + width, top + height))
        return np.s_[y:bottom, x:right]

    def eye(number: int) -> EyeView:
        (width, height), (x, y) = EYE_VIEW_SPANS, EYES_AT.tolist()
        shows = box(x + (number - 1) * width, y - height / 2, width, height)
        mask = soft_oval(span, (0.7 * number - 0.35, 0.0), (0.33, 0.26), 0.65)
        return EyeView(
            shows, box(half + number * width, SIDE, width, height), mask[shows][..., None]
        )

    side, half, quarter = round(SIDE * span), SIDE / 2, SIDE / 4
    face = soft_oval(span, (0, -0.35), (1.0, 1.25), 0.7)
    return Atlas(
        side,
        (side, side * 3 // 2),
        box(0, 0, SIDE, SIDE),
        box(0, SIDE, half, half),
        (eye(0), eye(1)),
        tuple(box(half + n * quarter, SIDE + quarter, quarter, quarter) for n in range(2)),
        face,
        np.dstack([SURROUND_GAIN + (1 - SURROUND_GAIN) * face] * 3),
    )


@cache
def turn_mask(side: int) -> Floats:
    """How much of a turn's view is added, for an opacity of any `side`: all of it above the jaw."""
    return np.asarray(smoothstep(-1.5, -1.2, head_space(side)[1]) * np.ones(side, np.float32))


def eye_weights(face: FaceState) -> list[float]:
    return [eased(*SHUT, face.closure_right), eased(*SHUT, face.closure_left)]


def turn_weights(face: FaceState) -> list[float]:
    return [eased(*TURNED_DEGREES, -face.pose.yaw), eased(*TURNED_DEGREES, face.pose.yaw)]


def from_planes(planes: Picture) -> Floats:
    """A frame in I420 as Y, Cr and Cb for each texel, less `ZERO`."""
    height, width = 2 * len(planes) // 3, planes.shape[1]
    blue, red = planes[height:].reshape(2, height // 2, width // 2)
    colours = (cv2.resize(each, (width, height)) for each in (red, blue))
    return np.subtract(cv2.merge([planes[:height], *colours]), ZERO, dtype=np.float32)


def added_to_planes(planes: Picture, change: Floats) -> Picture:
    """Where the `change` is zero the planes stay exactly as they are, and so cost no bits."""
    height, width = change.shape[:2]
    half = cv2.resize(change, (width // 2, height // 2), interpolation=cv2.INTER_AREA)
    flat = np.concatenate([change[..., 0].ravel(), half[..., 2].ravel(), half[..., 1].ravel()])
    return np.asarray(cv2.add(planes, flat.reshape(planes.shape), dtype=cv2.CV_8U), np.uint8)
