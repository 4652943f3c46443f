"""An exponentially weighted moving average of a bit rate."""

from math import exp

TIME_CONSTANT = 3.0
"""Seconds."""


class RateMeter:
    def __init__(self) -> None:
        self._rate = self._time = 0.0

    def add(self, now: float, size: int) -> None:
        self._rate, self._time = self.rate(now) + 8 * size / TIME_CONSTANT, now

    def rate(self, now: float) -> float:
        """Bits a second."""
        return self._rate * exp(min(0.0, self._time - now) / TIME_CONSTANT)
