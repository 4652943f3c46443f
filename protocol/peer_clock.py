"""Reading the other end's call clock from messages that go there and back, as NTP does."""

from collections import deque

from protocol.control import Ping, Pong

MICROSECONDS = 1_000_000
SLOT_SECONDS = 5.0
SLOTS_KEPT = 12
"""Each keeps its quickest exchange."""


class PeerClock:
    def __init__(self) -> None:
        self._quickest: deque[tuple[float, float]] = deque(maxlen=SLOTS_KEPT)
        self._slot: float | None = None
        self.ahead: float | None = None
        """Their clock less ours. It is off by half of any difference between the two ways."""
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
        """The middle two times are on their clock."""
        rtt = now - sent - (answered - arrived)
        if rtt < -0.002:  # more than rounding can explain
            return
        sample = rtt, (arrived - sent + answered - now) / 2
        if (slot := now // SLOT_SECONDS) != self._slot:
            self._slot = slot
            self._quickest.append(sample)
        # The quickest exchange waited in no queue, so it is the most even.
        self._quickest[-1] = min(self._quickest[-1], sample)
        self.rtt, self.ahead = min(self._quickest)
