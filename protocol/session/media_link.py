"""The media of one connection: what comes in is routed, and what goes out is queued."""

from collections.abc import Callable
from dataclasses import replace
from math import inf, isclose

from protocol.avatar.pieces import Piece, PieceKind, pieces_between
from protocol.avatar.transfer import AvatarOffer, AvatarSender, TextureOffer, as_chunk
from protocol.avatar.views import Avatar
from protocol.congestion.allocator import CROWDED_PICTURE_RATE
from protocol.congestion.trickle import SpeechActivity
from protocol.control import (
    GATEWAY,
    OWN,
    AvatarHeld,
    Bye,
    Crowded,
    Hello,
    Ping,
    Pong,
    Text,
    TextureHeld,
)
from protocol.messages import Message, ProtocolError
from protocol.peer_clock import PeerClock
from protocol.session import outputs
from protocol.session.bundle_sender import BundleSender
from protocol.session.config import SessionConfig
from protocol.session.demultiplexer import BundleArrival, Demultiplexer, Item, Record
from protocol.session.inputs import (
    CachedAvatar,
    CachedTexture,
    FrameDelivered,
    LocalAvatar,
    LocalRefresh,
    LocalTextureOffer,
    LocalVoice,
    MediaInput,
    ParticipantId,
    Received,
    TransportStatus,
)
from protocol.session.media_sender import MediaSender
from protocol.session.message_sender import MessageSender
from protocol.session.negotiation import Terms, negotiate, takes_snapshots
from protocol.session.snapshot_reports import SnapshotReports
from protocol.session.text_messages import TextMessages
from protocol.snapshot import Snapshot
from protocol.stream import Channel, FaceEncoder
from protocol.voice.frames import VoiceFrame
from shared.face import FaceState

MOST_INVALID_IN_A_ROW = 500
PONG_SECONDS = 0.1
"""The least between two answers to pings."""
EARLY_SECONDS = 0.1
"""A frame that was captured this long before the call started is still sent."""
BUDGET_STEP = 0.1
"""The share by which the picture's rate must change before the encoder is told."""


class MediaLink:
    """It takes times on the driver's clock, and puts the call clock's on the wire."""

    def __init__(
        self,
        participant: ParticipantId,
        config: SessionConfig,
        origin: float,
        emit: Callable[[outputs.SessionOutput], None],
    ) -> None:
        self._id, self._config, self.origin, self._emit = participant, config, origin, emit
        self._cap, self._clock = config.cap, PeerClock()
        self.incoming = Demultiplexer(records=config.records)
        self.incoming.accepts_avatar = config.hello.receives
        self._encoder, self._avatar = FaceEncoder(config.codec), AvatarSender(offers=True)
        self._terms: Terms | None = None
        self.sender: MediaSender | None = None
        self.theirs: Hello | None = None
        self.bye: Bye | None = None
        self.fault: str | None = None
        self.started_at: float | None = None
        self._local: LocalAvatar | None = None
        self._backlog = outputs.PictureBacklog(participant, 0, 0)
        self._budget: outputs.Budget | None = None
        self._crowded_here = self._crowded_there = False
        self._last_pong = -inf
        self._texts = TextMessages(participant, emit)
        self._snapshots, self._takes_snapshots = SnapshotReports(participant, emit), False
        self.on_item: Callable[[Item, float], None] | None = None
        """Gets all that comes from them directly, with the time. It may raise `ProtocolError`."""
        self.speech = SpeechActivity()
        """Of the voices that come over this link."""
        self.is_idle = False
        """Whether our voice and motion are kept off this link."""
        self.sends_picture = True
        self._chain = self._chain_start = 0

    @property
    def name(self) -> str:
        return self.theirs.shown_name if self.theirs else ""

    @property
    def is_flushed(self) -> bool:
        return self.sender is None or self.sender.is_flushed

    @property
    def rtt(self) -> float:
        return self._clock.rtt

    @property
    def carries_media(self) -> bool:
        """Of ours."""
        is_wanted = self._config.hello.sends and self.theirs is not None and self.theirs.receives
        return is_wanted and not self.is_idle

    @property
    def has_sent_picture(self) -> bool:
        return self._avatar.has_begun

    def is_busy(self, now: float, gap: float | None = None) -> bool:
        """Whether they send a snapshot, or speech. With a `gap`, only sustained speech counts."""
        speaks = self.speech.is_sustained(now, gap) if gap else self.speech.is_recent(now)
        return speaks or self.incoming.snapshots.share_received is not None

    def ready_at(self) -> float:
        assert self.sender and self._terms
        has_portrait = self._has_picture() if self._terms.sends_avatar else False
        return self.origin + self.sender.ready_at(has_portrait=has_portrait)

    def announce(self, *, is_relayed: bool) -> None:
        assert self.theirs and self._terms
        sends, via_gateway = self.theirs.sends, GATEWAY in self.theirs.features
        self._emit(outputs.Joined(self._id, self.name, sends, self._takes_snapshots, via_gateway))
        to, how = f" to {self.name}" if self.name else "", ", through a relay" * is_relayed
        self._emit(outputs.Notice(self._id, f"Connected{to}{how}."))
        appearance = self.incoming.avatar.avatar if self.theirs.avatar == OWN else self.theirs.named
        self._emit(outputs.AvatarChanged(self._id, appearance))
        if self._terms.warning:
            self._emit(outputs.Notice(self._id, self._terms.warning, is_warning=True))

    def set_cap(self, cap: float | None) -> None:
        self._cap = cap
        if isinstance(self.sender, BundleSender):
            self.sender.set_cap(cap)

    def set_avatar(self, local: LocalAvatar) -> None:
        self._avatar.wanted, self._local = local.avatar, local

    def set_in_view(self, is_in_view: bool) -> None:
        """While our face is paused or lost, what is left of its picture waits.

        A borrowed avatar shows nothing of the camera, and a voice alone can move it.
        """
        is_hidden = not is_in_view and not self._avatar.wanted.borrowed
        self._avatar.is_paused = is_hidden or not self.sends_picture

    def set_sends_picture(self, sends: bool) -> None:
        if sends != self.sends_picture:
            self.sends_picture = sends
            self._avatar.is_paused |= not sends
            self.restart_picture()

    def restart_picture(self) -> None:
        """A live picture begins a new chain. Late refreshes of the old one are dropped."""
        self._avatar.restart()
        self._chain, self._chain_start = self._chain + 1, self._avatar.refreshes_taken

    def set_crowded(self, crowded: bool) -> None:
        if self.started_at is not None and crowded != self._crowded_here:
            self._crowded_here = crowded
            self._send(Crowded(crowded))

    def add_text(self, text: str) -> None:
        if self.sender and self.theirs:
            self._texts.send(text, self.theirs, self.sender)

    def set_snapshot(self, serial: int, snapshot: Snapshot | None) -> None:
        if isinstance(self.sender, BundleSender) and self._takes_snapshots:
            self._snapshots.serial = serial
            self.sender.packer.set_snapshot(snapshot)

    def add(self, frame: FaceState | VoiceFrame) -> None:
        if not (self.sender and self.theirs and self.theirs.receives) or self.is_idle:
            return
        if self.started_at is None or frame.time < self.started_at - EARLY_SECONDS:
            return
        if isinstance(frame, VoiceFrame):
            self.sender.add_voice(replace(frame, time=frame.time - self.origin))
        elif frame.time >= self.origin:
            self.sender.add_face(replace(frame, time=frame.time - self.origin))

    def handle(self, event: MediaInput, now: float) -> None:
        match event:
            case Received(_, channel, data):
                for item in self.incoming.receive(channel, data, now - self.origin):
                    self._on_received(item, now)
            case LocalVoice(_, frame):
                self.add(frame)
            case LocalRefresh(_, refresh, _, chain) if (
                self._avatar.is_live and chain == self._chain
            ):
                self._avatar.add_refresh(replace(refresh, time=refresh.time - self.origin))
            case LocalTextureOffer(_, names) if not self._chain:
                self._avatar.offer_textures(names)
            case CachedTexture():
                self._answer_texture_offer(event, now)
            case FrameDelivered(_, frame) if isinstance(self.sender, MessageSender):
                self.sender.on_delivered(frame)
            case CachedAvatar(_, avatar):
                self._answer_offer(avatar, now)

    def poll(self, now: float, status: TransportStatus) -> None:
        assert self.sender and self._terms
        if isinstance(self.sender, BundleSender):
            self.sender.crowded = self._crowded_here or self._crowded_there
        for channel, data in self.sender.poll(now - self.origin, status):
            self._emit(outputs.Send(self._id, channel, data))
        self._report_budget(now)
        if self._avatar.is_live and isinstance(self.sender, BundleSender):
            waiting = self._avatar.bytes_waiting + self.sender.packer.stream.waiting
            taken = self._avatar.refreshes_taken - self._chain_start
            backlog = outputs.PictureBacklog(self._id, taken, waiting)
            if backlog != self._backlog:
                self._backlog = backlog
                self._emit(backlog)
        if isinstance(self.sender, BundleSender):
            delivered = self.sender.packer.snapshots.share_delivered
            self._snapshots.update(delivered, self.incoming.snapshots.share_received)

    def deadline(self, now: float, status: TransportStatus) -> float:
        assert self.sender
        return self.origin + self.sender.deadline(now - self.origin, status)

    def counters(
        self, now: float, status: TransportStatus, blackouts: int, silence: float | None
    ) -> outputs.Counters:
        incoming, ours, theirs = self.incoming, self._encoder.counter, self.incoming.faces.counter
        voice, avatar, their_avatar = 0, self._avatar.bytes_sent, incoming.avatar.bytes_received
        received, missing = theirs.count, incoming.faces.lost
        if isinstance(self.sender, BundleSender):
            voice, avatar = self.sender.packer.voice_bytes, self.sender.packer.stream_bytes
            their_avatar = incoming.stream_bytes
            received, missing = self.sender.acks.received, self.sender.acks.missing
        ahead = self._clock.ahead
        return outputs.Counters(
            self._id,
            time=now,
            connected_at=self.origin,
            started_at=self.started_at,
            first_charged=status.first_charged,
            signalling_out=status.signalling_out,
            signalling_in=status.signalling_in,
            is_relayed=status.is_relayed,
            sent=outputs.Traffic(status.bytes_out, ours.payload_bytes, voice, avatar),
            received=outputs.Traffic(
                status.bytes_in, theirs.payload_bytes, incoming.voice.payload_bytes, their_avatar
            ),
            frames_sent=ours.count,
            frames_dropped=self.sender.frames_dropped if self.sender else 0,
            frames_received=theirs.count,
            frames_lost=incoming.faces.lost,
            face_bps_out=ours.bits_per_second,
            face_bps_in=theirs.bits_per_second,
            avatar_bytes=self._avatar.bytes_sent or incoming.avatar.bytes_received,
            packets_received=received,
            packets_missing=missing,
            messages_invalid=incoming.invalid,
            blackouts=blackouts,
            silence=silence,
            rtt=None if ahead is None else self._clock.rtt,
            clock_offset=None if ahead is None else ahead - self.origin,
        )

    def _has_picture(self) -> bool | None:
        """None while one is being made."""
        avatar, local = self._avatar, self._local
        if not self.sends_picture:
            return None
        if avatar.is_paused:
            return False
        if avatar.refreshes_taken if avatar.is_live else avatar.wanted.best:
            return True
        return None if local is None or local.expects_picture else False

    def _report_budget(self, now: float) -> None:
        assert self.sender and self._terms
        (voice, rate), fps = self.sender.budget(now - self.origin), self.sender.motion_fps
        if self.is_idle:
            voice, fps = None, 0.0
        is_live = self._terms.is_live and self.sends_picture
        is_portrait = self._terms.sends_avatar and not self._terms.is_live and self.sends_picture
        if is_live and self._crowded_there:
            rate = min(rate, CROWDED_PICTURE_RATE)
        told = self._budget
        if not (
            told
            and (told.voice, told.motion_fps, told.chain) == (voice, fps, self._chain)
            and isclose(told.picture_rate, rate, rel_tol=BUDGET_STEP)
        ):
            for_snapshot = self.sender.snapshot_rate if isinstance(self.sender, BundleSender) else 0
            self._budget = outputs.Budget(
                self._id, voice, rate, is_live, is_portrait, for_snapshot, fps, self._chain
            )
            self._emit(self._budget)

    def _on_received(self, item: Item | ProtocolError, now: float) -> None:
        self.route(item, now)
        if self.on_item and not isinstance(item, ProtocolError):
            if isinstance(item, VoiceFrame):
                self.speech.note(now)
            try:
                self.on_item(item, now)
            except ProtocolError as error:
                self._on_invalid(self.incoming.counted(error))

    def route(self, item: Item | ProtocolError, now: float) -> None:
        match item:
            case FaceState() | VoiceFrame() if self._config.hello.receives:
                self._emit(outputs.MediaReceived(self._id, item, now))
            case BundleArrival() if isinstance(self.sender, BundleSender):
                self.sender.on_bundle(now - self.origin, item)
            case Record(channel, data):
                self._emit(outputs.MessageReceived(self._id, channel, now - self.origin, data))
            case Avatar():
                self._emit(outputs.AvatarChanged(self._id, item))
            case AvatarOffer(digest):
                self._emit(outputs.AvatarOffered(self._id, digest))
            case TextureOffer(names):
                self._emit(outputs.TexturesOffered(self._id, names))
            case Snapshot():
                self._emit(outputs.SnapshotReceived(self._id, item))
            case Message():
                self._on_control(item, now - self.origin)
            case ProtocolError():
                self._on_invalid(item)

    def _on_control(self, message: Message, now: float) -> None:
        match message:
            case Hello() if self._terms is None:
                self._agree(message)
            case AvatarHeld():
                self._avatar.handle_answer(message)
            case TextureHeld():
                self._emit(outputs.TextureAnswered(self._id, message))
            case Ping() if now - self._last_pong >= PONG_SECONDS:
                self._last_pong = now
                self._send(self._clock.pong(message, now))
            case Pong():
                self._clock.receive_pong(message, now)
            case Crowded():
                self._crowded_there = message.crowded
            case Text() if self.theirs:
                self._texts.receive(message, now)
            case Bye():
                self.bye = message

    def _agree(self, theirs: Hello) -> None:
        config = self._config
        terms = negotiate(config.hello, theirs, config.codec, self._cap, live=config.live)
        self._terms, self._avatar.is_live = terms, terms.is_live
        if terms.mismatch:
            self.fault = terms.mismatch
            return
        self.theirs, self._encoder = theirs, FaceEncoder(terms.codec, shapes=terms.shapes)
        self.incoming.framing = terms.framing
        self.incoming.accepts_avatar &= theirs.avatar == OWN
        self.incoming.accepts_snapshots = takes_snapshots(config.hello, theirs)
        self._takes_snapshots = takes_snapshots(theirs, config.hello)
        avatar = self._avatar if terms.sends_avatar else None
        if terms.framing:
            self.sender = BundleSender(
                self._encoder,
                terms,
                self._config.prefer,
                avatar,
                self._clock,
                self._cap,
                self.origin,
            )
        else:
            self.sender = MessageSender(self._encoder, avatar, self.origin)

    def _answer_offer(self, cached: Avatar | None, now: float) -> None:
        receiver = self.incoming.avatar
        before = replace(receiver.avatar, portrait=None)
        self._send(receiver.answer(cached))
        if cached is None:
            return
        self._on_received(receiver.avatar, now)
        # A take must play on a machine that lacks our cache.
        for piece in pieces_between(before, receiver.avatar) if self._config.records else ():
            self.route(Record(Channel.AVATAR, as_chunk(piece)), now)

    def _answer_texture_offer(self, cached: CachedTexture, now: float) -> None:
        if cached.key_frame is None or self.incoming.avatar.avatar.live:
            self._send(TextureHeld())
            return
        packed = cached.key_frame.pack()
        try:
            self._on_received(self.incoming.avatar.refreshed(packed, now - self.origin), now)
        except ProtocolError:  # the peer has used up the limit on refreshes
            self._send(TextureHeld())
            return
        self._send(TextureHeld(cached.name, cached.key_frame.frame_name))
        if self._config.records:
            self.route(Record(Channel.AVATAR, as_chunk(Piece(PieceKind.REFRESH, packed))), now)

    def _on_invalid(self, error: ProtocolError) -> None:
        if self.incoming.invalid == 1:
            text = f"The other side sent bytes that make no sense ({error}); ignoring such."
            self._emit(outputs.Notice(self._id, text, is_warning=True))
        if self.incoming.invalid_in_a_row >= MOST_INVALID_IN_A_ROW:
            self.fault = "the other side sends only invalid data; update facewire on both ends"

    def _send(self, message: Message) -> None:
        """Nothing is answered before the hellos agree."""
        if self.sender:
            self.sender.add_message(message)
