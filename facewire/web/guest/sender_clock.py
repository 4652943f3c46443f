"""When a browser captured each frame, on our clock, so that lips stay with the voice.

A stream's least recent transit time ties its RTP clock to ours. RTCP sender reports (RFC 3550,
6.4.1) tie the streams to each other, and then the quicker stream's transit time serves for both.
"""

from collections import deque
from dataclasses import dataclass, field

CLOCK_RATES = {"audio": 48_000, "video": 90_000}
"""Ticks a second."""
WINDOW_SECONDS = 4.0
LONGEST_SKEW_SECONDS = 0.4
"""Sender reports that put the streams further apart than this are not believed."""


@dataclass
class _Stream:
    rate: int
    ticks: int | None = None
    transits: deque[tuple[float, float]] = field(default_factory=deque)
    """Arrival and transit times, the least transit time first."""
    reported: float | None = None
    """The browser's own clock less this stream's."""

    def seconds(self, timestamp: int) -> float:
        """Unwraps the 32 bits."""
        last = timestamp if self.ticks is None else self.ticks
        self.ticks = last + (timestamp - last + 2**31) % 2**32 - 2**31
        return self.ticks / self.rate


class SenderClock:
    def __init__(self) -> None:
        self._streams = {kind: _Stream(rate) for kind, rate in CLOCK_RATES.items()}

    def report(self, kind: str, timestamp: int, browser_time: float) -> None:
        stream = self._streams[kind]
        stream.reported = browser_time - stream.seconds(timestamp)

    def captured(self, kind: str, timestamp: int, arrived: float) -> float:
        """Never later than `arrived`."""
        stream = self._streams[kind]
        seconds, transits = stream.seconds(timestamp), stream.transits
        while transits and transits[-1][1] >= arrived - seconds:
            transits.pop()
        transits.append((arrived, arrived - seconds))
        while transits[0][0] < arrived - WINDOW_SECONDS:
            transits.popleft()
        offset = transits[0][1]
        for other in self._streams.values():
            if other.transits and other.reported is not None and stream.reported is not None:
                by_other = other.transits[0][1] - other.reported + stream.reported
                if offset - LONGEST_SKEW_SECONDS < by_other < offset:
                    offset = by_other
        return min(seconds + offset, arrived)
