"""One direction of a call: FaceStates to messages and back."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from protocol import classic
from protocol.codecs.choice import CODEC_CLASSES, codec_of
from protocol.codecs.codec import Codec, Known
from protocol.codecs.compact import CompactCodec
from protocol.compact.frames import QuantisedFrame
from protocol.compact.runs.decoder import RunDecoder
from protocol.compact.runs.transcoder import Transcoder
from protocol.compact.values import state_of
from protocol.control import Subject
from protocol.messages import ProtocolError
from shared.arrays import Floats
from shared.face import UNKNOWN_PICTURE, FaceState
from shared.points import GENERIC_FACE

CODECS = list(CODEC_CLASSES)
"""As a hello lists them."""
SHAPES = "shapes"
"""Listed among a hello's codecs by an end that decodes compact frames of blend shapes."""
NEUTRAL_DRIFT = 0.01
"""How far the neutral face must move before it is sent again, in eye spans."""
NEUTRAL_INTERVAL_SECONDS = 1.0
LONGEST_OVERLAP_SECONDS = 3.0
"""Of media that comes by two routes. A source that ran further ahead must not mute the next."""
REORDER_WINDOW = 1024
"""In frames. Older ones are dropped."""


class Channel(IntEnum):
    """The values are the data channels' stream IDs, and the record types in a take."""

    CONTROL = 1
    FRAMES = 2
    AVATAR = 3
    BUNDLES = 4
    """Never in a take, which stores the bundles' contents."""
    VOICE = 5
    """Not a data channel: voice travels in bundles."""
    RTP = 6
    """Not a data channel, and never in a take: bundles as SRTP packets."""
    SNAPSHOT = 7
    """Not a data channel, and never in a take: snapshots travel in bundles."""
    FORWARDED = 8
    """Not a data channel, and never in a take: another member's messages, in bundles."""


@dataclass
class FrameRateCounter:
    """Counts frames and their bytes over the span of their time stamps."""

    count: int = 0
    payload_bytes: int = 0
    earliest: float = float("inf")
    latest: float = float("-inf")

    def add(self, time: float, size: int) -> None:
        self.count += 1
        self.payload_bytes += size
        self.earliest, self.latest = min(self.earliest, time), max(self.latest, time)

    @property
    def seconds(self) -> float:
        """The last frame lasts as long as the others do on average."""
        if self.count < 2:
            return 0.0
        return (self.latest - self.earliest) * self.count / (self.count - 1)

    @property
    def bits_per_second(self) -> float:
        return 8 * self.payload_bytes / self.seconds if self.seconds else 0.0


class FaceEncoder:
    def __init__(self, codec: str, *, lossless: bool = False, shapes: bool = False) -> None:
        """Unless the link is `lossless`, call `delivered` for each acknowledged frame.

        Blend shapes are sent only if the peer decodes `shapes`.
        """
        self.codec, self.counter, self._shapes = codec, FrameRateCounter(), shapes
        self._announced: FaceState | None = None
        self._codec = CODEC_CLASSES[codec]()
        self._lossless = lossless
        self.codes_runs = isinstance(self._codec, CompactCodec)
        """Whether `encode_run` may be used in place of `encode`. A stream uses only one of them."""

    def delivered(self, sequence: int) -> None:
        """`sequence` counts the frames encoded, from 0. For a run, it is the last frame's."""
        self._codec.delivered(sequence)

    def lost(self, sequence: int) -> None:
        """The run that ends with frame `sequence` seems not to have arrived."""
        if isinstance(self._codec, CompactCodec):
            self._codec.lost(sequence)

    def encode(self, state: FaceState, *, follows: bool = False) -> list[tuple[Channel, bytes]]:
        """The frame is the last message. `follows` says it shares the previous frame's packet."""
        state = self._as_sent(state)
        messages = [(Channel.CONTROL, subject) for subject in self._subjects([state])]
        frame = self._codec.encode(state, self.counter.count, follows)
        self._count([state], frame)
        return [*messages, (Channel.FRAMES, frame)]

    def encode_run(self, states: Sequence[FaceState]) -> tuple[list[bytes], bytes]:
        """The control messages to send, and 1 to 16 frames as a run, which is never empty."""
        if not isinstance(self._codec, CompactCodec):
            raise TypeError(f"the {self.codec} codec has no runs")
        states = [self._as_sent(state) for state in states]
        run = self._codec.encode_run(states, self.counter.count)
        self._count(states, run)
        return self._subjects(states), run

    def _as_sent(self, state: FaceState) -> FaceState:
        # A portrait needs the mesh, and a frame holds only one of the two.
        if state.blend_shapes is not None and (not self._shapes or state.mesh is not None):
            return replace(state, blend_shapes=None)
        return state

    def _subjects(self, states: Sequence[FaceState]) -> list[bytes]:
        messages = []
        for state in states:
            if self._needs_subject(state):
                self._announced = state
                messages.append(Subject.of(state).pack())
        return messages

    def _count(self, states: Sequence[FaceState], data: bytes) -> None:
        for state in states:
            self.counter.add(state.time, 0)
        self.counter.payload_bytes += len(data)
        if self._lossless:
            self.delivered(self.counter.count - 1)

    def _needs_subject(self, state: FaceState) -> bool:
        announced = self._announced
        if announced is None or announced.picture != state.picture:
            return True
        if self._codec.CARRIES_NEUTRAL:
            if state.trim is None:
                return False
            return announced.trim is None or not np.array_equal(state.trim, announced.trim)
        due = not announced.found or state.time - announced.time >= NEUTRAL_INTERVAL_SECONDS
        drift = np.abs(state.neutral - announced.neutral) * (
            1,
            1,
            0.5,
        )  # depth shows only in a turn
        return bool(state.found and due and drift.max() > NEUTRAL_DRIFT)


class FaceDecoder:
    """Decodes frames despite loss, reordering and duplicates."""

    def __init__(self) -> None:
        self.counter = FrameRateCounter()
        self._picture, self._neutral = UNKNOWN_PICTURE, GENERIC_FACE
        self._trim: Floats | None = None
        self._first = self._newest = 0
        self._newest_time = 0.0
        self._seen = 0
        """Bit n is set when the frame n before the newest has come."""
        self._codecs: dict[str, Codec] = {}
        self._runs, self._transcoder = RunDecoder(), Transcoder()
        self._source: object = None
        self._renumbering = 0

    @property
    def lost(self) -> int:
        return self._newest - self._first + 1 - self.counter.count if self.counter.count else 0

    def set_subject(self, subject: Subject) -> None:
        self._picture, self._neutral = (subject.width, subject.height), subject.neutral_face()
        self._trim = subject.point_trim()

    def decode_run(self, run: bytes, *, transcode: bool) -> list[tuple[FaceState, bytes | None]]:
        """The new frames, in order. With `transcode`, each has a compact frame for a take.

        A run that a loss has left with nothing to show gives none. If the missing run comes late,
        it gives both runs' frames.
        """
        faces = (self.take(each, transcode=transcode) for each in self.numbers_in(run))
        return [each for each in faces if each]

    def numbers_in(self, run: bytes) -> list[QuantisedFrame]:
        """The first half of `decode_run`. Give each to `take`."""
        if (decoded := self._runs.decode(run)) is None:
            return []
        self.counter.payload_bytes += len(run)
        return decoded

    def take(
        self, numbers: QuantisedFrame, source: object = None, *, transcode: bool
    ) -> tuple[FaceState, bytes | None] | None:
        """Each `source` numbers its frames in its own way, and they are spliced into one stream."""
        state = state_of(numbers, self._picture, self._trim)
        if source is not self._source:
            behind = self._newest_time - self._unwrapped_time(state.time)
            if self.counter.count and 0 <= behind < LONGEST_OVERLAP_SECONDS:
                return None
            self._source, self._renumbering = source, self._newest + 1 - numbers.sequence
        if self._renumbering:
            sequence = (numbers.sequence + self._renumbering) % (1 << classic.SEQUENCE_BITS)
            numbers = replace(numbers, sequence=sequence)
        if (accepted := self._accept(numbers.sequence, state, 0)) is None:
            return None
        return accepted[0], self._transcoder.pack(numbers) if transcode else None

    def decode(self, frame: bytes | str) -> FaceState | None:
        """None for a duplicate, or a frame older than `REORDER_WINDOW`."""
        if not isinstance(frame, bytes):
            raise ProtocolError("a frame is not binary")
        if (name := codec_of(frame)) not in self._codecs:
            self._codecs[name] = CODEC_CLASSES[name]()
        codec = self._codecs[name]
        known = Known(self._picture, self._neutral, self._newest, self._trim)
        if (accepted := self._accept(*codec.decode(frame, known), len(frame))) is None:
            return None
        state, behind = accepted
        codec.accepted(self._newest - behind, behind)
        return state

    def _accept(self, sequence: int, state: FaceState, size: int) -> tuple[FaceState, int] | None:
        """Counts a new frame. Gives it with its time unwrapped, and how far it is behind."""
        if not self.counter.count:
            self._first, self._newest, self._newest_time = sequence, sequence, state.time
        ahead = unwrapped(sequence, self._newest, 1 << classic.SEQUENCE_BITS) - self._newest
        time = self._unwrapped_time(state.time)
        if ahead > 0:
            self._newest, self._newest_time = self._newest + ahead, time
            self._seen = self._seen << min(ahead, REORDER_WINDOW) & (1 << REORDER_WINDOW) - 1
        behind = max(0, -ahead)
        if behind >= REORDER_WINDOW or self._seen >> behind & 1:
            return None
        self._seen |= 1 << behind
        self._first = min(self._first, self._newest - behind)
        self.counter.add(time, size)
        return replace(state, time=time, trim=self._trim), behind

    def _unwrapped_time(self, time: float) -> float:
        period = (1 << classic.TIME_BITS) / classic.TICKS_PER_SECOND
        return time + period * round((self._newest_time - time) / period)


def unwrapped(value: int, near: int, period: int) -> int:
    """The number nearest to `near` that wraps to `value`."""
    return near + (value - near + period // 2) % period - period // 2
