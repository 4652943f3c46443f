"""The two ways of putting a call on its channels: in bundles, or a message to a packet."""

from collections.abc import Collection
from typing import Protocol

from facewire.link.peer import Peer
from facewire.pacing.bundler import Bundler
from facewire.pacing.capacity import HIGHEST, Capacity
from facewire.pacing.shares import first_guess, usable
from protocol.avatar.passage import AvatarSender
from protocol.compact.frames import FURTHEST_REFERENCE
from protocol.messages import Message
from protocol.peer_clock import PeerClock
from protocol.stream import Channel, FaceEncoder
from protocol.voice.frames import Mode, VoiceFrame
from shared.face import FaceState

FIRST_PINGS, PING_SECONDS = 3, 5.0
CONSENT_EXPIRES = 30.0
"""After this long a silence only STUN may be sent (RFC 7675)."""
CAP_SLACK = 0.2
INTRODUCTION_SECONDS = 4.0
"""The longest that a call waits for its first portrait to cross, so as to open on a face."""


class Carrier(Protocol):
    """Times are on our call clock."""

    @property
    def is_ready(self) -> bool: ...

    @property
    def is_flushed(self) -> bool: ...

    @property
    def voice_mode(self) -> Mode | None: ...

    @property
    def dropped(self) -> int: ...

    def send_face(self, state: FaceState) -> None: ...

    def send_voice(self, frame: VoiceFrame) -> None: ...

    def say(self, message: Message) -> None: ...

    async def pump(self, now: float) -> None:
        """Call it after each face, and every few milliseconds."""


class BundleCarrier:
    def __init__(
        self,
        peer: Peer,
        encoder: FaceEncoder,
        voices: Collection[str],
        clock: PeerClock,
        avatar: AvatarSender | None,
    ) -> None:
        self._peer, cap = peer, peer.wire.cap
        capacity = Capacity(first_guess(None, cap), usable(cap) if cap else HIGHEST)
        self.bundler = Bundler(encoder, voices, capacity, clock, avatar)
        self.send_face, self.send_voice = self.bundler.add_face, self.bundler.add_voice
        self._counted = 0
        self._started: float | None = None
        self.is_ready = False

    @property
    def is_flushed(self) -> bool:
        return self.bundler.is_flushed

    @property
    def voice_mode(self) -> Mode | None:
        return self.bundler.share.voice

    @property
    def dropped(self) -> int:
        return self.bundler.dropped

    def say(self, message: Message) -> None:
        self.bundler.add_message(message.pack())

    async def pump(self, now: float) -> None:
        peer = self._peer
        if self._started is None:
            if not peer.was_heard:  # bundles would mean nothing to an end that lacks our hello
                return
            self.bundler.start(now, first_guess(peer.acknowledged_after, peer.wire.cap))
            self._started, self._counted = now, peer.wire.bytes_out
        if peer.wire.cap:
            self.bundler.capacity.hold_under(usable(peer.wire.cap))
        self._count(now)
        may_send = peer.can_send_bundle and peer.roaming.silence() < CONSENT_EXPIRES
        if may_send and (bundle := self.bundler.poll(now)):
            await peer.send_bundle(bundle)
            self._count(now)
        if not self.is_ready:
            has_waited = now - self._started > INTRODUCTION_SECONDS
            self.is_ready = has_waited or self.bundler.is_introduced(now)

    def _count(self, now: float) -> None:
        if size := self._peer.wire.bytes_out - self._counted:
            self._counted += size
            self.bundler.spend(now, size)


class PlainCarrier:
    """For a client that knows no bundles. It gets no voice, and SCTP does the pacing."""

    is_ready = is_flushed = True
    voice_mode = None

    def __init__(
        self, peer: Peer, encoder: FaceEncoder, clock: PeerClock, avatar: AvatarSender | None
    ) -> None:
        self._peer, self._encoder, self._clock, self._avatar = peer, encoder, clock, avatar
        self._unacknowledged: dict[bytes, int] = {}
        self._pings, self._next_ping = 0, 0.0
        self.dropped = 0
        peer.on_frame_delivered(self._delivered)

    def send_face(self, state: FaceState) -> None:
        # Frames with no portrait to move would only hold up the first one.
        unseen = state.found and self._avatar is not None and not self._avatar.has_begun
        if self._is_over_cap() or not self._peer.has_room_for_frame(sparingly=unseen):
            self.dropped += 1
            return
        for channel, message in self._encoder.encode(state):
            self._peer.send(channel, message)
        self._unacknowledged[message] = self._encoder.tally.count - 1
        if len(self._unacknowledged) > FURTHEST_REFERENCE:
            del self._unacknowledged[next(iter(self._unacknowledged))]

    def send_voice(self, frame: VoiceFrame) -> None:
        """None is made, since there is no `voice_mode`."""

    def say(self, message: Message) -> None:
        self._peer.send(Channel.CONTROL, message.pack())

    async def pump(self, now: float) -> None:
        # A quiet link is asked more often, so that its silence means something.
        is_quiet = self._peer.roaming.silence() > 1
        if now >= self._next_ping - is_quiet * (PING_SECONDS - 1):
            self._pings += 1
            self._next_ping = now + (0.3 if self._pings < FIRST_PINGS else PING_SECONDS)
            self.say(self._clock.ping(now))
        room = 0 if self._is_over_cap() else self._peer.room_for_avatar()
        if self._avatar and room and (chunk := self._avatar.next_chunk(room)):
            self._peer.send(Channel.AVATAR, chunk)

    def _is_over_cap(self) -> bool:
        return self._peer.wire.debt > CAP_SLACK

    def _delivered(self, frame: bytes) -> None:
        if (sequence := self._unacknowledged.pop(frame, None)) is not None:
            self._encoder.delivered(sequence)
