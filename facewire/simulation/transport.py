"""A model of what ICE, DTLS and SCTP add to a session's messages: sizes, retries and upkeep.

The sizes are those of aiortc's packets over IPv4. Only bundles and the control channel are
modelled, which is all that two of today's sessions use.
"""

from collections.abc import Callable
from functools import partial
from random import Random

from facewire.simulation.event_queue import EventQueue
from facewire.transport.aiortc_internals import FIRST_RETRY_SECONDS, SACK_SECONDS
from facewire.transport.ice.roaming import CHECK_SECONDS, CONSENT_SECONDS, SEARCH_AFTER
from facewire.transport.link_model import LinkModel
from facewire.transport.wire import Wire
from protocol.bundles.framing import DATA_CHANNEL, SRTP
from protocol.session.inputs import ParticipantId, Presence, TransportStatus
from protocol.stream import Channel

SACK_CHUNK_BYTES = 16
SACK_PACKET_BYTES = 78
GAP_BYTES = 4
"""In a SACK, for each run of packets after a loss."""
FORWARD_TSN_BYTES = 8
STUN_REQUEST_BYTES = 116
STUN_RESPONSE_BYTES = 92


class SimulatedTransport:
    """A `Transport`. Join two by setting each one's `other`."""

    other: "SimulatedTransport"

    def __init__(
        self, loop: EventQueue, wire: Wire, random: Random, downlink: LinkModel | None = None
    ) -> None:
        """What comes to this end also crosses the `downlink`, if it shares one with others."""
        self._downlink = downlink
        self.wire, self.changes, self._loop, self._random = wire, wire.changes, loop, random
        self.presence, self.is_closed = Presence.PRESENT, False
        self.rtt: float | None = None
        self._on_message: Callable[[Channel, bytes | str], None] | None = None
        self._early: list[tuple[Channel, bytes]] = []
        self._last_heard = loop.time()
        self._control_sent = self._control_delivered = 0
        self._unacknowledged: set[int] = set()
        self._out_of_order: dict[int, bytes] = {}
        self._bundles_sent = self._newest_bundle = self._gaps = 0
        self._owes_sack = self._owes_forward_tsn = False
        self._last_sack = float("-inf")

    def status(self, participant: ParticipantId) -> TransportStatus:
        wire = self.wire
        return TransportStatus(
            participant,
            self._last_heard,
            wire.bytes_out,
            wire.bytes_in,
            is_closed=self.is_closed,
            is_writable=not wire.is_holding,
            control_acknowledged=not self._unacknowledged,
            rtt=self.rtt,
            cap_paid_at=wire.paid_at,
            first_charged=wire.first_charged,
            presence=self.presence,
            signalling_out=wire.signalling_out,
            signalling_in=wire.signalling_in,
        )

    def listen(
        self,
        on_message: Callable[[Channel, bytes | str], None],
        on_delivered: Callable[[bytes], None],
    ) -> None:
        self._on_message, self._last_heard = on_message, self._loop.time()
        for message in self._early:
            on_message(*message)
        self._loop.call_later(self._consent_interval(), self._check_consent)
        self._loop.call_later(SEARCH_AFTER, self._search)

    def send(self, channel: Channel, message: bytes) -> None:
        if channel is Channel.RTP:
            deliver = partial(self.other._deliver, channel, message)
            self.transmit(SRTP.transport_bytes + len(message), deliver)
        elif channel is Channel.BUNDLES:
            self._send_bundle(message)
        elif channel is Channel.CONTROL:
            self._control_sent += 1
            self._unacknowledged.add(self._control_sent)
            self._send_control(self._control_sent, message, FIRST_RETRY_SECONDS)
        else:
            raise NotImplementedError("only bundles and control messages are modelled")

    def transmit(self, size: int, on_arrival: Callable[[], object]) -> None:
        """One datagram of `size` bytes on the wire."""

        def arrive() -> None:
            if not self.other.is_closed:
                self.other.wire.bytes_in += size
                self.other._last_heard = self._loop.time()
                on_arrival()

        if not self.is_closed:
            self.wire.send(size, partial(self.other._cross_downlink, size, arrive))

    def _cross_downlink(self, size: int, arrive: Callable[[], None]) -> None:
        if self._downlink is None:
            arrive()
        elif (arrival := self._downlink.arrival(self._loop.time(), size)) is not None:
            self._loop.call_at(arrival, arrive)

    def _send_bundle(self, bundle: bytes) -> None:
        size, gaps = _packet_bytes(bundle) + FORWARD_TSN_BYTES * self._owes_forward_tsn, 0
        if self._owes_sack and self._loop.time() - self._last_sack >= SACK_SECONDS:
            gaps, self._gaps = self._gaps, 0
            size += SACK_CHUNK_BYTES + GAP_BYTES * gaps
            self._owes_sack, self._last_sack = False, self._loop.time()
        self._bundles_sent, self._owes_forward_tsn = self._bundles_sent + 1, False
        self.transmit(size, partial(self.other._receive_bundle, self._bundles_sent, bundle, gaps))

    def _receive_bundle(self, number: int, bundle: bytes, gaps_reported: int) -> None:
        self._gaps += number > self._newest_bundle + 1
        self._newest_bundle, self._owes_sack = max(self._newest_bundle, number), True
        self._owes_forward_tsn |= gaps_reported > 0
        self._deliver(Channel.BUNDLES, bundle)

    def _send_control(self, number: int, message: bytes, timeout: float) -> None:
        if number not in self._unacknowledged or self.is_closed:
            return
        # An RTT is measured only on a first transmission (Karn's algorithm).
        sent_at = self._loop.time() if timeout == FIRST_RETRY_SECONDS else None
        receive = partial(self.other._receive_control, number, message, sent_at)
        self.transmit(_packet_bytes(message), receive)
        self._loop.call_later(timeout, partial(self._send_control, number, message, 2 * timeout))

    def _receive_control(self, number: int, message: bytes, sent_at: float | None) -> None:
        self.transmit(SACK_PACKET_BYTES, partial(self.other._acknowledged, number, sent_at))
        if number > self._control_delivered:
            self._out_of_order[number] = message
        while self._control_delivered + 1 in self._out_of_order:
            self._control_delivered += 1
            self._deliver(Channel.CONTROL, self._out_of_order.pop(self._control_delivered))

    def _acknowledged(self, number: int, sent_at: float | None) -> None:
        if number in self._unacknowledged and sent_at is not None:
            self.rtt = self._loop.time() - sent_at
        self._unacknowledged.discard(number)
        self.changes.notify()

    def _deliver(self, channel: Channel, message: bytes) -> None:
        if self._on_message:
            self._on_message(channel, message)
        else:
            self._early.append((channel, message))

    def _consent_interval(self) -> float:
        return CONSENT_SECONDS * self._random.uniform(0.8, 1.2)

    def _check_consent(self) -> None:
        self._send_stun()
        self._loop.call_later(self._consent_interval(), self._check_consent)

    def _search(self) -> None:
        """As `Roaming` does while the link is silent."""
        due = self._last_heard + self.wire.quiet_seconds + SEARCH_AFTER
        if is_silent := self._loop.time() >= due:
            self._send_stun()
        self._loop.call_at(self._loop.time() + CHECK_SECONDS if is_silent else due, self._search)

    def _send_stun(self) -> None:
        answer = partial(self.other.transmit, STUN_RESPONSE_BYTES, self.changes.notify)
        self.transmit(STUN_REQUEST_BYTES, answer)


def _packet_bytes(message: bytes) -> int:
    """SCTP pads a chunk to a multiple of four bytes."""
    return DATA_CHANNEL.transport_bytes + len(message) + -len(message) % 4
