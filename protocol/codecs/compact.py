"""The compact and muscle codecs, which predict each frame from an acknowledged one."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from protocol.codecs.codec import Codec, Known
from protocol.compact import frames, values
from protocol.compact.encoder import LOW_RATE_TARGET, USUAL_TARGET, CompactEncoder
from protocol.compact.runs.encoder import RunEncoder
from shared.arrays import Floats
from shared.face import FaceState
from shared.muscles.anatomy import MUSCLES
from shared.muscles.fitting import activations_in


class CompactCodec(Codec):
    FIRST_BYTES = frozenset([*frames.MotionKind, *range(frames.DELTA, 256)])
    FRAME_BYTES = 18, 9
    CARRIES_NEUTRAL = True
    RATE_TARGET = USUAL_TARGET
    RUN_RATE = 1500.0
    """Bits a second, for 30 frames a second in runs of two."""

    def __init__(self) -> None:
        self._encoder = CompactEncoder(self.RATE_TARGET)
        self._run_encoder = RunEncoder(self.RUN_RATE)
        self._decoded: frames.ReferenceFrame | None = None
        self._references: dict[int, tuple[int, frames.ReferenceFrame | None]] = {}
        """Unwrapped sequence numbers and their frames, by the numbers' low seven bits."""

    def encode(self, state: FaceState, sequence: int, follows: bool) -> bytes:
        return self._encoder.encode(self._as_sent(state), sequence, follows)

    def encode_run(self, states: Sequence[FaceState], sequence: int) -> bytes:
        """`sequence` is the first frame's."""
        return self._run_encoder.encode([self._as_sent(each) for each in states], sequence)

    def delivered(self, sequence: int) -> None:
        self._encoder.delivered(sequence)
        self._run_encoder.delivered(sequence)

    def lost(self, sequence: int) -> None:
        self._run_encoder.lost(sequence)

    def decode(self, frame: bytes, known: Known) -> tuple[int, FaceState]:
        self._decoded = frames.unpack(frame, partial(self._reference, known.newest))
        numbers = self._decoded.numbers
        return numbers.sequence, values.state_of(numbers, known.picture, known.trim)

    def accepted(self, sequence: int, behind: int) -> None:
        if behind < frames.SHORT_SEQUENCE:
            self._references[sequence % frames.SHORT_SEQUENCE] = sequence, self._decoded

    def _as_sent(self, state: FaceState) -> FaceState:
        muscles = self._muscles(state)
        return state if muscles is state.muscles else replace(state, muscles=muscles)

    def _muscles(self, state: FaceState) -> Floats | None:
        """The activations to send in place of the points."""
        return None

    def _reference(self, newest: int, short_sequence: int) -> frames.ReferenceFrame | None:
        sequence, reference = self._references.get(short_sequence, (0, None))
        # A frame from before the short numbers wrapped must not be mistaken for a lost one.
        return reference if newest - sequence < frames.SHORT_SEQUENCE * 3 // 4 else None


class MuscleCodec(CompactCodec):
    FRAME_BYTES = 14, 7
    FALLBACK = "compact"
    RATE_TARGET = LOW_RATE_TARGET
    RUN_RATE = 850.0

    def __init__(self) -> None:
        super().__init__()
        self._activations: Floats = np.zeros(len(MUSCLES))

    def _muscles(self, state: FaceState) -> Floats | None:
        if not state.found:
            return None
        self._activations = activations_in(state, self._activations)
        return self._activations
