"""Named markers at a steady rate: what C3D and TRC both hold."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from shared.arrays import Floats, Indices

RATE_OF_ONE_FRAME = 30.0
"""Frames a second assumed when there is only one frame."""


@dataclass(frozen=True, eq=False)
class MarkerTrajectories:
    names: Sequence[str]
    rate: float
    places: Floats
    """Frames × markers × 3 in millimetres, with y up. NaN where a marker is not known."""
    views: Indices
    """Frames × markers: how many cameras saw each."""


def slots(times: Floats) -> tuple[Indices, float]:
    """Each frame's number at a constant frame rate, with gaps for lost frames; and that rate."""
    steps = np.diff(times)
    if not len(steps):
        return np.zeros(len(times), int), RATE_OF_ONE_FRAME
    numbers = np.append(0, np.maximum(1, np.rint(steps / np.median(steps))).cumsum()).astype(int)
    # Containers round their time stamps, so the rate comes from a line fitted to them all.
    return numbers, round(1 / float(np.polyfit(numbers, times, 1)[0]), 2)
