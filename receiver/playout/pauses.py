"""Finding the pauses in speech that is being played, by its level against its recent peak."""

import math

from shared.audio.samples import SAMPLE_RATE, Samples, deviation

QUIET_SHARE = 0.05
"""Of the peak RMS level: 26 dB under it."""
PEAK_SECONDS = 3.0
"""Time constant at which the peak decays."""
PAUSE_SECONDS = 0.15
"""A shorter quiet is a stop consonant, or a gap between words."""


class PauseDetector:
    def __init__(self) -> None:
        self._peak, self._quiet_seconds = 0.0, math.inf

    @property
    def is_speech(self) -> bool:
        return self._quiet_seconds < PAUSE_SECONDS

    def add(self, samples: Samples) -> None:
        if seconds := len(samples) / SAMPLE_RATE:
            level = deviation(samples)
            self._peak = max(level, self._peak * math.exp(-seconds / PEAK_SECONDS))
            is_quiet = level <= QUIET_SHARE * self._peak
            self._quiet_seconds = self._quiet_seconds + seconds if is_quiet else 0.0
