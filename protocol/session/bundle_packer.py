"""Filling a bundle: voice, then motion, then the reliable stream in the room that is left.

The avatar and a snapshot share that room by deficit round robin. A snapshot is cut to fit each
bundle, so none of it queues in the stream ahead of a text.
"""

from collections import deque
from dataclasses import replace

from protocol.avatar.transfer import AvatarSender
from protocol.bundles.format import SEGMENT_HEADER_BYTES, Bundle, BundleHeader
from protocol.bundles.framing import SRTP, BundleFraming
from protocol.bundles.reliable_stream import MESSAGE_HEADER_BYTES, WINDOW, StreamSender
from protocol.congestion.acks import SentPacket
from protocol.congestion.allocator import SNAPSHOT_SHARE, Allocation
from protocol.congestion.rate_meter import RateMeter
from protocol.congestion.send_queue import SendQueue
from protocol.forwarding import SLOTS, FeedStart
from protocol.session.forwarding.feed import ForwardedFeed
from protocol.snapshot import Snapshot, SnapshotSender
from protocol.stream import Channel, FaceEncoder

LARGEST_BUNDLE = 1100
"""Bytes: one packet on any path."""
SMALLEST_SEGMENT = 12
"""Bytes. A smaller one would be mostly its own header."""
SMALLEST_CHUNK = 200
"""Bytes of an avatar that enter the stream at a time."""
URGENT_BYTES = 64
"""Of the stream, that an urgent message may add to a bundle of voice beyond its room."""
LONGEST_RUN = 16
"""Frames."""
MOST_FORWARDED_BYTES = 200
"""Of batches in a bundle, besides the one that passes this."""
MOST_AVATAR_CREDIT = 400
"""Bytes that an idle avatar may save up, while a snapshot is sent."""


class BundlePacker:
    def __init__(
        self, framing: BundleFraming, encoder: FaceEncoder, avatar: AvatarSender | None
    ) -> None:
        self._framing, self._encoder, self._avatar = framing, encoder, avatar
        self.codes_runs = framing is SRTP and encoder.codes_runs
        self.queue, self.stream = SendQueue(), StreamSender()
        self._portrait_end = None if avatar else 0
        """The offset in the stream at which the first portrait ends, once that is known."""
        self._message_ends: deque[int] = deque()
        self.snapshots, self._avatar_credit = SnapshotSender(), 0.0
        self.voice_bytes = self.stream_bytes = 0
        self.feeds: list[ForwardedFeed] = []
        self._feeds_made, self.forwarded_rate = 0, RateMeter()
        self.trickles = self.holds_avatar = False
        """Whether the peer wants little of those who are silent, and none of our picture now."""

    @property
    def has_data(self) -> bool:
        has_ours = not self.queue.is_empty or self.stream.waiting > 0 or self.snapshots.is_sending
        return has_ours or any(feed.has_media for feed in self.feeds)

    @property
    def has_urgent_feed(self) -> bool:
        """Forwarded media has waited for a bundle once already."""
        return any(feed.has_voice if self.trickles else feed.has_media for feed in self.feeds)

    @property
    def takes_feeds(self) -> bool:
        """An origin must not be able to pile up messages for a slow receiver."""
        return self.stream.waiting < WINDOW

    @property
    def portrait_has_left(self) -> bool:
        return self._portrait_end is not None and self.stream.sent >= self._portrait_end

    @property
    def messages_waiting(self) -> int:
        return len(self._message_ends)

    def add_message(self, message: bytes) -> None:
        self.stream.add(Channel.CONTROL, message)
        self._message_ends.append(self.stream.added)

    def add_feed(self, origin: bytes, shift: int) -> ForwardedFeed:
        taken = {feed.slot for feed in self.feeds}
        while (slot := self._feeds_made % SLOTS) in taken:
            self._feeds_made += 1
        self._feeds_made += 1
        self.feeds.append(feed := ForwardedFeed(FeedStart(slot, origin), shift, self.stream))
        self._message_ends.append(self.stream.added)
        return feed

    def set_snapshot(self, snapshot: Snapshot | None) -> None:
        if cancellation := self.snapshots.set(snapshot):
            self.stream.add(Channel.SNAPSHOT, cancellation)

    def pack(self, header: BundleHeader, now: float, allocation: Allocation, room: int) -> Bundle:
        """Voice and motion go whatever the `room`, in bytes; the stream gets what they leave."""
        fresh, repeated = self.queue.take_voice(now, allocation)
        messages = len(self._message_ends)
        self.voice_bytes += sum(len(frame.data) for frame in fresh)
        bundle = self._with_motion(Bundle(header, (), [*repeated, *fresh]), allocation)
        if self.feeds:
            bundle = replace(bundle, forwarded=self._batches(now, allocation))
        used = len(self._framing.pack(bundle)) + SEGMENT_HEADER_BYTES
        self.refill(now, room - used)
        self._add_snapshot(min(room, LARGEST_BUNDLE) - used - self.stream.waiting)
        # Frames are of no use without the first portrait and `subject`, and a text is urgent.
        urgent = self.stream.waiting_before(max([self._portrait_end or 0, *self._message_ends]))
        may_overrun = not bundle.voice or len(self._message_ends) > messages  # a new `subject`
        room = max(room - used, urgent if may_overrun else min(urgent, URGENT_BYTES))
        room = min(room, LARGEST_BUNDLE - used)
        if room < min(SMALLEST_SEGMENT, urgent or self.stream.waiting):
            return bundle
        segment = self.stream.next_segment(room)
        self.stream_bytes += len(segment.data) if segment else 0
        return replace(bundle, segment=segment)

    def _with_motion(self, bundle: Bundle, allocation: Allocation) -> Bundle:
        states, frames = self.queue.take_faces(allocation), list[bytes]()
        if states and self.codes_runs:
            subjects, run = self._encoder.encode_run(states[-LONGEST_RUN:])
            for message in subjects:
                self.add_message(message)
            return replace(bundle, motion=run)
        for state in states:
            *messages, (_, frame) = self._encoder.encode(state, follows=bool(frames))
            for _, message in messages:
                self.add_message(message)
            frames.append(frame)
        return replace(bundle, frames=frames)

    def _batches(self, now: float, allocation: Allocation) -> list[bytes]:
        """The feeds take turns to be first, and those that do not fit wait for the next bundle."""
        self.feeds.append(self.feeds.pop(0))
        batches: list[bytes] = []
        for feed in self.feeds:
            if sum(map(len, batches)) < MOST_FORWARDED_BYTES and (
                batch := feed.take_batch(
                    now, trickles=self.trickles, redundant=allocation.redundant
                )
            ):
                batches.append(batch)
        self.forwarded_rate.add(now, sum(map(len, batches)))
        return batches

    def refill(self, now: float, room: int = 0) -> None:
        """Moves enough of the pictures into the stream to fill `room` bytes, ours last."""
        room = max(room, SMALLEST_CHUNK)
        for feed in self.feeds:
            if not self.trickles or feed.wants_picture(now):
                before = self.stream.added
                feed.refill(room)
                self.forwarded_rate.add(now, self.stream.added - before)
        if self._avatar is None or self.holds_avatar:
            return
        # The first frame's `subject` message must not queue behind the sharp portrait.
        while (
            self.stream.waiting < room
            and (self._encoder.counter.count or not self._avatar.has_begun)
            and (self._avatar_credit >= 0 or not self.snapshots.is_sending)
            and (chunk := self._avatar.next_chunk(room))
        ):
            self.stream.add(Channel.AVATAR, chunk)
            self._avatar_credit -= len(chunk) * self.snapshots.is_sending
        if self._portrait_end is None and self._avatar.has_begun:
            self._portrait_end = self.stream.added

    def _add_snapshot(self, room: int) -> None:
        if room < SMALLEST_SEGMENT:
            return
        begins_at = self.stream.added + MESSAGE_HEADER_BYTES
        if chunk := self.snapshots.next_chunk(room - MESSAGE_HEADER_BYTES, begins_at):
            self.stream.add(Channel.SNAPSHOT, chunk)
            earned = len(chunk) * (1 - SNAPSHOT_SHARE) / SNAPSHOT_SHARE
            self._avatar_credit = min(self._avatar_credit + earned, MOST_AVATAR_CREDIT)

    def on_delivered(self, packets: list[SentPacket]) -> None:
        for sent in packets:
            if sent.last_frame is not None:
                self._encoder.delivered(sent.last_frame)
            if sent.segment:
                self.stream.delivered(sent.segment)
            for feed in self.feeds:
                feed.on_delivered(sent.time)
        while self._message_ends and self._message_ends[0] <= self.stream.acknowledged:
            self._message_ends.popleft()
        self.snapshots.on_acknowledged(self.stream.acknowledged)

    def on_missing(self, packets: list[SentPacket]) -> None:
        """A later bundle has arrived, and these have not. Motion is repaired at once."""
        for sent in packets if self.codes_runs else ():
            if sent.last_frame is not None:
                self._encoder.lost(sent.last_frame)

    def on_lost(self, packets: list[SentPacket]) -> None:
        for sent in packets:
            if sent.segment:
                self.stream.lost(sent.segment)
