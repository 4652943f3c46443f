"""One direction of a call: FaceStates to messages and back."""

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from protocol import classic
from protocol.compact import frames, values
from protocol.compact.encoder import THIN, USUAL, CompactEncoder
from protocol.control import Subject
from protocol.messages import ProtocolError
from shared.arrays import Floats
from shared.face import UNKNOWN_PICTURE, FaceState
from shared.muscles.anatomy import MUSCLES
from shared.muscles.fitting import activations_in
from shared.points import GENERIC_FACE

CODECS = ["compact", "classic", "muscles"]
BUDGETS = {"compact": USUAL, "muscles": THIN}
"""Of the codecs whose frames are compact ones."""
SHAPES = "shapes"
"""Listed among a hello's codecs by an end that decodes compact frames of blend shapes."""
NEUTRAL_DRIFT = 0.01
NEUTRAL_EVERY_SECONDS = 1.0
REORDER_WINDOW = 1024


class Channel(IntEnum):
    """The values are the data channels' stream numbers, and their marks in a take."""

    CONTROL = 1
    FRAMES = 2
    AVATAR = 3
    BUNDLES = 4
    """Never in a take, which holds what the bundles held."""
    VOICE = 5
    """Not a data channel: voice travels in bundles."""


@dataclass
class FrameTally:
    """Counts frames and their bytes against the times that they carry."""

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


def agreed_codec(wanted: str, theirs: list[str]) -> str:
    """The one wanted, or else the thinnest that the other end can decode."""
    fallbacks = [wanted, "compact"] if wanted in BUDGETS else [wanted]
    return next((codec for codec in fallbacks if codec in theirs), "classic")


class FaceEncoder:
    def __init__(self, codec: str, *, lossless: bool = False, shapes: bool = False) -> None:
        """Over a link that is not `lossless`, say which frames were `delivered`.

        Unless the other end knows `shapes`, a face's blend shapes are left behind.
        """
        self.codec, self.tally, self._shapes = codec, FrameTally(), shapes
        self._told: FaceState | None = None
        self._compact = CompactEncoder(BUDGETS[codec]) if codec in BUDGETS else None
        self._activations: Floats = np.zeros(len(MUSCLES))
        self._lossless = lossless

    def delivered(self, sequence: int) -> None:
        """`sequence` counts the frames encoded, from 0."""
        if self._compact:
            self._compact.delivered(sequence)

    def encode(self, state: FaceState, *, follows: bool = False) -> list[tuple[Channel, bytes]]:
        """The frame comes last. One that `follows` travels in one packet with the one before."""
        messages = []
        if self.codec == "muscles" and state.found:
            self._activations = activations_in(state, self._activations)
            state = replace(state, muscles=self._activations)
        elif state.muscles is not None:
            state = replace(state, muscles=None)
        # A portrait needs the mesh, and a frame holds only one of the two.
        if state.blend_shapes is not None and (not self._shapes or state.mesh is not None):
            state = replace(state, blend_shapes=None)
        if self._is_news(state):
            self._told = state
            messages.append((Channel.CONTROL, Subject.of(state).pack()))
        if self._compact:
            frame = self._compact.encode(state, self.tally.count, follows)
        else:
            frame = classic.encode(state, self.tally.count)
        if self._lossless:
            self.delivered(self.tally.count)
        self.tally.add(state.time, len(frame))
        return [*messages, (Channel.FRAMES, frame)]

    def _is_news(self, state: FaceState) -> bool:
        told = self._told
        if told is None or told.picture != state.picture:
            return True
        if self._compact:  # its frames carry the neutral face themselves
            return False
        due = not told.found or state.time - told.time >= NEUTRAL_EVERY_SECONDS
        drift = np.abs(state.neutral - told.neutral) * (1, 1, 0.5)  # depth shows only in a turn
        return bool(state.found and due and drift.max() > NEUTRAL_DRIFT)


class FaceDecoder:
    """Takes frames in any order, with any missing."""

    def __init__(self) -> None:
        self.tally = FrameTally()
        self._picture, self._neutral = UNKNOWN_PICTURE, GENERIC_FACE
        self._first = self._newest = 0
        self._newest_time = 0.0
        self._seen = 0
        """Bit n is set when the frame n before the newest has come."""
        self._references: dict[int, tuple[int, frames.Reference]] = {}
        """Compact frames with their whole sequence numbers, by their short ones."""

    @property
    def lost(self) -> int:
        return self._newest - self._first + 1 - self.tally.count if self.tally.count else 0

    def learn(self, subject: Subject) -> None:
        self._picture, self._neutral = (subject.width, subject.height), subject.neutral_face()

    def decode(self, frame: bytes | str) -> FaceState | None:
        """None for a frame that has come before, or far too late."""
        if not isinstance(frame, bytes):
            raise ProtocolError("a frame is not binary")
        reference = None
        if frame[:1] == bytes([classic.VERSION]):
            sequence, state = classic.decode(frame, self._picture, self._neutral)
        else:
            reference = frames.unpack(frame, self._held)
            sequence = reference.numbers.sequence
            state = values.state_of(reference.numbers, self._picture)
        if not self.tally.count:
            self._first, self._newest, self._newest_time = sequence, sequence, state.time
        ahead = unwrapped(sequence, self._newest, 1 << classic.SEQUENCE_BITS) - self._newest
        period = (1 << classic.TIME_BITS) / classic.TICKS_PER_SECOND
        time = state.time + period * round((self._newest_time - state.time) / period)
        if ahead > 0:
            self._newest, self._newest_time = self._newest + ahead, time
            self._seen = self._seen << min(ahead, REORDER_WINDOW) & (1 << REORDER_WINDOW) - 1
        behind = max(0, -ahead)
        if behind >= REORDER_WINDOW or self._seen >> behind & 1:
            return None
        self._seen |= 1 << behind
        self._first = min(self._first, self._newest - behind)
        self.tally.add(time, len(frame))
        if reference and behind < frames.SHORT_SEQUENCE:
            self._references[sequence % frames.SHORT_SEQUENCE] = self._newest - behind, reference
        return replace(state, time=time)

    def _held(self, short_sequence: int) -> frames.Reference | None:
        sequence, reference = self._references.get(short_sequence, (0, None))
        # One from a whole turn of the short numbers ago must not stand in for one that was lost.
        return reference if self._newest - sequence < frames.SHORT_SEQUENCE * 3 // 4 else None


def unwrapped(value: int, near: int, period: int) -> int:
    """The number nearest to `near` that wraps to `value`."""
    return near + (value - near + period // 2) % period - period // 2
