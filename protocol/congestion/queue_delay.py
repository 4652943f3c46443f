"""Detecting a standing queue from one-way delays, and reading the bottleneck's rate from it.

Queueing delay is one-way delay less its recent minimum, as in LEDBAT (RFC 6817). The offset
between the two clocks is in both, and cancels.
"""

from collections import deque
from dataclasses import dataclass

QUEUE_THRESHOLD = 0.07
"""Seconds of queueing delay that count as a queue, and not as jitter, if they persist."""
QUEUE_PERSISTS = 0.2
"""Seconds for which the delay must stay over the threshold."""
BASE_DELAY_SECONDS = 30


class BaseDelay:
    """The least recent one-way delay. Seconds with no packet do not age it."""

    def __init__(self) -> None:
        self._least: deque[float] = deque(maxlen=BASE_DELAY_SECONDS)
        self._second: int | None = None

    def queueing_delay(self, now: float, one_way_delay: float) -> float:
        if int(now) != self._second:
            self._second = int(now)
            self._least.append(one_way_delay)
        self._least[-1] = min(self._least[-1], one_way_delay)
        return one_way_delay - min(self._least)


@dataclass(frozen=True)
class Arrival:
    time: float
    queueing_delay: float
    bits_sent: int
    """In all, up to and including this packet."""
    bits_delivered: int


@dataclass(frozen=True)
class StandingQueue:
    rate: float
    """A link with a queue is never idle, so the delivery rate is its capacity."""
    growth: float
    """Seconds of delay that it gains in a second."""
    since: float
    """When its first packet would have arrived with no queue."""
    depth: float
    """Seconds that its first packet waited."""


class ArrivalHistory:
    """The latest packets of one direction."""

    def __init__(self) -> None:
        self._arrivals: deque[Arrival] = deque(maxlen=128)

    def add(self, arrival: Arrival) -> None:
        self._arrivals.append(arrival)

    def sending_rate(self, seconds: float) -> float:
        last = self._arrivals[-1]
        first = next(each for each in self._arrivals if each.time >= last.time - seconds)
        return (last.bits_sent - first.bits_sent) / max(last.time - first.time, QUEUE_PERSISTS)

    def standing_queue(self, seconds: float) -> StandingQueue | None:
        """Measured over the last `seconds` at most."""
        last, first = self._arrivals[-1], None
        for count, arrival in enumerate(reversed(self._arrivals)):
            if arrival.queueing_delay < QUEUE_THRESHOLD:
                break
            first = arrival
            if last.time - first.time > seconds and count > 2:
                break
        if first is None or (span := last.time - first.time) < QUEUE_PERSISTS:
            return None
        # Light loss happens after the queue, and those packets used the link. Heavy loss is
        # the queue overflowing, and those did not.
        delivered = last.bits_delivered - first.bits_delivered
        bits = min(last.bits_sent - first.bits_sent, 1.5 * delivered)
        growth = (last.queueing_delay - first.queueing_delay) / span
        depth = first.queueing_delay
        return StandingQueue(bits / span, growth, first.time - depth, depth)
