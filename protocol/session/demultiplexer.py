"""The demultiplexer: a peer's bytes, from any channel or bundle, to checked and decoded values."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import inf

from protocol.avatar.transfer import AvatarOffer, AvatarReceiver, TextureOffer
from protocol.avatar.views import Avatar
from protocol.bundles.format import EARLIER_BITS, SEQUENCE_PERIOD, BundleHeader
from protocol.bundles.framing import BundleFraming
from protocol.bundles.reliable_stream import StreamReceiver
from protocol.compact.frames import QuantisedFrame
from protocol.congestion.queue_delay import BaseDelay
from protocol.control import Subject, unpack_control
from protocol.messages import Message, ProtocolError
from protocol.snapshot import Snapshot, SnapshotReceiver
from protocol.stream import LONGEST_OVERLAP_SECONDS, Channel, FaceDecoder, unwrapped
from protocol.voice.frames import VoiceByteCounter, VoiceFrame
from shared.face import FaceState

STALE_SECONDS = 2.5
"""Media that has queued for longer than this is acknowledged and recorded, but not played."""
VOICE_OVERLAP_SECONDS = 0.01
"""By which voice from a new source may overlap that from the last."""


@dataclass(frozen=True)
class BundleArrival:
    """What congestion control needs to know of a bundle."""

    header: BundleHeader
    size: int
    has_frames: bool
    needs_ack: bool
    link_rate: float | None


@dataclass(frozen=True)
class Record:
    channel: Channel
    data: bytes


@dataclass(frozen=True)
class RunFrame:
    """A new frame of motion as it was coded, for a forwarder."""

    numbers: QuantisedFrame
    time: float


@dataclass(frozen=True)
class ForwardedPart:
    """Another member's media. Its first byte is a slot."""

    data: bytes
    is_reliable: bool
    """Whether it is a message of the reliable stream, and not a batch."""
    is_stale: bool


Item = (
    Message
    | FaceState
    | VoiceFrame
    | Avatar
    | AvatarOffer
    | TextureOffer
    | Snapshot
    | BundleArrival
    | Record
    | RunFrame
    | ForwardedPart
)


class Demultiplexer:
    def __init__(self, *, records: bool) -> None:
        """If it `records`, each valid message but a snapshot's is also given as a `Record`."""
        self.faces, self.voice, self.avatar = FaceDecoder(), VoiceByteCounter(), AvatarReceiver()
        self._stream, self._base_delay, self._records = StreamReceiver(), BaseDelay(), records
        self.framing: BundleFraming | None = None
        self.snapshots = SnapshotReceiver()
        self.accepts_avatar, self.accepts_snapshots = True, False
        self._newest, self._now = 0, 0.0
        self._voice_source: object = None
        self._voice_end = -inf
        self.stream_bytes = self.invalid = self.invalid_in_a_row = 0

    def receive(
        self, channel: Channel, data: bytes | str, now: float
    ) -> Iterator[Item | ProtocolError]:
        """`now` is on our call clock. An invalid message costs none of its bundle's others."""
        self._now = now
        if channel not in (Channel.BUNDLES, Channel.RTP):
            yield from self._message(channel, data, is_stale=False)
            return
        try:
            if self.framing is None or channel is not self.framing.channel:
                raise ProtocolError("a bundle came that was not agreed on")
            bundle = self.framing.unpack(data, now)
            messages = self._stream.receive(bundle.segment) if bundle.segment else []
        except ProtocolError as error:
            yield self.counted(error)
            return
        queued = self._base_delay.queueing_delay(now, now - bundle.header.sent / 1000)
        needs_ack = any(
            (bundle.frames, bundle.motion, bundle.voice, bundle.segment, bundle.forwarded)
        )
        yield BundleArrival(
            bundle.header, len(data), bool(bundle.frames), needs_ack, bundle.link_rate
        )
        self.stream_bytes += len(bundle.segment.data) if bundle.segment else 0
        is_stale = queued > STALE_SECONDS
        for inner, message in messages:
            if inner is Channel.FORWARDED:
                self.stream_bytes -= len(message)
                yield ForwardedPart(message, True, is_stale)
            else:
                yield from self._message(inner, message, is_stale)
        if bundle.voice:
            self.invalid_in_a_row = 0
            yield from self._voice(None, bundle.voice, is_stale)
        for message in bundle.frames:
            yield from self._message(Channel.FRAMES, message, is_stale)
        sequence = unwrapped(bundle.header.sequence, self._newest, SEQUENCE_PERIOD)
        self._newest = max(self._newest, sequence)
        # A run's short frame number would be misread if it came later than can be acknowledged.
        if sequence >= self._newest - EARLIER_BITS:
            if bundle.motion:
                yield from self._motion(bundle.motion, is_stale)
            yield from (ForwardedPart(each, False, is_stale) for each in bundle.forwarded)

    def forwarded_media(
        self,
        source: object,
        faces: Sequence[QuantisedFrame],
        voice: Sequence[VoiceFrame],
        is_stale: bool,
    ) -> list[Item]:
        """This peer's, from a forwarder. Each `source` takes over where the last has got to."""
        return [*self._voice(source, voice, is_stale), *self._faces(source, faces, is_stale)]

    def forwarded_message(self, channel: Channel, data: bytes, now: float) -> list[Item]:
        """Likewise. It raises, since an invalid one is not this peer's fault."""
        self._now = now
        item = self._decode(channel, data)
        self.stream_bytes += len(data)
        return [*[Record(channel, data)] * self._records, *([item] if item else [])]

    def _voice(self, source: object, voice: Sequence[VoiceFrame], is_stale: bool) -> Iterator[Item]:
        for frame in voice:
            if source is not self._voice_source:
                if VOICE_OVERLAP_SECONDS < self._voice_end - frame.time < LONGEST_OVERLAP_SECONDS:
                    continue
                self._voice_source, self._voice_end = source, -inf
            self._voice_end = max(self._voice_end, frame.end)
            if self.voice.is_new(frame) and self._records:
                yield Record(Channel.VOICE, frame.pack())
            # A second copy goes on too, so that playout learns to wait for such copies.
            if not is_stale:
                yield frame

    def _motion(self, run: bytes, is_stale: bool) -> Iterator[Item | ProtocolError]:
        try:
            decoded = self.faces.numbers_in(run)
        except ProtocolError as error:
            yield self.counted(error)
            return
        self.invalid_in_a_row = 0
        yield from self._faces(None, decoded, is_stale)

    def _faces(
        self, source: object, faces: Sequence[QuantisedFrame], is_stale: bool
    ) -> Iterator[Item]:
        for numbers in faces:
            if (taken := self.faces.take(numbers, source, transcode=self._records)) is None:
                continue
            state, stored = taken
            if stored:
                yield Record(Channel.FRAMES, stored)
            if not is_stale:
                yield state
                yield RunFrame(numbers, state.time)

    def _message(
        self, channel: Channel, data: bytes | str, is_stale: bool
    ) -> Iterator[Item | ProtocolError]:
        try:
            item = self._decode(channel, data)
        except ProtocolError as error:
            yield self.counted(error)
            return
        self.invalid_in_a_row = 0
        if self._records and isinstance(data, bytes) and channel is not Channel.SNAPSHOT:
            yield Record(channel, data)
        if item is not None and not (is_stale and channel is Channel.FRAMES):
            yield item

    def _decode(self, channel: Channel, data: bytes | str) -> Item | None:
        if channel is Channel.CONTROL:
            if isinstance(message := unpack_control(data), Subject):
                self.faces.set_subject(message)
            return message
        if channel is Channel.AVATAR:
            if not self.accepts_avatar:
                raise ProtocolError("an avatar came that was not agreed on")
            return self.avatar.receive(data, self._now)
        if channel is Channel.SNAPSHOT:
            if not self.accepts_snapshots:
                raise ProtocolError("a snapshot came that was not agreed on")
            return self.snapshots.receive(data, self._now)
        return self.faces.decode(data)

    def counted(self, error: ProtocolError) -> ProtocolError:
        self.invalid += 1
        self.invalid_in_a_row += 1
        return error
