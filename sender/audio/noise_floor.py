"""The level of steady noise, by minimum statistics in a few bands (after Martin, 2001)."""

import numpy as np

from shared.arrays import Floats
from shared.audio.samples import BLOCK, SAMPLE_RATE, Samples

BAND_EDGES = 100, 400, 700, 1100, 1600, 2300, 3100, 4000, 6000, 8000
"""Hertz."""
WINDOW_BLOCKS = 75
"""1.5 s. Speech pauses in each band within this time, and steady noise does not."""
SMOOTHING = 0.4
"""The weight of the newest block in a band's power."""
MINIMUM_BIAS = 1.8
"""The mean power of noise in a band, over its minimum in the window."""
BAND_MARGIN_DB = 2.0
"""A band's excess over the floor counts only beyond this."""
STEADY_EXCESS_DB = 0.8
"""The bands' mean excess, below which the sound is at the minimum."""
STEADY_BLOCKS = 20
"""0.4 s. The floor rises to the minimum only when the sound has stayed there for this long, which
unbroken speech does not."""

_TAPER = np.hanning(BLOCK) / (32768 * np.sqrt(BLOCK / 2 * (np.hanning(BLOCK) ** 2).sum()))
_FIRST_BINS = np.array(BAND_EDGES[:-1]) * BLOCK // SAMPLE_RATE
_LEAST_POWER = 1e-11
"""Of full scale: about that of 16-bit rounding in one band."""


class NoiseFloor:
    def __init__(self) -> None:
        # Until the window has filled, the floor is that of silence.
        self._history = np.full((WINDOW_BLOCKS, len(_FIRST_BINS)), _LEAST_POWER)
        self._floor = self._history[0].copy()
        self._count = self._steady_for = 0
        self.excess = 0.0
        """Of the last block over the floor, in dB: the mean of the bands."""

    @property
    def level(self) -> float:
        """In dB of full scale."""
        return float(10 * np.log10(self._floor.sum()))

    def add(self, samples: Samples) -> None:
        """Takes `BLOCK` samples at a time."""
        bins = np.abs(np.fft.rfft(samples * _TAPER)) ** 2
        power = np.add.reduceat(bins, _FIRST_BINS) + _LEAST_POWER
        last = self._history[(self._count - 1) % WINDOW_BLOCKS] if self._count else power
        self._history[self._count % WINDOW_BLOCKS] = power = last + SMOOTHING * (power - last)
        self._count += 1
        minimum = MINIMUM_BIAS * self._history.min(axis=0)
        self._steady_for = self._steady_for + 1 if _excess(power, minimum) < STEADY_EXCESS_DB else 0
        is_steady = self._steady_for >= STEADY_BLOCKS
        self._floor = minimum if is_steady else np.minimum(self._floor, minimum)
        self.excess = _excess(power, self._floor)


def _excess(power: Floats, floor: Floats) -> float:
    return float(np.maximum(10 * np.log10(power / floor) - BAND_MARGIN_DB, 0).mean())
