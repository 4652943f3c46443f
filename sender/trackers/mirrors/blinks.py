"""Synthetic blinks, since no marker sits on a lid (section 5.2 of the mirror paper)."""

import numpy as np

MEAN_SECONDS = 2.5
"""Mean interval between blinks."""
SHORTEST_SECONDS = 0.6
SHAPE = (0.0, 0.07, 0.11, 0.26), (0.0, 1.0, 1.0, 0.0)
"""Seconds into a blink, and the closure then. Lids fall faster than they rise."""


class BlinkGenerator:
    """A random process, but the same on every run, so that a video always gives the same take."""

    def __init__(self) -> None:
        self._random = np.random.default_rng(0)
        self._start: float | None = None

    def closure(self, time: float) -> float:
        if self._start is None or time > self._start + SHAPE[0][-1]:
            wait = SHORTEST_SECONDS + self._random.gamma(2, (MEAN_SECONDS - SHORTEST_SECONDS) / 2)
            self._start = time + wait - SHAPE[0][-1]
        return float(np.interp(time - self._start, *SHAPE))
