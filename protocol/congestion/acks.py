"""Acknowledgements: the newest sequence number, a bitmap of those before it, and the ack delay.

A packet is declared lost by a time threshold, as in QUIC (RFC 9002, section 6.1.2).
"""

from dataclasses import dataclass

from protocol.bundles.format import (
    EARLIER_BITS,
    LONGEST_HOLD,
    SEQUENCE_PERIOD,
    BundleHeader,
    Segment,
)
from protocol.stream import unwrapped

REORDER_SECONDS = 0.12
"""A bundle is lost once one that left this much later has arrived."""
MOST_IN_FLIGHT = 1024
"""Bundles."""


@dataclass(frozen=True)
class SentPacket:
    time: float
    size: int
    """Bytes on the wire, with the transport's own packets since the bundle before."""
    own_size: int
    total: int
    """Bytes of this and all earlier packets."""
    last_frame: int | None
    segment: Segment | None


@dataclass(frozen=True)
class Feedback:
    """What one header tells of our bundles that was not known before."""

    delivered: list[SentPacket]
    lost: list[SentPacket]
    missing: list[SentPacket]
    """Those that a later one has overtaken: the lost, and those that may yet come."""
    newest: SentPacket
    arrived: float
    """When the newest did, on the peer's clock."""


class AckTracker:
    def __init__(self) -> None:
        self.in_flight: dict[int, SentPacket] = {}
        self._sequence = self._total = 0
        self._newest, self._earlier = 0, (1 << EARLIER_BITS) - 1
        self._newest_came = 0.0
        self.received = self.unacknowledged = 0
        self.has_new_gap = False
        """Whether, since our last bundle, one of theirs has been overtaken."""

    @property
    def missing(self) -> int:
        """How many of the peer's bundles have not come."""
        return max(0, self._newest - self.received)

    def header(self, now: float) -> BundleHeader:
        """For the next bundle. Call `on_sent` once that is packed."""
        held = min(round(1000 * (now - self._newest_came)), LONGEST_HOLD)
        return BundleHeader(
            self._sequence + 1, round(1000 * now), self._newest, self._earlier, held
        )

    def on_sent(
        self,
        now: float,
        size: int,
        last_frame: int | None,
        segment: Segment | None,
        upkeep: int = 0,
    ) -> None:
        self.unacknowledged, self.has_new_gap = 0, False
        self._sequence, self._total = self._sequence + 1, self._total + size + upkeep
        self.in_flight[self._sequence] = SentPacket(
            now, size + upkeep, size, self._total, last_frame, segment
        )

    def on_received(self, header: BundleHeader, now: float) -> Feedback | None:
        self._note_arrival(unwrapped(header.sequence, self._newest, SEQUENCE_PERIOD), now)
        highest = unwrapped(header.newest, self._sequence, SEQUENCE_PERIOD)
        if (newest := self.in_flight.get(highest)) is None:
            return None
        came = header.earlier << 1 | 1
        delivered, lost, missing = [], [], []
        for sequence, sent in list(self.in_flight.items()):
            if sequence > highest:
                break
            if came >> highest - sequence & 1:
                delivered.append(self.in_flight.pop(sequence))
                continue
            missing.append(sent)
            if sent.time < newest.time - REORDER_SECONDS:
                lost.append(self.in_flight.pop(sequence))
        return Feedback(delivered, lost, missing, newest, (header.sent - header.held) / 1000)

    def expire(self) -> list[SentPacket]:
        """Gives up on the oldest, if the peer acknowledges none."""
        oldest = list(self.in_flight)[:-MOST_IN_FLIGHT]
        return [self.in_flight.pop(sequence) for sequence in oldest]

    def _note_arrival(self, sequence: int, now: float) -> None:
        self.received, self.unacknowledged = self.received + 1, self.unacknowledged + 1
        if (ahead := sequence - self._newest) > 0:
            self._earlier = (self._earlier << 1 | 1) << ahead - 1
            self._newest, self._newest_came = sequence, now
            self.has_new_gap |= ahead > 1
        elif ahead < 0:
            self._earlier |= 1 << -ahead - 1
        self._earlier &= (1 << EARLIER_BITS) - 1
