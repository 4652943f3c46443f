"""A feed: one origin's media on its way from the forwarder to one receiver.

Nothing is quantised or coded again. Voice frames and refreshes pass as they are. The numbers of
each frame of motion are packed against one that this receiver has acknowledged, so a loss on one
link harms no other.
"""

from collections import deque
from dataclasses import replace
from math import inf

from protocol.avatar.live import Refresh
from protocol.avatar.transfer import AvatarSender
from protocol.avatar.views import Avatar
from protocol.bundles.forwarded import ForwardedBatch
from protocol.bundles.reliable_stream import StreamSender
from protocol.classic import SEQUENCE_BITS, TICKS_PER_SECOND
from protocol.compact import frames
from protocol.compact.frames import FURTHEST_REFERENCE, QuantisedFrame, ReferenceFrame
from protocol.compact.runs.prediction import TICK_PERIOD
from protocol.congestion.trickle import SpeechActivity
from protocol.control import Subject
from protocol.forwarding import FeedStart
from protocol.stream import Channel
from protocol.voice.frames import VoiceFrame

STALE_SECONDS = 0.6
"""Motion and voice that have waited this long at the forwarder are dropped."""
MOST_WAITING = 64
"""Frames of motion, and as many of voice."""
MOST_MOTION_BYTES = 150
"""In one batch, besides the frame that passes this."""
MOST_VOICE_BYTES = 300
"""Likewise."""
MOST_BACKLOG_BYTES = 24_000
"""Of refreshes. A receiver who is further behind keeps its picture until the next key frame."""
SPEECH_GAP_SECONDS = 0.4
"""Voice comes in bundles, so only a longer gap than between two of those is a pause."""
SEQUENCE_PERIOD = 1 << SEQUENCE_BITS


class ForwardedFeed:
    """`now` is on our call clock with the receiver."""

    def __init__(self, start: FeedStart, shift: int, stream: StreamSender) -> None:
        """`shift` is in milliseconds, and `stream` is the reliable one to the receiver."""
        self.slot, self._shift, self._stream = start.slot, shift / 1000, stream
        stream.add(Channel.CONTROL, start.pack())
        self._start_ends = stream.added
        self.speech = SpeechActivity()
        self._faces: deque[tuple[float, QuantisedFrame]] = deque(maxlen=MOST_WAITING)
        self._voice: deque[tuple[float, VoiceFrame]] = deque(maxlen=MOST_WAITING)
        self._last_voice: list[VoiceFrame] = []
        self._newest_time, self._count = -inf, 0
        self._in_flight: dict[float, tuple[int, ReferenceFrame]] = {}
        self._acknowledged: tuple[int, ReferenceFrame] | None = None
        self._avatar = AvatarSender(offers=False)
        self._has_chain = self.has_fallen_behind = False

    @property
    def has_media(self) -> bool:
        return bool(self._faces or self._voice)

    @property
    def has_voice(self) -> bool:
        return bool(self._voice)

    def wants_picture(self, now: float) -> bool:
        """Whether even a receiver that asks for a trickle is to get the picture now."""
        return not self._avatar.has_begun or self.speech.is_sustained(now, SPEECH_GAP_SECONDS)

    def add_face(self, numbers: QuantisedFrame, time: float, now: float) -> None:
        if time > self._newest_time and time + self._shift >= 0:
            self._newest_time = time
            self._avatar.is_paused = not numbers.found and not self._avatar.wanted.borrowed
            ticks = (numbers.ticks + round(self._shift * TICKS_PER_SECOND)) % TICK_PERIOD
            self._faces.append((now, replace(numbers, ticks=ticks)))

    def add_voice(self, frame: VoiceFrame, now: float) -> None:
        self.speech.note(now)
        self._voice.append((now, replace(frame, time=frame.time + self._shift)))

    def add_subject(self, subject: Subject) -> None:
        self._add_to_stream(Channel.CONTROL, subject.pack())

    def set_avatar(self, avatar: Avatar) -> None:
        self._avatar.wanted, self._avatar.is_live = avatar, avatar.live is not None

    def add_refresh(self, refresh: Refresh) -> None:
        """The receiver gets an unbroken chain from a key frame, or nothing."""
        self._has_chain |= refresh.is_key
        if refresh.is_key:
            self.has_fallen_behind = False
            self._avatar.restart()
        elif self._avatar.bytes_waiting > MOST_BACKLOG_BYTES:
            self._has_chain, self.has_fallen_behind = False, True
            self._avatar.restart()
        if self._has_chain:
            self._avatar.add_refresh(replace(refresh, time=refresh.time + self._shift))

    def refill(self, room: int) -> None:
        """Moves enough of the picture into the stream to fill `room` bytes."""
        while self._stream.waiting < room and (chunk := self._avatar.next_chunk(room)):
            self._add_to_stream(Channel.AVATAR, chunk)

    def take_batch(self, now: float, *, trickles: bool, redundant: bool) -> bytes | None:
        """For the bundle that leaves `now`."""
        for queue in (self._faces, self._voice):
            while queue and queue[0][0] < now - STALE_SECONDS:
                queue.popleft()
        while trickles and len(self._faces) > 1 and not self.speech.is_recent(now):
            self._faces.popleft()
        motion, voice = self._take_motion(now), list[VoiceFrame]()
        while self._voice and sum(len(each.data) for each in voice) < MOST_VOICE_BYTES:
            voice.append(self._voice.popleft()[1])
        if not (motion or voice):
            return None
        again = self._last_voice if redundant and self.speech.is_recent(now) else []
        self._last_voice = voice
        return bytes([self.slot]) + ForwardedBatch(motion, [*again, *voice]).pack()

    def on_delivered(self, sent_at: float) -> None:
        sent, known = self._in_flight.pop(sent_at, None), self._acknowledged
        if sent and (known is None or sent[0] > known[0]):
            self._acknowledged = sent

    def _take_motion(self, now: float) -> list[bytes]:
        packed, last = list[bytes](), self._acknowledged
        while self._faces and sum(map(len, packed)) < MOST_MOTION_BYTES:
            self._count += 1
            numbers = replace(self._faces.popleft()[1], sequence=self._count % SEQUENCE_PERIOD)
            if last and self._count - last[0] <= FURTHEST_REFERENCE and _follows(numbers, last[1]):
                frame, reference = frames.pack_delta(numbers, last[1])
            else:
                frame, reference = frames.pack_key(numbers)
            packed.append(frame)
            last = self._count, reference
        # Until the receiver knows the slot, it acknowledges batches that it cannot keep.
        if packed and last and self._stream.acknowledged >= self._start_ends:
            self._in_flight[now] = last
            if len(self._in_flight) > FURTHEST_REFERENCE:
                del self._in_flight[next(iter(self._in_flight))]
        return packed

    def _add_to_stream(self, channel: Channel, message: bytes) -> None:
        self._stream.add(Channel.FORWARDED, bytes([self.slot, channel]) + message)


def _follows(numbers: QuantisedFrame, reference: ReferenceFrame) -> bool:
    layouts = {(each.kind, each.dense, each.grain) for each in (numbers, reference.numbers)}
    return len(layouts) == 1 or not numbers.found
