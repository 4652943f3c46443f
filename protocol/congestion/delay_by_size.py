"""The least one-way delay for each size of packet, which tells serialisation from queueing.

A larger packet takes longer to cross a thin link even when nothing is ahead of it. The slope of
least delay against size is the link's rate, as in pathchar's variable packet size probing, and is
measured without ever building a queue.
"""

from math import inf
from typing import NamedTuple

BUCKET_BYTES = 48
KEPT_SECONDS = 30.0
"""Of feedback. A blackout does not age the minima."""
LEAST_SPREAD_BYTES = 64
"""Between two sizes whose delays are compared."""
LEAST_SLOPE_SECONDS = 0.015
"""A smaller difference in delay is noise, and says only that the link is fast."""
NOISE_SECONDS = 0.005
"""Added to each difference, so that a small one cannot claim a high rate."""
STEADY_BYTES, STEADY_SECONDS = 6, 0.004
"""Two packets in a row that differ by no more show that no queue is draining."""
LONGEST_START = 4.0
"""Seconds, after which set-up's queue is taken to have drained."""


class _Sample(NamedTuple):
    delay: float
    size: int


class DelayBySize:
    """Delays hold the offset between the two clocks, which cancels in every result."""

    def __init__(self) -> None:
        self._newer: dict[int, _Sample] = {}
        self._older: dict[int, _Sample] = {}
        self._age, self._last = 0.0, -inf
        self._previous, self._has_drained = _Sample(inf, 0), False

    def add(self, now: float, size: int, delay: float) -> None:
        self._age, self._last = self._age + min(now - self._last, 1.0), now
        if self._age > KEPT_SECONDS:
            self._older, self._newer, self._age = self._newer, {}, 0.0
        sample, bucket = _Sample(delay, size), size // BUCKET_BYTES
        self._newer[bucket] = min(self._newer.get(bucket, sample), sample)
        previous, self._previous = self._previous, sample
        is_steady = (
            abs(size - previous.size) <= STEADY_BYTES
            and abs(delay - previous.delay) <= STEADY_SECONDS
        )
        if not self._has_drained and (is_steady or self._age > LONGEST_START):
            # A smaller packet that queued behind set-up would make the link seem fast.
            self._newer = {key: each for key, each in self._newer.items() if key >= bucket}
            self._has_drained = True

    def forget_rate(self) -> None:
        """The link may have slowed. Only the quickest packet still holds, as its latency."""
        quickest = min(self._samples())
        self._newer, self._older = {}, {quickest.size // BUCKET_BYTES: quickest}
        self._age = 0.0

    def unqueued_delay(self, size: int, rate: float) -> float:
        """The most that `size` bytes take with no queue, on a link of at least `rate`."""
        return min(each.delay + 8 * max(0, size - each.size) / rate for each in self._samples())

    def link_rate(self) -> float | None:
        """None until it can be told, and infinite if that makes no difference."""
        quickest = min(samples := self._samples())
        slopes = [
            (each.size - quickest.size, each.delay - quickest.delay)
            for each in samples
            if each.size - quickest.size >= LEAST_SPREAD_BYTES
        ]
        if not slopes or not self._has_drained:
            return None
        if max(slopes)[1] < LEAST_SLOPE_SECONDS:
            return inf
        # A queue only ever adds delay, so the highest rate is the nearest.
        return max(8 * size / (delay + NOISE_SECONDS) for size, delay in slopes)

    def _samples(self) -> list[_Sample]:
        return [*self._newer.values(), *self._older.values()]
