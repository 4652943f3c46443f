"""Cameras that bring their own infrared light, and may switch it from frame to frame."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from sender.sources.frame import Frame
from shared.arrays import Floats, Picture, unit

UNLIT = 0.65
"""A frame with less than this share of the last one's brightness had no light of its own."""
MOST_UNLIT = 2
"""In a row, as when a lit one between them was lost. After that, the light has simply changed."""
ONE_COLOUR = 3.0
"""Levels by which a picture may stray from shades of one colour."""


def is_monochrome(picture: Picture) -> bool:
    """Grey, or the one tint that a colour sensor gives to infrared."""
    pixels = _thinned(picture).reshape(-1, 3)
    tint = unit(pixels.mean(axis=0))
    return bool(np.std(pixels - np.outer(pixels @ tint, tint)) < ONE_COLOUR)


def replace_unlit_frames(frames: Iterable[Frame]) -> Iterator[Frame]:
    """Each lit frame knows the one before, and stands in for an unlit one that follows it."""
    lit, lit_level, unlit = None, 0.0, 0
    for frame in frames:
        height, width = frame.picture.shape[:2]
        level = float(
            _thinned(frame.picture[height // 4 :, width // 4 : width - width // 4]).mean()
        )
        dimmed = level < UNLIT * lit_level and unlit < MOST_UNLIT
        if lit is not None and dimmed and is_monochrome(lit) and is_monochrome(frame.picture):
            unlit += 1
            yield replace(frame, picture=lit)
        else:
            yield replace(frame, earlier=None if unlit else lit)
            lit, lit_level, unlit = frame.picture, level, 0


def _thinned(picture: Picture) -> Floats:
    step = max(picture.shape[:2]) // 48 | 1  # odd, so that both fields are sampled
    return picture[::step, ::step].astype(np.float32)
