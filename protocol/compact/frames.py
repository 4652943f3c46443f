"""Whole numbers to compact frames and back. No fraction is used, so all machines agree."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum

from protocol.classic import SEQUENCE_BITS, TIME_BITS
from protocol.compact.range_coder import RangeCoder, RangeDecoder, RangeEncoder, golomb, plain_bits
from protocol.compact.residuals import ONE, ResidualModel
from protocol.messages import ProtocolError
from shared.mesh_basis import MODES
from shared.points import GENERIC_FACE, POINT_COUNT


class MotionKind(IntEnum):
    """What the motion describes. The values are the first bytes of their key frames."""

    POINTS = 2
    SHAPES = 3
    MUSCLES = 4


DELTA = 0x80
"""The bit that is set in a delta frame's first byte."""
SHORT_SEQUENCE = 128
FURTHEST_REFERENCE = 60
PREVIOUS_CHANCE = 3968
MOST_BYTES = 1024
LARGEST = 1 << 15
GRAIN_BITS = 4
POSE_COUNT = 6
DENSE_COUNT, SPARSE_COUNT = POSE_COUNT + MODES + 4, POSE_COUNT + 2 * POINT_COUNT + 5
WEIGHT_COUNTS = {MotionKind.SHAPES: POSE_COUNT + 2 + 44, MotionKind.MUSCLES: POSE_COUNT + 4 + 16}
FIRST_INTERVAL = 100
FOUND_CHANGED, DOUBT_CHANGED, NEUTRAL_CHANGED, TIME_CHANGED = range(4)


@dataclass(frozen=True)
class QuantisedFrame:
    """All that a compact frame says. `protocol.compact.values` gives them their meaning."""

    sequence: int = 0
    ticks: int = 0
    found: bool = False
    dense: bool = False
    grain: int = 0
    doubtful: int = 0
    motion: Sequence[int] = (0,) * SPARSE_COUNT
    neutral: Sequence[int] = (0,) * GENERIC_FACE.size
    kind: MotionKind = MotionKind.POINTS


@dataclass(frozen=True)
class ReferenceFrame:
    """A frame, and all that was learned on the way to it. Both ends hold the same."""

    numbers: QuantisedFrame
    speed: Sequence[int]
    lately: Sequence[int]
    usually: Sequence[int]
    """How lively each number of the motion has been, over a few frames and over a second."""
    interval: int = FIRST_INTERVAL
    odds: ResidualModel = field(default_factory=ResidualModel.first)

    @classmethod
    def starting(cls, numbers: QuantisedFrame) -> "ReferenceFrame":
        lively = [4 * ONE // (4 + place) for place in range(len(numbers.motion))]
        return cls(numbers, [0] * len(lively), lively, lively)

    def prediction(self, distance: int) -> list[int]:
        """Of the motion `distance` frames on. Only over one frame is speed worth following."""
        motion = self.numbers.motion
        if distance > 1:
            return list(motion)
        return [now + _half(speed) for now, speed in zip(motion, self.speed, strict=True)]


def pack_key(numbers: QuantisedFrame) -> tuple[bytes, ReferenceFrame]:
    writer = RangeEncoder()
    reference = _key(writer, numbers)
    return bytes([numbers.kind]) + writer.finish(), reference


def pack_delta(numbers: QuantisedFrame, reference: ReferenceFrame) -> tuple[bytes, ReferenceFrame]:
    writer = RangeEncoder()
    distance = _distance(
        writer, (numbers.sequence - reference.numbers.sequence) % (1 << SEQUENCE_BITS)
    )
    reference = _delta(writer, reference, distance, numbers)
    return bytes([DELTA | numbers.sequence % SHORT_SEQUENCE]) + writer.finish(), reference


def unpack(frame: bytes, held: Callable[[int], ReferenceFrame | None]) -> ReferenceFrame:
    """`held` gives the frame, if it came, whose sequence number ends in these seven bits."""
    if not 0 < len(frame) <= MOST_BYTES or not (frame[0] in tuple(MotionKind) or frame[0] & DELTA):
        raise ProtocolError("a frame is of no known kind")
    reader = RangeDecoder(frame[1:])
    if not frame[0] & DELTA:
        result = _key(reader, QuantisedFrame(kind=MotionKind(frame[0])))
    else:
        distance = _distance(reader, 1)
        reference = held((frame[0] - distance) % SHORT_SEQUENCE)
        if reference is None or distance > FURTHEST_REFERENCE:
            raise ProtocolError("a frame refers to one that never came")
        result = _delta(reader, reference, distance, reference.numbers)
    reader.finish()
    if max(map(abs, [*result.numbers.motion, *result.numbers.neutral])) > LARGEST:
        raise ProtocolError("a frame is out of range")
    return result


def still_numbers(coder: RangeCoder, values: Sequence[int], count: int, lively: int) -> list[int]:
    """`count` numbers that are predicted by nothing, and mostly shrink along the list."""
    expected = [4 * lively // (4 + place) + ONE for place in range(count)]
    padded = [*values, *[0] * count][:count]
    return ResidualModel.first().residuals(coder, expected, [0] * count, padded)


# Each of the next three serves a writer and a reader alike.
# Of a reader's `wanted`, only `kind` counts.


def _key(coder: RangeCoder, wanted: QuantisedFrame) -> ReferenceFrame:
    sequence = plain_bits(coder, SEQUENCE_BITS, wanted.sequence)
    ticks = plain_bits(coder, TIME_BITS, wanted.ticks)
    if wanted.kind is not MotionKind.POINTS:
        grain = plain_bits(coder, GRAIN_BITS, wanted.grain)
        motion = still_numbers(coder, wanted.motion, WEIGHT_COUNTS[wanted.kind], 8 * ONE)
        return ReferenceFrame.starting(
            QuantisedFrame(
                sequence, ticks, found=True, grain=grain, motion=motion, kind=wanted.kind
            )
        )
    if not plain_bits(coder, 1, wanted.found):
        return ReferenceFrame.starting(QuantisedFrame(sequence, ticks))
    dense = bool(plain_bits(coder, 1, wanted.dense))
    grain = plain_bits(coder, GRAIN_BITS, wanted.grain)
    doubtful = plain_bits(coder, POINT_COUNT, wanted.doubtful)
    motion = still_numbers(coder, wanted.motion, DENSE_COUNT if dense else SPARSE_COUNT, 8 * ONE)
    neutral = still_numbers(coder, wanted.neutral, GENERIC_FACE.size, 0)
    return ReferenceFrame.starting(
        QuantisedFrame(sequence, ticks, True, dense, grain, doubtful, motion, neutral)
    )


def _distance(coder: RangeCoder, wanted: int) -> int:
    return 2 + golomb(coder, max(0, wanted - 2)) if coder.bit(PREVIOUS_CHANCE, wanted > 1) else 1


def _delta(
    coder: RangeCoder, reference: ReferenceFrame, distance: int, wanted: QuantisedFrame
) -> ReferenceFrame:
    before, odds = reference.numbers, ResidualModel(list(reference.odds.chances))
    passed = distance * reference.interval
    late = (wanted.ticks - before.ticks) % (1 << TIME_BITS) - passed
    if odds.flag(coder, TIME_CHANGED, late != 0):
        size = 1 + golomb(coder, max(0, abs(late) - 1))
        passed += -size if plain_bits(coder, 1, late < 0) else size
    # Halfway, so that a camera's jitter is not followed; rounded toward the newer interval.
    gain = passed // distance - reference.interval
    interval = max(0, reference.interval + (gain + (gain > 0)) // 2)
    numbers = replace(
        before,
        sequence=(before.sequence + distance) % (1 << SEQUENCE_BITS),
        ticks=(before.ticks + passed) % (1 << TIME_BITS),
        found=before.found != odds.flag(coder, FOUND_CHANGED, wanted.found != before.found),
    )
    if not numbers.found:
        return replace(reference, numbers=numbers, interval=interval, odds=odds)

    doubtful, neutral = before.doubtful, before.neutral
    if odds.flag(coder, DOUBT_CHANGED, wanted.doubtful != doubtful):
        for point in range(POINT_COUNT):
            bit = 1 << point
            doubtful ^= bit * coder.bit(
                _DOUBT_KEPT[point], bool((wanted.doubtful ^ doubtful) & bit)
            )
    if odds.flag(coder, NEUTRAL_CHANGED, list(wanted.neutral) != list(neutral)):
        drift = odds.residuals(
            coder, [ONE // 4] * len(neutral), [0] * len(neutral), _less(wanted.neutral, neutral)
        )
        neutral = [value + step for value, step in zip(neutral, drift, strict=True)]

    predicted, reach = reference.prediction(distance), min(distance, 4)
    history = list(zip(reference.lately, reference.usually, strict=True))
    lively = [reach * (lately + usually) // 2 + 1 for lately, usually in history]
    misses = odds.residuals(coder, lively, reference.speed, _less(wanted.motion, predicted))
    motion = [value + miss for value, miss in zip(predicted, misses, strict=True)]
    sizes = [ONE * min(abs(miss), 64) // reach for miss in misses]
    return ReferenceFrame(
        replace(numbers, doubtful=doubtful, motion=motion, neutral=neutral),
        _less(motion, before.motion) if distance == 1 else [0] * len(motion),
        [(3 * lately + size) // 4 for (lately, _), size in zip(history, sizes, strict=True)],
        [(31 * usually + size) // 32 for (_, usually), size in zip(history, sizes, strict=True)],
        interval,
        odds,
    )


# The irises come into doubt with every blink.
_DOUBT_KEPT = [1024 if point in (8, 9) else 3968 for point in range(POINT_COUNT)]


def _less(values: Sequence[int], others: Sequence[int]) -> list[int]:
    return [value - other for value, other in zip(values, others, strict=True)]


def _half(value: int) -> int:
    """Rounded toward zero."""
    return (value + (value < 0)) // 2
