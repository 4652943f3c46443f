"""Loss concealment: keeping the face moving, and plausible, until a refresh comes.

The runs after a lost one are applied to a guess of its last face, so they are off by what moved in
it. The next run repeats the head's movement coarsely. But an offset would also leave the lids shut
after a lost blink, so each chained run says how open its lids and lips are, and the guess is
corrected to agree, as by a Kalman filter's update.
"""

from collections import deque
from dataclasses import replace
from functools import cache

import numpy as np

from protocol.compact import muscles, shapes, values
from protocol.compact.frames import POSE_COUNT, MotionKind
from protocol.compact.runs.prediction import (
    INTERVAL_ONE,
    REDUNDANCY_STEP,
    TICK_PERIOD,
    Integers,
    Layout,
    Run,
    RunState,
    extrapolation,
    reconstruct,
)
from shared.arrays import Floats
from shared.mesh import ROW
from shared.mesh_basis import MODES, mesh_basis

LEVEL_STEPS = np.array([0.25, 0.25, 0.04])
"""Of the right and left closure, from 0 to 1, and of the lip gap, in eye spans."""
HIGHEST_LEVELS = np.array([3, 3, 15])
LEAST_OPENINGS = np.array([-0.2, -0.2, -0.005])
"""A concealed face's eyes are no wider, and its lips no tighter, than this."""
OPEN_JAW_GAP = 0.4
"""The lip gap that stands for a weight of 1 on the jaw, in eye spans."""
LONGEST_GAP_TICKS = 1800
"""After a longer gap between runs there is nothing to guess from, and the face is held."""
REMEMBERED_STEPS = 48
"""How many runs' movements show which numbers move together."""
CORRECTION_SCALES = np.linspace(1, 3, 11)


def opening_levels(layout: Layout, motion: Integers) -> list[int]:
    gradients, at_zero = _openings(layout.kind, layout.dense)
    levels = (gradients @ motion + at_zero) // LEVEL_STEPS
    return [int(each) for each in np.minimum(np.maximum(levels, 0), HIGHEST_LEVELS)]


class Concealer:
    def __init__(self) -> None:
        self._shown: RunState | None = None
        self._steps: deque[Integers] = deque(maxlen=REMEMBERED_STEPS)

    def follow(self, state: RunState) -> None:
        """Takes each run that is shown, as the start of the next guess."""
        shown = self._shown
        if shown and state.run.last < shown.run.last:
            return
        if shown and shown.run.layout != state.run.layout:
            self._steps.clear()
        self._steps.append(state.step)
        self._shown = state

    def conceal(self, run: Run) -> tuple[list[Integers], RunState] | None:
        """As `reconstruct`, for a run whose reference is missing. None if it cannot be guessed."""
        if (before := self._guess_reference(run)) is None:
            return None
        motions, after = reconstruct(run, before)
        if not motions:
            return motions, after
        levels = np.array(run.openings)
        lowest = np.where(levels > 0, levels * LEVEL_STEPS, LEAST_OPENINGS)
        highest = np.where(levels < HIGHEST_LEVELS, (levels + 1) * LEVEL_STEPS, (1.1, 1.1, 1.0))
        offset = self._correction(after, after.motion, lowest, highest)
        motions = [each + offset for each in motions]
        for each in motions[:-1]:
            each += self._correction(after, each, LEAST_OPENINGS, np.full(3, np.inf))
        return motions, replace(after, motion=motions[-1])

    def _guess_reference(self, run: Run) -> RunState | None:
        shown = self._shown
        if shown is None or shown.run.layout != run.layout or shown.run.last >= run.first:
            return None
        if shown.run.last == run.reference:
            return shown
        gap = (run.ticks[0] - shown.run.ticks[-1]) % TICK_PERIOD
        if gap > LONGEST_GAP_TICKS or (any(run.found) and not shown.run.found[-1]):
            return None
        missed = max(0, gap - run.interval // INTERVAL_ONE)
        moved = extrapolation(shown.step, shown.step_ticks, missed)
        moved[:POSE_COUNT] += REDUNDANCY_STEP * np.array(run.redundancy)
        ticks = [(shown.run.ticks[-1] + missed) % TICK_PERIOD]
        return replace(
            shown,
            run=replace(shown.run, ticks=ticks),
            motion=shown.motion + moved,
            step=moved,
            step_ticks=max(missed, 1),
        )

    def _correction(
        self, state: RunState, motion: Integers, lowest: Floats, highest: Floats
    ) -> Integers:
        """The likeliest change of expression that brings the openings within their limits."""
        gradients, at_zero = _openings(state.run.layout.kind, state.run.layout.dense)
        openings = gradients @ motion + at_zero
        miss = np.clip(openings, lowest, highest) - openings
        miss += np.sign(miss) * LEVEL_STEPS / 4  # the truth is inside the limits, not on them
        if _lips_unmeasured(state.run.layout, motion):
            miss[2] = 0
        if not miss.any():
            return np.zeros_like(motion)
        steps = np.clip([*self._steps, state.step], -32, 32).astype(float)
        steps[:, :POSE_COUNT] = 0
        # The covariance of recent steps times the gradients, with a prior for what has not moved.
        prior = 64 / (4 + np.arange(len(motion)))
        spread = (gradients @ steps.T) @ steps + gradients * prior
        change = np.linalg.solve(spread @ gradients.T, miss) @ spread
        # Rounding drops the many small parts of the change, so a larger one may come nearer.
        candidates = np.rint(np.outer(CORRECTION_SCALES, change))
        left = np.abs((candidates @ gradients.T - miss) / LEVEL_STEPS).sum(axis=1)
        return np.asarray(candidates[left.argmin()], np.int64)


def _lips_unmeasured(layout: Layout, motion: Integers) -> bool:
    is_sparse = layout.kind is MotionKind.POINTS and not layout.dense
    return is_sparse and bool(motion[-1] <= values.NOT_MEASURED / 2)


@cache
def _openings(kind: MotionKind, dense: bool) -> tuple[Floats, Floats]:
    """The two closures and the lip gap as a linear function of motion: its matrix and constant."""
    gradients = np.zeros((3, Layout(kind, dense).count))
    at_zero: Floats = np.zeros(3)
    if kind is MotionKind.SHAPES:
        gradients[0, 8:10] = gradients[1, 8] = shapes.STEP
        gradients[2, 6] = OPEN_JAW_GAP * shapes.FINE_STEP
    elif kind is MotionKind.MUSCLES:
        gradients[0, 6:8] = gradients[1, 6] = muscles.CLOSURE_STEP
        gradients[2, 8] = OPEN_JAW_GAP * muscles.JAW_STEP
    elif dense:
        at_zero = _mesh_openings(np.zeros(MODES))
        for mode, weights in enumerate(np.diag(values.MODE_STEPS)):
            gradients[:, POSE_COUNT + mode] = _mesh_openings(weights) - at_zero
        gradients[0, -2] = gradients[1, -1] = values.CLOSURE_STEP
    else:
        gradients[0, -3] = gradients[1, -2] = values.CLOSURE_STEP
        gradients[2, -1] = values.GAP_STEP
    return gradients, at_zero


def _mesh_openings(weights: Floats) -> Floats:
    measured = mesh_basis().points(mesh_basis().mesh(weights))
    upper, lower = measured[[ROW["lip_inside_upper"], ROW["lip_inside_lower"]], 1]
    return np.append(values.eyes_in(measured)[2:], upper - lower)
