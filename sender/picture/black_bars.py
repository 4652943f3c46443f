"""Finds the black bars of a letterboxed or pillarboxed picture."""

import math

import numpy as np

from protocol.avatar.live import MOST_BARS, Bars
from sender.enrolment.face_image import FaceImage
from shared.arrays import Picture

BLACK_LEVEL = 24
"""Limited-range black is 16, and compression adds noise."""
SAMPLES = 48
"""Pixels that are read in each row or column."""
MARGIN_PIXELS = 2
"""Added to a bar, whose edge is blurred."""
FACE_MARGIN_SPANS = 0.9
"""A bar ends at least this far from the eyes, so that a dark room is not taken for one."""


class BarFinder:
    """A bar comes in a pair, and has been black in every picture so far."""

    def __init__(self) -> None:
        self._size, self._widths = (0, 0), [0, 0]

    def __call__(self, image: FaceImage) -> Bars:
        picture, size, pose = image.picture, image.face.picture, image.face.pose
        if size != self._size:
            self._size, self._widths = size, list(size)
        for axis, lines in enumerate((picture.swapaxes(0, 1), picture)):
            if self._widths[axis]:
                eyes = (pose.x, pose.y)[axis]
                clear = max(0, int(min(eyes, size[axis] - eyes) - FACE_MARGIN_SPANS * pose.scale))
                self._widths[axis] = min(self._widths[axis], _black_lines(lines), clear)
        side, top = (
            min(math.ceil(512 * (width + MARGIN_PIXELS) / whole), MOST_BARS) if width else 0
            for width, whole in zip(self._widths, size, strict=True)
        )
        return side, top


def _black_lines(lines: Picture) -> int:
    """How many lines are black at both ends of the picture."""
    is_lit = lines[:, :: max(1, lines.shape[1] // SAMPLES)].max(axis=(1, 2)) > BLACK_LEVEL
    return int(np.argmax(is_lit | is_lit[::-1]))
