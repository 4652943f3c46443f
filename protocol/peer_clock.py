"""Estimating the peer's clock offset and the round-trip time (RTT), as NTP does.

Of the recent exchanges, the one with the lowest RTT gives both.
"""

from collections import deque

from protocol.control import Ping, Pong

MICROSECONDS = 1_000_000
SLOT_SECONDS = 5.0
SLOTS_KEPT = 12
"""Each slot of `SLOT_SECONDS` keeps its sample with the lowest RTT."""


class PeerClock:
    def __init__(self) -> None:
        self._best_samples: deque[tuple[float, float]] = deque(maxlen=SLOTS_KEPT)
        self._slot: float | None = None
        self.ahead: float | None = None
        """Their clock minus ours, in seconds. Its error is half the path's delay asymmetry."""
        self.rtt = float("inf")

    @staticmethod
    def ping(now: float) -> Ping:
        return Ping(round(now * MICROSECONDS))

    @staticmethod
    def pong(ping: Ping, now: float) -> Pong:
        return Pong(ping.sent, round(now * MICROSECONDS))

    def receive_pong(self, pong: Pong, now: float) -> None:
        answered = pong.answered / MICROSECONDS
        self.sample(pong.sent / MICROSECONDS, answered, answered, now)

    def sample(self, sent: float, arrived: float, answered: float, now: float) -> None:
        """`sent` and `now` are on our clock; `arrived` and `answered` are on the peer's."""
        rtt = now - sent - (answered - arrived)
        if rtt < -0.002:  # more than rounding can explain
            return
        sample = rtt, (arrived - sent + answered - now) / 2
        if (slot := now // SLOT_SECONDS) != self._slot:
            self._slot = slot
            self._best_samples.append(sample)
        # The lowest RTT had the least queueing, so its two delays are the most nearly equal.
        self._best_samples[-1] = min(self._best_samples[-1], sample)
        self.rtt, self.ahead = min(self._best_samples)
