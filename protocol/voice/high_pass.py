"""A second-order Butterworth high-pass filter, by the bilinear transform."""

import math

import numpy as np

from shared.audio.samples import Samples


class HighPass:
    """For one stream. scipy has this too, but takes half a second to load."""

    def __init__(self, corner: float, rate: int) -> None:
        """Both in hertz."""
        k = math.tan(math.pi * corner / rate)
        self._gain = 1 / (1 + math.sqrt(2) * k + k * k)
        self._feedback = 2 * (k * k - 1) * self._gain, (1 - math.sqrt(2) * k + k * k) * self._gain
        self._state = 0.0, 0.0

    def __call__(self, samples: Samples) -> Samples:
        (a1, a2), (first, second), filtered = self._feedback, self._state, []
        for scaled in (self._gain * samples).tolist():
            filtered.append(out := scaled + first)
            first, second = second - 2 * scaled - a1 * out, scaled - a2 * out
        self._state = first, second
        return np.array(np.clip(filtered, -32767, 32767), np.int16)
