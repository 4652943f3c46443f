"""Tells objects that stay from those that will have moved on before a refresh can show them.

It is background subtraction on thumbnails, where the background is the person as they usually look.
"""

from typing import NamedTuple

import cv2
import numpy as np

from sender.picture.sampling import THUMBNAIL_SIDE
from shared.arrays import Floats, Mask, smoothstep

OBJECT_LEVELS = 22
"""A difference above this is an object or a shadow, rather than an expression or noise."""
SMALLEST_OBJECT = 30
"""Texels."""
MARGIN = 3
"""Texels round an object that go with it, since skin on skin differs only in places."""
MOVING_SHARE = 0.3
"""An object is moving if more than this share of it has changed lately."""
MOST_TRUST_SECONDS = 6.0
"""An object that stays for this long, such as a hat, has become part of the usual look."""
SURE_SECONDS = 3.0
"""The usual look is not doubted where it has been right for this much longer than wrong."""
_MARGIN = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (2 * MARGIN + 1, 2 * MARGIN + 1))


class Objects(NamedTuple):
    """Each object is whole in the masks that have it."""

    moving: Mask
    still: Mask
    lasting: Mask
    """The still ones that now belong to the usual look."""
    doubt: Floats
    """From 0 to 1 over each moving one: how often the usual look has been wrong there."""


class OccluderTracker:
    def __init__(self, first: Floats) -> None:
        self._last = first
        self._still_seconds, self._trust = np.zeros((2, THUMBNAIL_SIDE, THUMBNAIL_SIDE))

    def __call__(
        self, now: Floats, usual: Floats, seen: Mask, seconds: float, wait: float
    ) -> Objects:
        """An object is still once it has not changed for `wait` seconds."""
        has_changed, self._last = _differs(now, self._last) & seen, now
        self._still_seconds = np.where(has_changed, 0, self._still_seconds + seconds)
        core = gross_difference(now, usual, seen)
        count, components = cv2.connectedComponents(with_margin(core).astype(np.uint8))
        labels = np.asarray(components, np.int32)
        sizes = np.bincount(labels[core], minlength=count)

        def mean(values: np.ndarray) -> Floats:
            return np.bincount(labels[core], values[core], count) / np.maximum(sizes, 1)

        is_object, trust = sizes >= SMALLEST_OBJECT, mean(self._trust)
        moving = is_object & (mean(self._still_seconds < wait) > MOVING_SHARE)
        still = is_object & ~moving
        doubt = moving * smoothstep(SURE_SECONDS, 0.0, trust)
        found = Objects(
            moving[labels], still[labels], (still & (trust <= 0))[labels], doubt[labels]
        )
        self._trust += np.where(core & is_object[labels], -seconds, seconds) * seen
        self._trust = np.clip(self._trust, 0, MOST_TRUST_SECONDS)
        return found


def gross_difference(one: Floats, other: Floats, seen: Mask) -> Mask:
    """Without thin lines, which an edge makes when it shifts a little."""
    differs = (_differs(one, other) & seen).astype(np.uint8)
    return np.asarray(cv2.morphologyEx(differs, cv2.MORPH_OPEN, np.ones((3, 3))) > 0)


def with_margin(mask: Mask) -> Mask:
    return np.asarray(cv2.dilate(mask.astype(np.uint8), _MARGIN) > 0)


def _differs(one: Floats, other: Floats) -> Mask:
    """Of Y, Cr, Cb and opacity. Colour counts only where both are opaque."""
    apart, opaque = np.abs(one - other), np.minimum(one[..., 3], other[..., 3]) > 128
    colour = np.maximum(apart[..., 0], 2 * np.maximum(apart[..., 1], apart[..., 2]))
    return np.asarray((opaque & (colour > OBJECT_LEVELS)) | (apart[..., 3] > 128))
