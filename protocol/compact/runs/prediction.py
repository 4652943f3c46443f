"""From a run's residuals to its frames, as docs/compact.md specifies it, in integers alone.

A run's last face is predicted from the run before. The faces between are interpolated from both
sides, like a video codec's B-frames.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from enum import Enum
from functools import cache

import numpy as np
from numpy.typing import NDArray

from protocol.classic import TIME_BITS
from protocol.compact.frames import (
    DENSE_COUNT,
    FIRST_INTERVAL,
    POSE_COUNT,
    SPARSE_COUNT,
    WEIGHT_COUNTS,
    MotionKind,
)
from protocol.compact.residuals import ONE
from shared.points import GENERIC_FACE

Integers = NDArray[np.int64]

TICK_PERIOD = 1 << TIME_BITS
INTERVAL_ONE = 16
"""An interval of one tick, in fixed point."""
CHECKPOINT_FRAMES = 32
"""A run that holds a multiple of this sequence number is a checkpoint."""
AVERAGED_RUNS = 32
"""The span of the moving averages of residual magnitudes."""
FINE = 16
"""Those averages are kept this many times finer than the residual coder's magnitudes."""
LARGEST_AVERAGED = 16
"""In quantiser steps. A larger residual counts as this."""
KEPT_SPEED = 6
"""How much of the pose's speed is predicted to last, in sixteenths."""
REDUNDANCY_STEP = 3
"""The precision of `Run.redundancy`, in quantiser steps."""


class Role(Enum):
    """How a face is predicted."""

    INTRA = "not at all"
    REFRESH = "from an acknowledged run"
    FORWARD = "from the face before, and its speed"
    BETWEEN = "from a face on each side"


@dataclass(frozen=True)
class Layout:
    """What the numbers of motion mean. Only a key run changes it."""

    kind: MotionKind = MotionKind.POINTS
    dense: bool = False
    grain: int = 0

    @property
    def count(self) -> int:
        return WEIGHT_COUNTS.get(self.kind, DENSE_COUNT if self.dense else SPARSE_COUNT)


@dataclass
class Run:
    """What a run's bytes hold. It can be parsed without the run that it is predicted from."""

    first: int = 0
    """Its first frame's sequence number, unwrapped."""
    reference: int | None = None
    """The last frame of the run that it is predicted from. None in a key run."""
    is_chained: bool = False
    """Whether that is simply the run before, which may have been lost."""
    layout: Layout = Layout()
    ticks: Sequence[int] = ()
    found: Sequence[bool] = ()
    doubtful: Sequence[int] = ()
    """For each frame that has a face."""
    drift: Sequence[int] = ()
    """The change of the neutral face, if there is any."""
    residuals: list[Sequence[int]] = field(default_factory=list)
    """In the order of `coding_order`."""
    openings: Sequence[int] = (0, 0, 0)
    """Coarse levels of the last face's lids and lips, for concealment."""
    has_redundancy: bool = True
    redundancy: Sequence[int] = (0,) * POSE_COUNT
    """A coarse copy of the pose's forward residuals in the run before, for concealment."""
    interval: int = INTERVAL_ONE * FIRST_INTERVAL
    """The mean time between frames since its context."""
    time_errors: tuple[int, int] = (0, 0)
    """How far its first frame's time was from the predicted one, and its other frames' at most."""

    @property
    def last(self) -> int:
        return self.first + len(self.ticks) - 1

    @property
    def checkpoint(self) -> int | None:
        number = self.last // CHECKPOINT_FRAMES
        return number if number * CHECKPOINT_FRAMES >= self.first else None

    def coding_order(self) -> tuple[tuple[Role, int, int, int], ...]:
        """Each face's role and place, and the places of the faces that predict it.

        Places count the run's faces from 1. The reference is at 0.
        """
        start = Role.INTRA if self.reference is None else Role.REFRESH
        return _coding_order(sum(self.found), None if self.is_chained else start)


@dataclass(frozen=True, eq=False)
class RunState:
    """What a run leaves for later ones: a reference for values, and a context for parsing."""

    run: Run
    motion: Integers
    neutral: Integers
    step: Integers
    """The last forward prediction's change of motion, over `step_ticks`."""
    step_ticks: int
    forward_sizes: Integers
    between_sizes: Integers
    """Moving averages of each number's residual magnitude, in the two roles."""
    time_sizes: tuple[int, int] = (0, 0)
    """Moving averages of `Run.time_errors`."""
    averaged: int = 2
    """How many runs the averages span so far."""

    @staticmethod
    @cache
    def fresh(layout: Layout) -> "RunState":
        zeros = np.zeros(layout.count, np.int64)
        sizes = FINE * 10 * ONE // (6 + np.arange(layout.count, dtype=np.int64))
        run = Run(layout=layout, ticks=[0], found=[False])
        neutral = np.zeros(GENERIC_FACE.size, np.int64)
        return RunState(run, zeros, neutral, zeros, 1, sizes, sizes // 8)


ResidualSource = Callable[[Role, int, Integers], Sequence[int]]
"""Gives a face's residuals, from its role, its place and its prediction."""


def reconstruct(
    run: Run, before: RunState, quantise: ResidualSource | None = None
) -> tuple[list[Integers], RunState]:
    """The motion of the run's faces, and its state. With `quantise`, it fills `run.residuals`."""
    start = before.run.ticks[-1]
    times = [
        0,
        *((t - start) % TICK_PERIOD for t, f in zip(run.ticks, run.found, strict=True) if f),
    ]
    motions = [before.motion] * len(times)
    step, step_ticks = before.step, before.step_ticks
    sizes = {Role.FORWARD: before.forward_sizes, Role.BETWEEN: before.between_sizes}
    for number, (role, place, earlier, later) in enumerate(run.coding_order()):
        predicted, elapsed = motions[earlier], (times[place] - times[earlier]) % TICK_PERIOD
        if role is Role.FORWARD:
            predicted = predicted + extrapolation(step, step_ticks, elapsed)
        elif role is Role.BETWEEN:
            span = max((times[later] - times[earlier]) % TICK_PERIOD, elapsed, 1)
            predicted = predicted + _rounded((motions[later] - predicted) * elapsed, span)
        if quantise:
            run.residuals.append(quantise(role, place, predicted))
        residuals = np.array(run.residuals[number], np.int64)
        motions[place] = predicted + residuals
        if role is Role.FORWARD:
            step, step_ticks = motions[place] - motions[earlier], max(elapsed, 1)
        elif role is not Role.BETWEEN:
            step = np.zeros_like(step)
        if role in sizes:
            size = FINE * ONE * np.minimum(np.abs(residuals), LARGEST_AVERAGED)
            sizes[role] = sizes[role] + (size - sizes[role]) // before.averaged
    start_size, gap_size = (
        (3 * size + ONE * error) // 4
        for size, error in zip(before.time_sizes, run.time_errors, strict=True)
    )
    return motions[1:], RunState(
        run,
        motions[-1],
        before.neutral + np.array(run.drift) if run.drift else before.neutral,
        step,
        step_ticks,
        sizes[Role.FORWARD],
        sizes[Role.BETWEEN],
        (start_size, gap_size),
        min(before.averaged + 1, AVERAGED_RUNS),
    )


def extrapolation(step: Integers, step_ticks: int, elapsed: int) -> Integers:
    """How far the numbers go on in `elapsed` ticks. Only the pose keeps any speed."""
    moved = _rounded(step * (min(elapsed, 2 * step_ticks) * KEPT_SPEED), 16 * step_ticks)
    moved[POSE_COUNT:] = 0
    return moved


def _rounded(values: Integers, divisor: int) -> Integers:
    """The nearest quotient. Halves go toward zero."""
    return np.asarray((2 * values + divisor - (values > 0)) // (2 * divisor))


@cache
def _coding_order(faces: int, start: Role | None) -> tuple[tuple[Role, int, int, int], ...]:
    def halves(earlier: int, later: int) -> list[tuple[Role, int, int, int]]:
        if (middle := (earlier + later) // 2) == earlier:
            return []
        first = Role.BETWEEN, middle, earlier, later
        return [first, *halves(earlier, middle), *halves(middle, later)]

    order = [(start, 1, 0, 0)] if start and faces else []
    if faces > (known := len(order)):
        order += [(Role.FORWARD, faces, known, known), *halves(known, faces)]
    return tuple(order)
