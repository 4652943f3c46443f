"""The sender's choices: which frame to predict from, and how much error to accept."""

from dataclasses import dataclass, replace

from protocol.classic import SEQUENCE_BITS, TICKS_PER_SECOND, TIME_BITS
from protocol.compact import frames, values
from protocol.compact.frames import FURTHEST_REFERENCE, MotionKind, QuantisedFrame, ReferenceFrame
from protocol.compact.values import DeadZoneQuantiser
from shared.arrays import clamp
from shared.face import LOW_CONFIDENCE, FaceState


@dataclass(frozen=True)
class MotionRateTarget:
    rate: float
    """Bits a second to stay under, at up to 30 frames a second; faster ones get as much a frame."""
    saved: float
    """The most bits that a quiet spell can put by."""
    overdraft: float
    """The error reaches its most when this many more have been spent than the rate allows."""


USUAL_TARGET, LOW_RATE_TARGET = (
    MotionRateTarget(1340.0, 3000.0, 4000.0),
    MotionRateTarget(850.0, 1000.0, 600.0),
)
LEAST_ERROR, MOST_ERROR = 0.75, 9.0
"""In steps: how far a number may be from the truth before it is corrected."""
KEY_SECONDS = 10.0
"""Only a damaged take needs these. In a call, a frame is predicted from one that has arrived."""
NEUTRAL_SECONDS = 1.0


class CompactEncoder:
    def __init__(self, budget: MotionRateTarget = USUAL_TARGET) -> None:
        self._budget = budget
        self._sent: dict[int, ReferenceFrame] = {}
        self._delivered = -1
        self._key_time = self._neutral_time = float("-inf")
        self._time: float | None = None
        self._credit = 0.0
        self._unconfirmed = 1.0
        """How far back, lately, the newest frame is that is known to have arrived."""

    def delivered(self, sequence: int) -> None:
        """The other end has the frame `sequence`, counted from 0 without wrapping."""
        self._delivered = max(self._delivered, sequence)

    def encode(self, state: FaceState, sequence: int, follows: bool = False) -> bytes:
        """A frame that `follows` cannot arrive without the one before it."""
        self._sent.pop(sequence - FURTHEST_REFERENCE - 1, None)
        wrapped = sequence % (1 << SEQUENCE_BITS)
        ticks = round(state.time * TICKS_PER_SECOND) % (1 << TIME_BITS)
        known = sequence - 1 if follows else self._delivered
        self._unconfirmed += (min(sequence - self._delivered, 4) - self._unconfirmed) / 16
        reference = self._sent.get(known)
        if reference and _serves(reference, state) and state.time - self._key_time < KEY_SECONDS:
            numbers = self._following(reference, state, sequence - known)
            numbers = replace(numbers, sequence=wrapped, ticks=ticks)
            frame, self._sent[sequence] = frames.pack_delta(numbers, reference)
        else:
            numbers = replace(key_frame_numbers(state), sequence=wrapped, ticks=ticks)
            frame, self._sent[sequence] = frames.pack_key(numbers)
            self._key_time = state.time
        self._spend(state.time, len(frame))
        return frame

    def _following(
        self, reference: ReferenceFrame, state: FaceState, distance: int
    ) -> QuantisedFrame:
        before = reference.numbers
        if not state.found:
            return replace(before, found=False)
        # Frames that are predicted from far back are dearer, and no amount of slack mends that.
        most = 1.0 if self._unconfirmed < 2 else 0.13
        overdrawn = clamp(-self._credit / self._budget.overdraft, 0.0, most)
        error = LEAST_ERROR * (MOST_ERROR / LEAST_ERROR) ** overdrawn
        rounding = DeadZoneQuantiser(reference.prediction(distance), error - 0.5)
        motion = values.motion_of(state, before.grain, rounding)
        if before.kind is not MotionKind.POINTS:
            return replace(before, found=True, motion=motion)
        neutral = before.neutral
        if distance > 1 or state.time - self._neutral_time >= NEUTRAL_SECONDS:
            neutral = values.neutral_of(state, DeadZoneQuantiser(neutral, 0.5))
            self._neutral_time = state.time
        return replace(
            before, found=True, doubtful=_doubtful(state), motion=motion, neutral=neutral
        )

    def _spend(self, time: float, size: int) -> None:
        seconds = 0.0 if self._time is None else time - self._time
        self._time = time
        credit = self._credit + self._budget.rate * max(seconds, 1 / 30) - 8 * size
        self._credit = clamp(credit, -1.2 * self._budget.overdraft, self._budget.saved)


def key_frame_numbers(state: FaceState) -> QuantisedFrame:
    """A face's numbers, with nothing to predict them from."""
    if not state.found:
        return QuantisedFrame()
    grain = round(values.grain_of(state))
    motion = values.motion_of(state, grain, DeadZoneQuantiser())
    if (kind := values.kind_of(state)) is not MotionKind.POINTS:
        return QuantisedFrame(found=True, grain=grain, motion=motion, kind=kind)
    return QuantisedFrame(
        found=True,
        dense=state.mesh is not None,
        grain=grain,
        doubtful=_doubtful(state),
        motion=motion,
        neutral=values.neutral_of(state, DeadZoneQuantiser()),
    )


def _serves(reference: ReferenceFrame, state: FaceState) -> bool:
    before = reference.numbers
    kind = values.kind_of(state)
    same_kind = before.kind is kind and before.dense == (
        kind is MotionKind.POINTS and state.mesh is not None
    )
    return not state.found or (same_kind and abs(values.grain_of(state) - before.grain) < 1.2)


def _doubtful(state: FaceState) -> int:
    return sum(int(low) << point for point, low in enumerate(state.confidence < LOW_CONFIDENCE))
