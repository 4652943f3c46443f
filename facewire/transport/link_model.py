"""Models of poor links: a FIFO queue at a fixed rate, then delay, jitter and loss."""

from dataclasses import dataclass
from math import inf
from random import Random


@dataclass(frozen=True)
class Link:
    """One direction."""

    rate: float = inf
    """Bits a second."""
    delay: float = 0.0
    jitter: float = 0.0
    """Each packet takes up to this much longer, so some overtake others."""
    loss: float = 0.0
    burst: float = 0.0
    """The mean seconds of a fade in which all is lost. With 0, packets are lost one by one."""
    queue: float = 30.0
    """Seconds of backlog that the link takes before it drops."""


LINKS = {
    "2g": Link(rate=20_000, delay=0.25, jitter=0.04, loss=0.01),
    "satellite": Link(rate=32_000, delay=0.3, jitter=0.01, loss=0.02),
    "radio": Link(rate=9600, delay=0.04, loss=0.05),
    "bad-wifi": Link(rate=500_000, delay=0.01, jitter=0.06, loss=0.1, burst=0.15),
    # A model of Iridium Certus 100, from resellers' figures.
    "iridium": Link(rate=22_000, delay=0.6),
}
"""What the end that is on each link sends crosses this."""
DOWNLINKS = LINKS | {"iridium": Link(rate=88_000, delay=0.6)}
"""What is sent to that end crosses this."""
LINK_NAMES = " or ".join(", ".join(LINKS).rsplit(", ", 1))
"""For help texts."""


class LinkModel:
    """A link in use. Its `link` may be changed at any time."""

    def __init__(self, link: Link, seed: int | None = None) -> None:
        self.link, self._random = link, Random(seed)
        self._free_at = -inf
        self.fade: tuple[float, float] | None = None
        """The start and end of the present one, or of the next."""

    def arrival(self, now: float, size: int) -> float | None:
        """None for a packet that is lost."""
        link = self.link
        if self._free_at - now > link.queue:
            return None
        self._free_at = max(self._free_at, now) + 8 * size / link.rate
        if self._is_lost(self._free_at):
            return None
        return self._free_at + link.delay + self._random.uniform(0, link.jitter)

    def _is_lost(self, now: float) -> bool:
        link = self.link
        if not link.burst or not link.loss:
            return self._random.random() < link.loss
        start, end = self.fade or (now, now)
        while end <= now:
            start = end + self._random.expovariate(link.loss / (1 - link.loss) / link.burst)
            end = start + self._random.expovariate(1 / link.burst)
        self.fade = start, end
        return start <= now
