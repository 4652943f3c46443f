"""The compact encoder: choice of the reference frame, and rate control.

A token bucket tracks the bits spent against a target rate. The further it is in deficit, the wider
the quantiser's dead zone.
"""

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
    """Bits a second at up to 30 frames a second. Above that, the bits per frame stay the same."""
    burst: float
    """The token bucket's size, in bits."""
    deficit: float
    """Bits spent beyond the rate at which the error reaches `MOST_ERROR`."""


USUAL_TARGET = MotionRateTarget(rate=1340.0, burst=3000.0, deficit=4000.0)
LOW_RATE_TARGET = MotionRateTarget(rate=850.0, burst=1000.0, deficit=600.0)
LEAST_ERROR = 0.75
"""The error left uncorrected while under the target rate, in quantiser steps."""
MOST_ERROR = 9.0
"""The same at the full deficit."""
LAGGING_PRESSURE = 0.13
"""The share of the full deficit that counts while acknowledgements lag by two frames or more."""
KEY_INTERVAL_SECONDS = 10.0
"""Periodic key frames let a damaged take recover. A call does not need them."""
NEUTRAL_INTERVAL_SECONDS = 1.0


class CompactEncoder:
    def __init__(self, target: MotionRateTarget = USUAL_TARGET) -> None:
        self._target = target
        self._sent: dict[int, ReferenceFrame] = {}
        self._delivered = -1
        self._key_time = self._neutral_time = float("-inf")
        self._time: float | None = None
        self._tokens = 0.0
        self._ack_lag = 1.0
        """Moving average of the newest acknowledged frame's age, in frames."""

    def delivered(self, sequence: int) -> None:
        """The other end has the frame `sequence`, counted from 0 without wrapping."""
        self._delivered = max(self._delivered, sequence)

    def encode(self, state: FaceState, sequence: int, follows: bool = False) -> bytes:
        """`follows` says that the frame shares a packet with the one before it."""
        self._sent.pop(sequence - FURTHEST_REFERENCE - 1, None)
        wrapped = sequence % (1 << SEQUENCE_BITS)
        ticks = round(state.time * TICKS_PER_SECOND) % (1 << TIME_BITS)
        known = sequence - 1 if follows else self._delivered
        self._ack_lag += (min(sequence - self._delivered, 4) - self._ack_lag) / 16
        reference = self._sent.get(known)
        if (
            reference
            and _can_predict(reference, state)
            and state.time - self._key_time < KEY_INTERVAL_SECONDS
        ):
            numbers = self._delta_numbers(reference, state, sequence - known)
            numbers = replace(numbers, sequence=wrapped, ticks=ticks)
            frame, self._sent[sequence] = frames.pack_delta(numbers, reference)
        else:
            numbers = replace(key_frame_numbers(state), sequence=wrapped, ticks=ticks)
            frame, self._sent[sequence] = frames.pack_key(numbers)
            self._key_time = state.time
        self._spend(state.time, len(frame))
        return frame

    def _delta_numbers(
        self, reference: ReferenceFrame, state: FaceState, distance: int
    ) -> QuantisedFrame:
        before = reference.numbers
        if not state.found:
            return replace(before, found=False)
        # Prediction from an old reference costs more bits, however wide the dead zone is.
        most = 1.0 if self._ack_lag < 2 else LAGGING_PRESSURE
        pressure = clamp(-self._tokens / self._target.deficit, 0.0, most)
        error = LEAST_ERROR * (MOST_ERROR / LEAST_ERROR) ** pressure
        quantiser = DeadZoneQuantiser(reference.prediction(distance), error - 0.5)
        motion = values.motion_of(state, before.grain, quantiser)
        if before.kind is not MotionKind.POINTS:
            return replace(before, found=True, motion=motion)
        neutral = before.neutral
        if distance > 1 or state.time - self._neutral_time >= NEUTRAL_INTERVAL_SECONDS:
            neutral = values.neutral_of(state, DeadZoneQuantiser(neutral, 0.5))
            self._neutral_time = state.time
        return replace(
            before, found=True, doubtful=doubtful_bits(state), motion=motion, neutral=neutral
        )

    def _spend(self, time: float, size: int) -> None:
        seconds = 0.0 if self._time is None else time - self._time
        self._time = time
        tokens = self._tokens + self._target.rate * max(seconds, 1 / 30) - 8 * size
        self._tokens = clamp(tokens, -1.2 * self._target.deficit, self._target.burst)


def key_frame_numbers(state: FaceState) -> QuantisedFrame:
    """A face quantised without prediction."""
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
        doubtful=doubtful_bits(state),
        motion=motion,
        neutral=values.neutral_of(state, DeadZoneQuantiser()),
    )


def layout_fits(kind: MotionKind, dense: bool, grain: int, face: FaceState) -> bool:
    """Whether `face` can be predicted from numbers of that kind."""
    has_mesh = kind is MotionKind.POINTS and face.mesh is not None
    same_kind = kind is values.kind_of(face) and dense == has_mesh
    return same_kind and abs(values.grain_of(face) - grain) < 1.2


def _can_predict(reference: ReferenceFrame, state: FaceState) -> bool:
    before = reference.numbers
    return not state.found or layout_fits(before.kind, before.dense, before.grain, state)


def doubtful_bits(state: FaceState) -> int:
    return sum(int(low) << point for point, low in enumerate(state.confidence < LOW_CONFIDENCE))
