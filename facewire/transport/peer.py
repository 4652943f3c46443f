"""A WebRTC connection with facewire's four data channels, and a stream of SRTP each way."""

import asyncio
import re
from collections.abc import Awaitable, Callable, Coroutine, Sequence
from contextlib import suppress
from functools import partial
from math import inf

from aiortc import RTCConfiguration, RTCPeerConnection, RTCSessionDescription
from aiortc.sdp import SessionDescription

from facewire.transport import aiortc_internals as internals
from facewire.transport.certificate import short_certificate
from facewire.transport.ice.gathering import CandidateGatherer
from facewire.transport.ice.roaming import Roaming
from facewire.transport.ice.routes import Routes
from facewire.transport.wire import WINDOW_SECONDS, Wire
from protocol.session.inputs import ParticipantId, Presence, TransportStatus
from protocol.signalling.compact_sdp import MOST_CANDIDATES
from protocol.signalling.ice_servers import IceServer
from protocol.stream import Channel
from shared.clock import monotonic

BYE_SECONDS = 1.5
"""How long closing waits for the last message to be acknowledged, besides two RTTs."""
MOST_EARLY = 64
"""Messages kept until someone listens."""
BYE_REPEAT_SECONDS = 0.4
"""Without SCTP, between repeats of a bye, besides half an RTT."""
LARGEST_PACKET = 1200
"""Bytes of one message that need no fragmenting."""
STUN_PATIENCE = 1.8
"""Signalling round trips in which an ICE check is not repeated."""
DTLS_PATIENCE = 3.0
"""The same for a DTLS flight, which is larger."""
MOST_PATIENCE_SECONDS = 2.9
"""So the repeats that are due after 3 s always leave."""
CLOSING_BYTES = 450
"""What SCTP, DTLS, the WebSocket and TCP send as they close."""


def check_description(sdp: str) -> None:
    """aiortc would take media that we never read, and wait for ever on what has no channels."""
    try:
        (media,) = SessionDescription.parse(sdp).media
    except Exception as error:  # its parser fails in as many ways as SDP can be wrong
        raise ValueError("not a description of one connection") from error
    if media.kind != "application" or len(media.ice_candidates) > MOST_CANDIDATES:
        raise ValueError("a description has no data channels, or too many candidates")


async def _unless_closed(send: Callable[[bytes], Awaitable[None]], message: bytes) -> None:
    with suppress(ConnectionError):  # `Peer.has_ended` tells of that
        await send(message)


class Peer:
    """Use it on the event loop's thread only."""

    def __init__(
        self, addresses: list[str], wire: Wire | None = None, servers: Sequence[IceServer] = ()
    ) -> None:
        # Left to itself, aiortc asks Google's STUN server.
        self._connection = RTCPeerConnection(RTCConfiguration(iceServers=[]))
        create = partial(self._connection.createDataChannel, negotiated=True)
        self._channels = {
            Channel.CONTROL: create("control", id=int(Channel.CONTROL)),
            Channel.FRAMES: create(
                "frames", id=int(Channel.FRAMES), ordered=False, maxRetransmits=0
            ),
            Channel.AVATAR: create("avatar", id=int(Channel.AVATAR)),
            Channel.BUNDLES: create(
                "bundles", id=int(Channel.BUNDLES), ordered=False, maxRetransmits=0
            ),
        }
        internals.use_certificate(self._connection, short_certificate())
        self.wire, self.gatherer = wire or Wire(), CandidateGatherer(servers)
        self.changes = self.wire.changes
        self.presence: Callable[[], Presence] = lambda: Presence.PRESENT
        """What the room says of the other end."""
        self.hello: bytes | None = None
        """Theirs, if both hellos came with the descriptions."""
        self.member = b""
        """Their name in a group's room."""
        self._records: internals.DtlsRecords | None = None
        self._has_said_bye = self._has_heard_bye = False
        self._early: list[tuple[Channel, bytes | str]] = []
        self._on_message: Callable[[Channel, bytes | str], None] | None = None
        self._on_delivered: Callable[[bytes], None] = lambda _: None
        for name, channel in self._channels.items():
            channel.on("message", partial(self._receive, name))
            channel.on("open", self.changes.notify)
            channel.on("close", self.changes.notify)
        self._connection.on("connectionstatechange", self.changes.notify)
        self.routes = Routes(self._connection, addresses, self.wire, self.gatherer)
        self._roaming = Roaming(self.routes, addresses)
        self._fast_path = internals.SctpFastPath(self._connection, Channel.BUNDLES)
        self._srtp = internals.SrtpStream(self._connection, partial(self._receive, Channel.RTP))
        internals.watch_acks(self._connection, Channel.FRAMES, self._acknowledged)
        self._tasks: set[asyncio.Task[None]] = set()
        self._min_rtt, self.has_closed = inf, False

    @property
    def is_open(self) -> bool:
        if self._records:
            return internals.is_encrypted(self._connection)
        return all(channel.readyState == "open" for channel in self._channels.values())

    @property
    def has_ended(self) -> bool:
        closed = any(channel.readyState == "closed" for channel in self._channels.values())
        return closed or self._connection.connectionState in ("failed", "closed")

    @property
    def control_acknowledged(self) -> bool:
        if self._records:
            return self._has_heard_bye or not self._has_said_bye
        return not self._in_flight(Channel.CONTROL)[0]

    def skip_sctp(self) -> None:
        """For a call that is all RTP but for the bye. Call it before taking their description."""
        self._records = internals.DtlsRecords(self._connection, self._receive_bye)

    def adapt(self, round_trip: float, *, is_thin: bool = False) -> None:
        """Fits the handshakes to the link. Only say `is_thin` if the other end does the same."""
        stun, dtls = (
            min(patience * round_trip, MOST_PATIENCE_SECONDS)
            for patience in (STUN_PATIENCE, DTLS_PATIENCE)
        )
        internals.delay_retransmissions(self._connection, stun, dtls)
        if is_thin:
            internals.use_classical_key_exchange(self._connection)

    def status(self, participant: ParticipantId) -> TransportStatus:
        connection, wire, now = self._connection, self.wire, monotonic()
        rtts = internals.rtts(connection)
        self._min_rtt = min([self._min_rtt, *rtts])
        wire.claim_signalling()
        is_ready = self.is_open if self._records else self._fast_path.is_ready
        avatar_bytes, avatar_age = self._in_flight(Channel.AVATAR)
        return TransportStatus(
            participant,
            last_heard=self.routes.last_heard,
            bytes_out=wire.bytes_out,
            bytes_in=wire.bytes_in,
            signalling_out=wire.signalling_out,
            signalling_in=wire.signalling_in,
            is_closed=self.has_ended,
            is_relayed=self.routes.is_relayed,
            is_writable=is_ready and not wire.is_holding,
            control_acknowledged=self.control_acknowledged,
            rtt=rtts[-1] if rtts else None,
            cap_paid_at=wire.paid_at,
            first_charged=wire.first_charged,
            presence=self.presence(),
            min_rtt=self._min_rtt,
            window_is_full=internals.window_is_full(connection),
            frames_in_flight=[
                now - age for age in internals.ages_in_flight(connection, Channel.FRAMES)
            ],
            avatar_in_flight=avatar_bytes,
            avatar_sent_at=now - avatar_age,
        )

    def why_not_open(self) -> str:
        if self.routes.in_use is None:
            return self.gatherer.why_none_worked()
        return (
            "reached the other machine, but encryption could not be set up with it; "
            "try again, or on another network"
        )

    def listen(
        self,
        on_message: Callable[[Channel, bytes | str], None],
        on_delivered: Callable[[bytes], None] = lambda _: None,
    ) -> None:
        """`on_message` first gets what has come so far. `on_delivered` gets acknowledged frames."""
        self._on_message, self._on_delivered = on_message, on_delivered
        early, self._early = self._early, []
        for message in early:
            on_message(*message)
        self._start(self._roaming.run())

    async def offer(self) -> str:
        await self._connection.setLocalDescription(await self._connection.createOffer())
        return self._description()

    async def answer(self, offer: str) -> str:
        await self._take(offer, "offer")
        await self._connection.setLocalDescription(await self._connection.createAnswer())
        return self._description()

    async def accept(self, answer: str) -> None:
        await self._take(answer, "answer")

    def send(self, channel: Channel, message: bytes) -> None:
        if channel is Channel.RTP:
            if internals.is_encrypted(self._connection):
                self._start(_unless_closed(self._srtp.send, self._srtp.protect(message)))
        elif self._records:
            if channel is not Channel.CONTROL:
                raise ValueError("this connection has no data channels")
            self._has_said_bye = True
            self._start(self._repeat_bye(self._records, message))
        elif channel is Channel.BUNDLES and 0 < len(message) <= LARGEST_PACKET:
            self._start(_unless_closed(self._fast_path.send, message))
        elif self.is_open:
            self._channels[channel].send(message)

    async def aclose(self) -> None:
        """Gives the last control message a moment to arrive."""
        deadline = monotonic() + BYE_SECONDS + 2 * self._closing_rtt()
        await self.changes.until(lambda: not self.is_open or self.control_acknowledged, deadline)
        await asyncio.sleep(0)  # a bye that answers theirs has yet to leave
        for task in self._tasks:
            task.cancel()
        with suppress(TimeoutError):
            await asyncio.wait_for(self.wire.until_room(CLOSING_BYTES), WINDOW_SECONDS + 1)
        if self._has_said_bye:  # without SCTP, nothing acknowledges the bye that answers theirs
            await asyncio.sleep(min(self.wire.delivered_at - monotonic(), BYE_SECONDS))
        with suppress(TimeoutError):
            await asyncio.wait_for(self._connection.close(), BYE_SECONDS)
        self.has_closed = True
        self.changes.notify()

    def _start(self, work: Coroutine[None, None, None]) -> None:
        self._tasks.add(task := asyncio.create_task(work))
        task.add_done_callback(self._tasks.discard)

    def _closing_rtt(self) -> float:
        return min((internals.rtts(self._connection) or [0.0])[-1], 1.0)

    async def _repeat_bye(self, records: internals.DtlsRecords, bye: bytes) -> None:
        """Until their own bye, or the close of DTLS, shows that they know."""
        while True:
            await _unless_closed(records.send, bye)
            due = monotonic() + BYE_REPEAT_SECONDS + self._closing_rtt() / 2
            if await self.changes.until(lambda: self._has_heard_bye or not self.is_open, due):
                return

    def _receive_bye(self, bye: bytes) -> None:
        if not self._has_heard_bye:
            self._has_heard_bye = True
            self._receive(Channel.CONTROL, bye)
            self.changes.notify()

    def _in_flight(self, channel: Channel) -> tuple[int, float]:
        """Bytes that are not yet acknowledged, and the age of the oldest."""
        size, age = internals.unacknowledged(self._connection, channel)
        return size + self._channels[channel].bufferedAmount, age

    def _acknowledged(self, frames: list[bytes]) -> None:
        for frame in frames:
            self._on_delivered(frame)
        self.changes.notify()

    def _receive(self, channel: Channel, data: bytes | str) -> None:
        if self._on_message:
            self._on_message(channel, data)
        else:
            self._early = [*self._early[: MOST_EARLY - 1], (channel, data)]

    def _description(self) -> str:
        """One fingerprint is enough, and the longer two are a third of the text."""
        return re.sub(
            r"a=fingerprint:sha-(384|512) .*\n", "", self._connection.localDescription.sdp
        )

    async def _take(self, sdp: str, kind: str) -> None:
        check_description(sdp)
        await self._connection.setRemoteDescription(RTCSessionDescription(sdp, kind))
