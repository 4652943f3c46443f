"""For a peer without bundles: a window on frames in flight, sized by recent deliveries."""

from collections import deque
from collections.abc import Sequence

QUEUED_SECONDS = 0.15
"""Past the link's least RTT, at which an unacknowledged frame counts as queued."""
LIMITED_SECONDS = 3.0
"""How long the window applies after the last sign of a queue."""
LONG_RTT = 0.1
"""Seconds."""
SPARE_WHEN_QUEUED = 1
"""Frames allowed beyond the delivery rate, to find new capacity."""
SPARE_WHEN_CLEAR = 5
"""Frames."""


class FrameGate:
    """SCTP's smallest window holds a dozen frames and more: seconds of delay on a thin link.

    While acknowledgements come on time every frame goes. At the start, and once one is overdue,
    only as many may be in flight as the link has lately delivered in an RTT, and some spare.
    """

    def __init__(self) -> None:
        self._admitted = 0
        self._sent_at: deque[float] = deque(maxlen=1024)
        self._delivered: deque[tuple[float, int]] = deque()
        self._limited_until: float | None = None
        self._spare = SPARE_WHEN_CLEAR

    def admit(
        self, now: float, ages_in_flight: Sequence[float], min_rtt: float, sparingly: bool = False
    ) -> bool:
        """Ages are oldest first. `sparingly` sends one frame at a time, if the RTT is long."""
        waiting = bool(ages_in_flight) and ages_in_flight[-1] < 2 * min_rtt
        if sparingly and waiting and min_rtt > LONG_RTT:
            return False
        overdue, in_flight = min_rtt + QUEUED_SECONDS, len(ages_in_flight)
        delivered = self._admitted - in_flight
        self._delivered.append((now, delivered))
        while self._delivered[0][0] < now - overdue:
            self._delivered.popleft()
        if self._limited_until is None:
            self._limited_until = now + LIMITED_SECONDS
        if ages_in_flight and ages_in_flight[0] > overdue:
            self._limited_until, self._spare = now + LIMITED_SECONDS, SPARE_WHEN_QUEUED
        elif (
            len(self._sent_at) > in_flight
            and now - self._sent_at[-in_flight - 1] < min_rtt + QUEUED_SECONDS / 3
        ):
            self._spare = SPARE_WHEN_CLEAR  # a prompt acknowledgement: that was loss, not a queue
        window = delivered - self._delivered[0][1] + self._spare
        # If all that is in flight was lost, only another frame's acknowledgement can tell us so.
        quiet = not ages_in_flight or ages_in_flight[-1] > overdue
        if now < self._limited_until and in_flight >= window and not quiet:
            self._limited_until = now + LIMITED_SECONDS
            return False
        self._admitted += 1
        self._sent_at.append(now)
        return True
