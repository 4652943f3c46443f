"""A run's bytes, as docs/compact.md specifies them: one range-coded stream.

Parsing depends only on the run's context, an acknowledged run, so no loss prevents it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from protocol.classic import SEQUENCE_BITS, TIME_BITS
from protocol.compact.frames import GRAIN_BITS, LARGEST, POSE_COUNT, MotionKind
from protocol.compact.range_coder import (
    PROBABILITY_HALF,
    RangeCoder,
    RangeDecoder,
    RangeEncoder,
    golomb,
    plain_bits,
)
from protocol.compact.residuals import ONE, ResidualModel
from protocol.compact.runs.prediction import (
    CHECKPOINT_FRAMES,
    FINE,
    INTERVAL_ONE,
    TICK_PERIOD,
    Layout,
    Role,
    Run,
    RunState,
)
from protocol.messages import ProtocolError
from shared.points import GENERIC_FACE, IRISES, POINT_COUNT

MOST_FRAMES = 16
MOST_BYTES = 16384
SHORT_BITS = 8
"""Of a sequence number in short form."""
FURTHEST_AHEAD = 96
"""Frames by which a short sequence number may pass the newest that the decoder has."""
TIME_STEP = 10
"""Ticks: the precision of times that are predicted."""
# Probabilities that a flag is clear, out of 4096.
HARDLY_EVER = 4032
RARELY = 3840
SOMETIMES = 3584
OFTEN = 2816
_LAYOUTS = (
    (MotionKind.POINTS, False),
    (MotionKind.POINTS, True),
    (MotionKind.SHAPES, False),
    (MotionKind.MUSCLES, False),
)
_DOUBT_KEPT = [1024 if point in np.r_[IRISES] else 3968 for point in range(POINT_COUNT)]


@dataclass(frozen=True)
class Held:
    """What the decoder has for parsing a run."""

    newest: int
    """The highest sequence number so far."""
    by_last_frame: Mapping[int, RunState]
    by_checkpoint: Mapping[int, RunState]


def pack(run: Run, context: RunState | None, *, is_short: bool) -> bytes:
    """`context` is a checkpoint if the run is chained, and else its reference."""
    coder = RangeEncoder()
    coder.bit(RARELY, not run.is_chained)
    if coder.bit(HARDLY_EVER, not is_short or context is None):
        plain_bits(coder, SEQUENCE_BITS, run.first)
        coder.bit(PROBABILITY_HALF, context is not None)
    else:
        plain_bits(coder, SHORT_BITS, run.first)
    if context is not None and run.is_chained:
        age = run.first // CHECKPOINT_FRAMES - context.run.last // CHECKPOINT_FRAMES
        _code_age(coder, age)
    elif context is not None:
        _code_golomb(coder, 4, run.first - 1 - context.run.last)
    _code_body(coder, run, context)
    return coder.finish() or b"\0"


def unpack(data: bytes, held: Held) -> Run | None:
    """None if its context is not held."""
    if not 0 < len(data) <= MOST_BYTES:
        raise ProtocolError("a run of frames is empty or too long")
    coder = RangeDecoder(data)
    run = Run(is_chained=not coder.bit(RARELY, False))
    if coder.bit(HARDLY_EVER, False):
        bits, highest = SEQUENCE_BITS, held.newest + (1 << SEQUENCE_BITS - 1)
        number, has_context = plain_bits(coder, bits, 0), coder.bit(PROBABILITY_HALF, False)
    else:
        bits, highest = SHORT_BITS, held.newest + FURTHEST_AHEAD
        number, has_context = plain_bits(coder, bits, 0), True
    run.first, context = highest - (highest - number) % (1 << bits), None
    if run.is_chained:
        run.reference = run.first - 1
        if has_context:
            context = held.by_checkpoint.get(run.first // CHECKPOINT_FRAMES - _code_age(coder, 0))
    elif has_context:
        run.reference = run.first - 1 - _code_golomb(coder, 4, 0)
        context = held.by_last_frame.get(run.reference)
    if has_context and (context is None or context.run.last >= run.first):
        return None
    _code_body(coder, run, context)
    coder.finish()
    return run


def set_times(run: Run, context: RunState | None, ticks: Sequence[int]) -> None:
    """Gives the run the nearest times that it can carry."""
    run.ticks = ticks
    _code_times(_NoCoder(), run, context, len(ticks))


class _NoCoder:
    def bit(self, probability_of_zero: int, value: bool) -> bool:
        return value


# The rest both encode and decode, depending on `coder`. Decoding fills in `run`.


def _code_body(coder: RangeCoder, run: Run, context: RunState | None) -> None:
    if context is None:
        layout = run.layout
        kind, dense = _LAYOUTS[plain_bits(coder, 2, _LAYOUTS.index((layout.kind, layout.dense)))]
        run.layout = Layout(kind, dense, plain_bits(coder, GRAIN_BITS, layout.grain))
    else:
        run.layout = context.run.layout
    known = context or RunState.fresh(run.layout)
    count = len(known.run.ticks)
    if coder.bit(SOMETIMES, len(run.ticks) != count):
        count = 1 + _code_golomb(coder, 1, max(0, len(run.ticks) - 1))
    if count > MOST_FRAMES:
        raise ProtocolError("a run has too many frames")
    _code_times(coder, run, context, count)
    if coder.bit(HARDLY_EVER if all(known.run.found) else PROBABILITY_HALF, not all(run.found)):
        run.found = [coder.bit(OFTEN, each) for each in run.found or [False] * count]
    else:
        run.found = [True] * count
    had = known.run.has_redundancy
    run.has_redundancy = had != coder.bit(HARDLY_EVER, run.has_redundancy != had)
    if not any(run.found):
        return
    if run.layout.kind is MotionKind.POINTS:
        _code_doubts(coder, run, known.run.doubtful[-1] if known.run.doubtful else 0)
        if coder.bit(RARELY, bool(run.drift)):
            size = ONE if run.reference is None else ONE // 4
            run.drift = _code_numbers(coder, [size] * GENERIC_FACE.size, run.drift)
    _code_motion(coder, run, known)
    if run.is_chained:
        _code_openings(coder, run)
    if run.is_chained and run.has_redundancy:
        sizes = known.forward_sizes[:POSE_COUNT] // (4 * FINE) + 6
        run.redundancy = _code_numbers(coder, sizes.tolist(), run.redundancy)


def _code_times(coder: RangeCoder, run: Run, context: RunState | None, count: int) -> None:
    wanted, known = run.ticks or [0] * count, context or RunState.fresh(run.layout)
    before, interval = known.run.ticks[-1], known.run.interval
    start_size, gap_size = known.time_sizes
    if context is None:
        ticks, start_error = [plain_bits(coder, TIME_BITS, wanted[0])], 0
    else:
        expected = (run.first - context.run.last) * interval
        time, start_error = _code_time(coder, before, expected, start_size, wanted[0])
        ticks = [time]
    gap_error = 0
    for each in wanted[1:]:
        time, error = _code_time(coder, ticks[-1], interval, gap_size, each)
        ticks.append(time)
        gap_error = max(gap_error, error)
    run.ticks, run.time_errors = ticks, (start_error, gap_error)
    if context is not None:
        elapsed = (ticks[-1] - before) % TICK_PERIOD
        run.interval = INTERVAL_ONE * elapsed // (run.last - context.run.last)


def _code_time(
    coder: RangeCoder, before: int, expected: int, usual_error: int, wanted: int
) -> tuple[int, int]:
    """A time that is about `expected` after `before`, and its distance from that in steps."""
    step = INTERVAL_ONE * TIME_STEP
    predicted = before + (expected + step // 2) // step * TIME_STEP
    miss = (wanted - predicted + TICK_PERIOD // 2) % TICK_PERIOD - TICK_PERIOD // 2
    error = (miss + TIME_STEP // 2) // TIME_STEP
    if coder.bit(max(512, HARDLY_EVER * ONE // (ONE + usual_error)), error != 0):
        order = min((usual_error // (2 * ONE)).bit_length(), 8)
        size = 1 + _code_golomb(coder, order, max(0, abs(error) - 1))
        error = -size if coder.bit(PROBABILITY_HALF, error < 0) else size
    else:
        error = 0
    return (predicted + error * TIME_STEP) % TICK_PERIOD, min(abs(error), 64)


def _code_doubts(coder: RangeCoder, run: Run, doubtful: int) -> None:
    wanted, run.doubtful = run.doubtful or [0] * sum(run.found), []
    for number, each in enumerate(wanted):
        if coder.bit(HARDLY_EVER if number else SOMETIMES, each != doubtful):
            for point, kept in enumerate(_DOUBT_KEPT):
                doubtful ^= coder.bit(kept, bool((each ^ doubtful) >> point & 1)) << point
        run.doubtful = [*run.doubtful, doubtful]


def _code_motion(coder: RangeCoder, run: Run, context: RunState) -> None:
    order, wanted = run.coding_order(), run.residuals
    run.residuals, forward, between = [], context.forward_sizes // FINE, None
    for number, (role, *_) in enumerate(order):
        if role is Role.INTRA:
            sizes = 32 * ONE // (4 + np.arange(run.layout.count)) + ONE
        elif role is Role.REFRESH:
            sizes = 2 * forward + 96
        elif role is Role.FORWARD:
            sizes = forward + 6
        else:
            if between is None:
                # A number that was hard to predict forward is likely to be so in between.
                missed = np.minimum(np.abs(run.residuals[-1]), 8)
                usual = context.between_sizes // FINE + forward // 64 + 1
                between = usual * ONE * (1 + 2 * missed) // (ONE + 2 * forward) + 1
            sizes = between
        run.residuals.append(_code_numbers(coder, sizes.tolist(), wanted[number] if wanted else ()))


def _code_numbers(coder: RangeCoder, sizes: list[int], wanted: Sequence[int]) -> list[int]:
    zeros = [0] * len(sizes)
    numbers = ResidualModel.first().residuals(coder, sizes, zeros, wanted or zeros)
    if max(numbers) > 4 * LARGEST or min(numbers) < -4 * LARGEST:
        raise ProtocolError("a run of frames is out of range")
    return numbers


def _code_openings(coder: RangeCoder, run: Run) -> None:
    right, left, lips = run.openings
    right = _code_unary(coder, (3328, PROBABILITY_HALF, PROBABILITY_HALF), right)
    if coder.bit(RARELY if right == 0 else OFTEN, left != right):
        left = _code_unary(coder, (PROBABILITY_HALF,) * 3, left)
    else:
        left = right
    run.openings = right, left, _code_unary(coder, (PROBABILITY_HALF,) * 15, lips)


def _code_age(coder: RangeCoder, age: int) -> int:
    """How many checkpoints back the context is."""
    return _code_unary(coder, (512, *[PROBABILITY_HALF] * 15), age)


def _code_unary(coder: RangeCoder, stops: Sequence[int], value: int) -> int:
    """A number up to `len(stops)`, which are the probabilities that it ends at 0, 1 and so on."""
    for number, stop in enumerate(stops):
        if not coder.bit(stop, value > number):
            return number
    return len(stops)


def _code_golomb(coder: RangeCoder, order: int, value: int) -> int:
    return golomb(coder, value >> order) << order | plain_bits(coder, order, value)
