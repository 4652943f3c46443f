"""Distances between two readings of a face, in percent of its eye span."""

from collections.abc import Iterable

import numpy as np

from benchmarks.hard.mediapipe_process import NO_POINTS
from shared.arrays import Floats
from shared.face import FaceState

GROSS_ERROR_PERCENT = 25.0
"""Points that are further off than this, on average, are not on the face."""
SHUT_CLOSURE = 0.7
"""A blink's peak must pass this in the reference."""
NARROWED_CLOSURE = 0.5
"""A blink is missed if the tested tracker does not pass this."""


def points_of(states: Iterable[FaceState]) -> Floats:
    return np.array([state.points if state.found else NO_POINTS for state in states])


def mean(values: Floats) -> float:
    """Ignores NaN."""
    known = values[~np.isnan(values)]
    return float(known.mean()) if known.size else np.nan


def lengths(vectors: Floats) -> Floats:
    """For each frame, the mean length of its points' vectors."""
    return np.array([mean(frame) for frame in np.linalg.norm(vectors, axis=2)])


def point_jitter(points: Floats) -> float:
    """The median second difference: zero for steady motion, and robust to rare fast moves."""
    return float(np.nanmedian(np.linalg.norm(np.diff(points, 2, axis=0), axis=2)))


def blinks(every_frame: list[FaceState], with_flow: list[FaceState]) -> tuple[int, int]:
    """How often an eye or both shut in the first, and how many of those the second misses."""
    true, seen = (
        np.array([max(state.closure_left, state.closure_right) for state in states])
        for states in (every_frame, with_flow)
    )
    edges = np.flatnonzero(np.diff(true > NARROWED_CLOSURE, prepend=False, append=False)).reshape(
        -1, 2
    )
    peaks = [seen[start:end].max() for start, end in edges if true[start:end].max() > SHUT_CLOSURE]
    return len(peaks), sum(bool(peak <= NARROWED_CLOSURE) for peak in peaks)
