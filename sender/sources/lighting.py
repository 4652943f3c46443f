"""Handles infrared cameras whose own illuminator is off in alternate frames."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from sender.sources.frame import Frame
from shared.arrays import Floats, Picture, unit

UNLIT_BRIGHTNESS_RATIO = 0.65
"""A frame with less than this share of the last lit one's brightness counts as unlit."""
MAX_UNLIT_FRAMES = 2
"""In a row, as when a lit one between them was lost. More means that the lighting changed."""
MONOCHROME_TOLERANCE_LEVELS = 3.0
"""Standard deviation by which a picture may differ from shades of one colour."""


def is_monochrome(picture: Picture) -> bool:
    """Grey, or the one tint that a colour sensor gives to infrared."""
    pixels = _subsampled(picture).reshape(-1, 3)
    tint = unit(pixels.mean(axis=0))
    return bool(np.std(pixels - np.outer(pixels @ tint, tint)) < MONOCHROME_TOLERANCE_LEVELS)


def replace_unlit_frames(frames: Iterable[Frame]) -> Iterator[Frame]:
    """Repeats the last lit picture for an unlit one, and sets `earlier` where both are lit."""
    lit, lit_level, unlit = None, 0.0, 0
    for frame in frames:
        height, width = frame.picture.shape[:2]
        level = float(
            _subsampled(frame.picture[height // 4 :, width // 4 : width - width // 4]).mean()
        )
        dimmed = level < UNLIT_BRIGHTNESS_RATIO * lit_level and unlit < MAX_UNLIT_FRAMES
        if lit is not None and dimmed and is_monochrome(lit) and is_monochrome(frame.picture):
            unlit += 1
            yield replace(frame, picture=lit)
        else:
            yield replace(frame, earlier=None if unlit else lit)
            lit, lit_level, unlit = frame.picture, level, 0


def _subsampled(picture: Picture) -> Floats:
    step = max(picture.shape[:2]) // 48 | 1  # odd, so that both fields are sampled
    return picture[::step, ::step].astype(np.float32)
