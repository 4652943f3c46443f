"""A WebRTC connection with facewire's four data channels."""

import asyncio
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

from aiortc import RTCConfiguration, RTCPeerConnection, RTCSessionDescription
from aiortc.sdp import SessionDescription

from facewire.link import aiortc_internals as internals
from facewire.link.backlog import BacklogGate
from facewire.link.ice.roaming import Roaming
from facewire.link.ice.routes import Routes
from facewire.link.ice.ways import Ways
from facewire.link.trickle import Trickle
from facewire.link.wire import WINDOW_SECONDS, Wire
from protocol.rooms.ice_servers import IceServer
from protocol.stream import Channel
from shared.clock import monotonic

FAREWELL_SECONDS = 1.5
MOST_EARLY = MOST_CANDIDATES = 64
CLOSING_BYTES = 450
"""SCTP, DTLS, the WebSocket and TCP each take their leave."""


def check_description(sdp: str) -> None:
    """aiortc would take media that we never read, and wait for ever on what has no channels."""
    try:
        (media,) = SessionDescription.parse(sdp).media
    except Exception as error:  # its parser fails in as many ways as SDP can be wrong
        raise ValueError("not a description of one connection") from error
    if media.kind != "application" or len(media.ice_candidates) > MOST_CANDIDATES:
        raise ValueError("a description has no data channels, or too many candidates")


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
        self._early: list[tuple[Channel, bytes | str]] = []
        self._on_message: Callable[[Channel, bytes | str], None] | None = None
        for name, channel in self._channels.items():
            channel.on("message", partial(self._hear, name))
        self.wire, self.ways = wire or Wire(), Ways(servers)
        self.routes = Routes(self._connection, addresses, self.wire, self.ways)
        self.roaming, self.has_closed = Roaming(self.routes, addresses), False
        self._express = internals.Express(self._connection, Channel.BUNDLES)
        self._gate, self._trickle = BacklogGate(), Trickle()
        self._round_trip = float("inf")

    @property
    def is_open(self) -> bool:
        return all(channel.readyState == "open" for channel in self._channels.values())

    @property
    def has_ended(self) -> bool:
        closed = any(channel.readyState == "closed" for channel in self._channels.values())
        return closed or self._connection.connectionState in ("failed", "closed")

    @property
    def can_send_bundle(self) -> bool:
        return self._express.is_ready and not self.wire.is_holding

    @property
    def was_heard(self) -> bool:
        """Whether every control message has been acknowledged."""
        waiting = self._channels[Channel.CONTROL].bufferedAmount
        return not waiting and not internals.unacknowledged(self._connection, Channel.CONTROL)[0]

    @property
    def acknowledged_after(self) -> float | None:
        """Seconds for a control message; or for ICE's check, if each had to be sent twice."""
        estimates = internals.round_trips(self._connection)
        return estimates[-1] if estimates else None

    def why_not_open(self) -> str:
        if self.routes.in_use is None:
            return self.ways.why_none_worked()
        return (
            "reached the other machine, but encryption could not be set up with it; "
            "try again, or on another network"
        )

    def listen(self, on_message: Callable[[Channel, bytes | str], None]) -> None:
        """It first gets what has come so far."""
        self._on_message, early, self._early = on_message, self._early, []
        for message in early:
            on_message(*message)

    async def offer(self) -> str:
        await self._connection.setLocalDescription(await self._connection.createOffer())
        return self._description()

    async def answer(self, offer: str) -> str:
        await self._take(offer, "offer")
        await self._connection.setLocalDescription(await self._connection.createAnswer())
        return self._description()

    async def accept(self, answer: str) -> None:
        await self._take(answer, "answer")

    def has_room_for_frame(self, *, sparingly: bool = False) -> bool:
        """Ask once a frame, and send it if told yes. `sparingly` keeps a slow link clear."""
        if not self.is_open or internals.window_is_full(self._connection):
            return False
        ages = internals.ages_in_flight(self._connection, Channel.FRAMES)
        return self._gate.admit(monotonic(), ages, self._shortest_round_trip(), sparingly)

    def room_for_avatar(self) -> int:
        """How many bytes of it may go now."""
        if not self.is_open or internals.window_is_full(self._connection):
            return 0
        size, age = internals.unacknowledged(self._connection, Channel.AVATAR)
        return self._trickle.room(size, age, self._shortest_round_trip())

    def on_frame_delivered(self, tell: Callable[[bytes], None]) -> None:
        internals.watch_deliveries(self._connection, Channel.FRAMES, tell)

    def send(self, channel: Channel, message: bytes) -> None:
        if self.is_open:
            self._channels[channel].send(message)

    async def send_bundle(self, bundle: bytes) -> None:
        with suppress(ConnectionError):  # `has_ended` tells of that
            await self._express.send(bundle)

    async def aclose(self) -> None:
        """Gives the last control message a moment to arrive."""
        round_trip = min(self.acknowledged_after or 0.0, 1.0)
        deadline = monotonic() + FAREWELL_SECONDS + 2 * round_trip
        while self.is_open and monotonic() < deadline:
            await asyncio.sleep(0.02)
            if self.was_heard:
                break
        with suppress(TimeoutError):
            await asyncio.wait_for(self.wire.make_room(CLOSING_BYTES), WINDOW_SECONDS + 1)
        with suppress(TimeoutError):
            await asyncio.wait_for(self._connection.close(), FAREWELL_SECONDS)
        self.has_closed = True

    def _hear(self, channel: Channel, data: bytes | str) -> None:
        if self._on_message:
            self._on_message(channel, data)
        else:
            self._early = [*self._early[: MOST_EARLY - 1], (channel, data)]

    def _description(self) -> str:
        """One fingerprint is enough, and the longer two are a third of the text."""
        return re.sub(
            r"a=fingerprint:sha-(384|512) .*\n", "", self._connection.localDescription.sdp
        )

    def _shortest_round_trip(self) -> float:
        self._round_trip = min([self._round_trip, *internals.round_trips(self._connection)])
        return self._round_trip

    async def _take(self, sdp: str, kind: str) -> None:
        check_description(sdp)
        await self._connection.setRemoteDescription(RTCSessionDescription(sdp, kind))
