"""A weighted running median by histogram, which learns a measurement's resting value."""

import numpy as np

from shared.arrays import Floats

BINS = 161
MEMORY_SECONDS = 120.0
PRIOR_SECONDS = 0.05
"""Weight of the generic value, in seconds of samples from a fully relaxed face."""
SLEW_SECONDS = 0.25


class RunningMedian:
    """A weighted running median of several measurements, each starting from a generic value.

    The caller weighs each sample by how relaxed the face looks, so a grin counts for almost
    nothing and the generic value stands in until the face rests. A median ignores the blinks and
    raised brows that would drag a mean. Histograms keep time and memory constant.
    """

    def __init__(self, generic: Floats, reach: float) -> None:
        """No resting value lies further than `reach` from its generic one."""
        self._generic = generic
        self._step = 2 * reach / (BINS - 1)
        self._counts = np.zeros((generic.size, BINS))
        self._rows = np.arange(generic.size)
        self._value: Floats | None = None

    def update(self, measured: Floats, relaxed: Floats | float, seconds: float) -> Floats:
        """Add a sample that lasted `seconds`, with weights from 0 to 1; give the resting values."""
        if not seconds and self._value is not None:
            return self._value
        place = np.clip(
            (measured - self._generic).ravel() / self._step + BINS // 2, 0, BINS - 1.001
        )
        low = place.astype(int)
        weights = np.broadcast_to(relaxed, measured.shape).ravel() * seconds
        self._counts *= np.exp(-seconds / MEMORY_SECONDS)
        self._counts[self._rows, low] += weights * (1 + low - place)
        self._counts[self._rows, low + 1] += weights * (place - low)

        cumulative = self._counts.cumsum(axis=1)
        seen = cumulative[:, -1]
        middle = (cumulative >= seen[:, None] / 2).argmax(axis=1)
        beyond = cumulative[self._rows, middle] - seen / 2
        median = middle + 0.5 - beyond / np.maximum(self._counts[self._rows, middle], 1e-12)
        offset = (median - BINS // 2) * self._step * seen / (seen + PRIOR_SECONDS)
        target = self._generic + offset.reshape(measured.shape)
        if self._value is None:
            self._value = target
        # A median can jump; the avatar's face must not.
        self._value = self._value + (target - self._value) * min(1.0, seconds / SLEW_SECONDS)
        return np.asarray(self._value)
