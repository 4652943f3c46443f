"""The run encoder: when to chain and when to refresh, quantisation, and rate control."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from protocol.classic import TICKS_PER_SECOND
from protocol.compact import values
from protocol.compact.encoder import doubtful_bits, layout_fits
from protocol.compact.frames import POSE_COUNT, MotionKind
from protocol.compact.runs import bitstream
from protocol.compact.runs.concealment import opening_levels
from protocol.compact.runs.prediction import (
    REDUNDANCY_STEP,
    TICK_PERIOD,
    Integers,
    Layout,
    Role,
    Run,
    RunState,
    reconstruct,
)
from protocol.compact.runs.references import ReferenceTracker
from protocol.compact.values import DeadZoneQuantiser
from shared.arrays import clamp
from shared.face import FaceState

KEY_INTERVAL_SECONDS = 60.0
"""Periodic key runs bound the harm of a false acknowledgement."""
SILENCE_SECONDS = 1.5
"""After this long with no acknowledgement, the runs since may all have been lost."""
BLIND_KEY_SECONDS = 1.0
"""The time between key runs during such a silence, if no run is confirmed."""
NEUTRAL_INTERVAL_SECONDS = 2.0
LEAST_ERROR = 0.8
"""The error left uncorrected while under the target rate, in quantiser steps."""
MOST_ERROR = 1.05
"""The same at the full deficit. A face that is livelier still gets more bits."""
BETWEEN_ERROR = 2.0
"""How much more error an interpolated face may have, since no later run is predicted from it."""
POSE_ERROR = 0.65
"""How much less the pose may have, since the mesh's numbers would have to make up for it."""
BURST = 3000.0
"""The token bucket's size, in bits."""
DEFICIT = 3000.0
"""Bits spent beyond the rate at which the error reaches `MOST_ERROR`."""


class RunEncoder:
    def __init__(self, rate: float) -> None:
        """`rate` is the target in bits a second, for 30 frames a second in runs of two."""
        self._rate = rate
        self._references = ReferenceTracker()
        self._key_time = self._neutral_time = float("-inf")
        self._time: float | None = None
        self._heard_time = 0.0
        self._tokens = 0.0

    def delivered(self, sequence: int) -> None:
        self._references.delivered(sequence)
        self._heard_time = self._time or 0.0

    def lost(self, sequence: int) -> None:
        self._references.lost(sequence)

    def encode(self, states: Sequence[FaceState], sequence: int) -> bytes:
        """`sequence` is the first frame's, counted from 0 without wrapping."""
        if not 0 < len(states) <= bitstream.MOST_FRAMES:
            raise ValueError(f"a run holds 1 to {bitstream.MOST_FRAMES} frames")
        now, faces = states[-1].time, _of_one_kind([each for each in states if each.found])
        if self._time is None:
            self._time = self._heard_time = now
        before, is_chained = self._choose_reference(faces, now)
        run = Run(sequence, before.run.last if before else None, is_chained)
        context = self._references.checkpoint if is_chained else before
        if before is None:
            before = RunState.fresh(_layout_of(faces[-1]) if faces else Layout())
            self._key_time = now
        run.layout, run.found = before.run.layout, [each.found for each in states]
        ticks = [round(each.time * TICKS_PER_SECOND) % TICK_PERIOD for each in states]
        bitstream.set_times(run, context, ticks)
        if faces and run.layout.kind is MotionKind.POINTS:
            run.doubtful = [doubtful_bits(each) for each in faces]
            run.drift = self._drift(run, before, faces[-1])
        after = self._quantise(run, before, faces)
        run.has_redundancy = self._references.expects_loss
        if is_chained:
            run.redundancy = _redundancy(before.run)
            run.openings = opening_levels(run.layout, after.motion)
        is_short = self._references.short_number_suffices(sequence)
        data = bitstream.pack(run, context, is_short=is_short)
        self._references.add(after)
        self._spend(now, len(states), len(data))
        return data

    def _choose_reference(self, faces: list[FaceState], now: float) -> tuple[RunState | None, bool]:
        """The reference, or None for a key run; and whether the run is chained."""
        references, since_key = self._references, abs(now - self._key_time)
        if (newest := references.newest) is None or since_key >= KEY_INTERVAL_SECONDS:
            return None, False
        layout = newest.run.layout
        if faces and not layout_fits(layout.kind, layout.dense, layout.grain, faces[-1]):
            return None, False
        if references.chain_is_broken or references.loss_is_heavy:
            return references.confirmed, False
        is_silent = now - self._heard_time > SILENCE_SECONDS
        if is_silent and references.confirmed:
            return references.confirmed, False
        if is_silent and since_key >= BLIND_KEY_SECONDS:
            return None, False
        return newest, True

    def _drift(self, run: Run, before: RunState, face: FaceState) -> list[int]:
        if run.is_chained and abs(face.time - self._neutral_time) < NEUTRAL_INTERVAL_SECONDS:
            return []
        self._neutral_time = face.time
        known = None if run.reference is None else before.neutral.tolist()
        drift = np.array(values.neutral_of(face, DeadZoneQuantiser(known, 0.5))) - before.neutral
        return drift.tolist() if drift.any() else []

    def _quantise(self, run: Run, before: RunState, faces: list[FaceState]) -> RunState:
        pressure = clamp(-self._tokens / DEFICIT, 0.0, 1.0)
        error = LEAST_ERROR * (MOST_ERROR / LEAST_ERROR) ** pressure

        def residuals(role: Role, place: int, predicted: Integers) -> list[int]:
            allowed = error * BETWEEN_ERROR if role is Role.BETWEEN else error
            known = None if role is Role.INTRA else predicted.tolist()
            quantiser = DeadZoneQuantiser(known, allowed - 0.5, POSE_ERROR * allowed - 0.5)
            motion = values.motion_of(faces[place - 1], run.layout.grain, quantiser)
            return list((np.array(motion) - predicted).tolist())

        return reconstruct(run, before, residuals)[1]

    def _spend(self, time: float, frames: int, size: int) -> None:
        """Half the rate is earned by the frame, so fewer samples a second cost fewer bits."""
        seconds, self._time = time - (self._time or 0.0), time
        earned = self._rate * (max(seconds, 1 / 15) + frames / 30) / 2
        self._tokens = clamp(self._tokens + earned - 8 * size, -DEFICIT, BURST)


def _redundancy(run: Run) -> list[int]:
    forward = run.residuals[0] if run.is_chained and run.residuals else [0] * POSE_COUNT
    return [round(each / REDUNDANCY_STEP) for each in forward[:POSE_COUNT]]


def _layout_of(face: FaceState) -> Layout:
    kind = values.kind_of(face)
    dense = kind is MotionKind.POINTS and face.mesh is not None
    return Layout(kind, dense, round(values.grain_of(face)))


def _of_one_kind(faces: list[FaceState]) -> list[FaceState]:
    """A run has one layout, so if the tracker changes within it, its last face stands in."""
    kinds = [(values.kind_of(each), each.mesh is None) for each in faces]
    return [
        each if kind == kinds[-1] else replace(faces[-1], time=each.time)
        for each, kind in zip(faces, kinds, strict=True)
    ]
