"""Filling a bundle: voice, then motion, then the reliable stream in the room that is left."""

from dataclasses import replace

from protocol.avatar.transfer import AvatarSender
from protocol.bundles.format import SEGMENT_HEADER_BYTES, Bundle, BundleHeader
from protocol.bundles.reliable_stream import StreamSender
from protocol.congestion.acks import SentPacket
from protocol.congestion.allocator import Allocation
from protocol.congestion.send_queue import SendQueue
from protocol.stream import Channel, FaceEncoder

LARGEST_BUNDLE = 1100
"""Bytes: one packet on any path."""
SMALLEST_SEGMENT = 12
"""Bytes. A smaller one would be mostly its own header."""
SMALLEST_CHUNK = 200
"""Bytes of an avatar that enter the stream at a time."""


class BundlePacker:
    def __init__(self, encoder: FaceEncoder, avatar: AvatarSender | None) -> None:
        self._encoder, self._avatar = encoder, avatar
        self.queue, self.stream = SendQueue(), StreamSender()
        self._portrait_end = None if avatar else 0
        """The offset in the stream at which the first portrait ends, once that is known."""
        self.voice_bytes = self.stream_bytes = 0

    @property
    def has_data(self) -> bool:
        return not self.queue.is_empty or self.stream.waiting > 0

    @property
    def portrait_first(self) -> bool:
        """Whether the first portrait is crossing. Until it has, frames have nothing to move."""
        return self.stream.acknowledged < (self._portrait_end or 0)

    @property
    def portrait_delivered(self) -> bool:
        return self._portrait_end is not None and not self.portrait_first

    def pack(self, header: BundleHeader, now: float, allocation: Allocation, room: int) -> Bundle:
        """Voice and motion go whatever the `room`, in bytes; the stream gets what they leave."""
        fresh, repeated = self.queue.take_voice(now, allocation)
        self.voice_bytes += sum(len(frame.data) for frame in fresh)
        frames, has_subject = list[bytes](), False
        for state in self.queue.take_faces(allocation):
            *subjects, (_, frame) = self._encoder.encode(state, follows=bool(frames))
            for channel, message in subjects:
                self.stream.add(channel, message)
                has_subject = True
            frames.append(frame)
        bundle = Bundle(header, frames, [*repeated, *fresh])
        used = len(bundle.pack()) + SEGMENT_HEADER_BYTES
        room = min(room, LARGEST_BUNDLE) - used
        if has_subject:  # frames are misread until it has come
            room = max(room, min(self.stream.waiting, SMALLEST_CHUNK))
        self.refill(room)
        delays_no_voice = allocation.voice is None or not self._encoder.counter.count
        if self.portrait_first and delays_no_voice:
            room = max(room, min(self.stream.waiting, LARGEST_BUNDLE - used))
        if room < min(SMALLEST_SEGMENT, self.stream.waiting):
            return bundle
        segment = self.stream.next_segment(room)
        self.stream_bytes += len(segment.data) if segment else 0
        return replace(bundle, segment=segment)

    def refill(self, room: int = 0) -> None:
        """Moves enough of the avatar into the stream to fill `room` bytes."""
        if self._avatar is None:
            return
        room = max(room, SMALLEST_CHUNK)
        # The first frame's `subject` message must not queue behind the sharp portrait.
        while (
            self.stream.waiting < room
            and (self._encoder.counter.count or not self._avatar.has_begun)
            and (chunk := self._avatar.next_chunk(room))
        ):
            self.stream.add(Channel.AVATAR, chunk)
        if self._portrait_end is None and self._avatar.has_begun:
            self._portrait_end = self.stream.added

    def on_delivered(self, packets: list[SentPacket]) -> None:
        for sent in packets:
            if sent.last_frame is not None:
                self._encoder.delivered(sent.last_frame)
            if sent.segment:
                self.stream.delivered(sent.segment)

    def on_lost(self, packets: list[SentPacket]) -> None:
        for sent in packets:
            if sent.segment:
                self.stream.lost(sent.segment)
