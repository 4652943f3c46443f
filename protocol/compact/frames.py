"""The compact frame's bitstream, as docs/compact.md specifies it.

It uses integer arithmetic alone, so every machine decodes the same numbers.
"""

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
"""A delta frame carries its sequence number modulo this."""
FURTHEST_REFERENCE = 60
"""In frames."""
PREVIOUS_PROBABILITY = 3968
"""That the reference is the previous frame, out of 4096."""
MOST_BYTES = 1024
LARGEST = 1 << 15
"""The largest magnitude of a quantised number."""
GRAIN_BITS = 4
POSE_COUNT = 6
DENSE_COUNT, SPARSE_COUNT = POSE_COUNT + MODES + 4, POSE_COUNT + 2 * POINT_COUNT + 5
WEIGHT_COUNTS = {MotionKind.SHAPES: POSE_COUNT + 2 + 44, MotionKind.MUSCLES: POSE_COUNT + 4 + 16}
FIRST_INTERVAL = 100
"""The frame interval assumed after a key frame, in ticks."""
FOUND_CHANGED, DOUBT_CHANGED, NEUTRAL_CHANGED, TIME_CHANGED = range(4)


@dataclass(frozen=True)
class QuantisedFrame:
    """The integers in a compact frame. `protocol.compact.values` gives them their meaning."""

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
    """A frame with the predictor's and the entropy coder's state. Both ends hold the same."""

    numbers: QuantisedFrame
    speed: Sequence[int]
    short_average: Sequence[int]
    long_average: Sequence[int]
    """Moving averages of each number's residual magnitude, over about 4 and 32 frames."""
    interval: int = FIRST_INTERVAL
    model: ResidualModel = field(default_factory=ResidualModel.first)

    @classmethod
    def starting(cls, numbers: QuantisedFrame) -> "ReferenceFrame":
        magnitudes = [4 * ONE // (4 + place) for place in range(len(numbers.motion))]
        return cls(numbers, [0] * len(magnitudes), magnitudes, magnitudes)

    def prediction(self, distance: int) -> list[int]:
        """The motion `distance` frames later. Speed is extrapolated only over one frame."""
        motion = self.numbers.motion
        if distance > 1:
            return list(motion)
        return [now + _half(speed) for now, speed in zip(motion, self.speed, strict=True)]


def pack_key(numbers: QuantisedFrame) -> tuple[bytes, ReferenceFrame]:
    encoder = RangeEncoder()
    reference = _code_key(encoder, numbers)
    return bytes([numbers.kind]) + encoder.finish(), reference


def pack_delta(numbers: QuantisedFrame, reference: ReferenceFrame) -> tuple[bytes, ReferenceFrame]:
    encoder = RangeEncoder()
    distance = _code_distance(
        encoder, (numbers.sequence - reference.numbers.sequence) % (1 << SEQUENCE_BITS)
    )
    reference = _code_delta(encoder, reference, distance, numbers)
    return bytes([DELTA | numbers.sequence % SHORT_SEQUENCE]) + encoder.finish(), reference


def unpack(frame: bytes, held: Callable[[int], ReferenceFrame | None]) -> ReferenceFrame:
    """`held` looks up a received frame by the low seven bits of its sequence number."""
    if not 0 < len(frame) <= MOST_BYTES or not (frame[0] in tuple(MotionKind) or frame[0] & DELTA):
        raise ProtocolError("a frame is of no known kind")
    decoder = RangeDecoder(frame[1:])
    if not frame[0] & DELTA:
        result = _code_key(decoder, QuantisedFrame(kind=MotionKind(frame[0])))
    else:
        distance = _code_distance(decoder, 1)
        reference = held((frame[0] - distance) % SHORT_SEQUENCE)
        if reference is None or distance > FURTHEST_REFERENCE:
            raise ProtocolError("a frame refers to one that never came")
        result = _code_delta(decoder, reference, distance, reference.numbers)
    decoder.finish()
    if max(map(abs, [*result.numbers.motion, *result.numbers.neutral])) > LARGEST:
        raise ProtocolError("a frame is out of range")
    return result


def _intra_numbers(coder: RangeCoder, values: Sequence[int], count: int, first: int) -> list[int]:
    """Codes `count` numbers without prediction. Their expected magnitude falls from `first`."""
    expected = [4 * first // (4 + place) + ONE for place in range(count)]
    padded = [*values, *[0] * count][:count]
    return ResidualModel.first().residuals(coder, expected, [0] * count, padded)


# The next three both encode and decode, depending on `coder`.
# When they decode, the values in `source` are ignored, except for `kind`.


def _code_key(coder: RangeCoder, source: QuantisedFrame) -> ReferenceFrame:
    sequence = plain_bits(coder, SEQUENCE_BITS, source.sequence)
    ticks = plain_bits(coder, TIME_BITS, source.ticks)
    if source.kind is not MotionKind.POINTS:
        grain = plain_bits(coder, GRAIN_BITS, source.grain)
        motion = _intra_numbers(coder, source.motion, WEIGHT_COUNTS[source.kind], 8 * ONE)
        return ReferenceFrame.starting(
            QuantisedFrame(
                sequence, ticks, found=True, grain=grain, motion=motion, kind=source.kind
            )
        )
    if not plain_bits(coder, 1, source.found):
        return ReferenceFrame.starting(QuantisedFrame(sequence, ticks))
    dense = bool(plain_bits(coder, 1, source.dense))
    grain = plain_bits(coder, GRAIN_BITS, source.grain)
    doubtful = plain_bits(coder, POINT_COUNT, source.doubtful)
    motion = _intra_numbers(coder, source.motion, DENSE_COUNT if dense else SPARSE_COUNT, 8 * ONE)
    neutral = _intra_numbers(coder, source.neutral, GENERIC_FACE.size, 0)
    return ReferenceFrame.starting(
        QuantisedFrame(sequence, ticks, True, dense, grain, doubtful, motion, neutral)
    )


def _code_distance(coder: RangeCoder, source: int) -> int:
    return (
        2 + golomb(coder, max(0, source - 2)) if coder.bit(PREVIOUS_PROBABILITY, source > 1) else 1
    )


def _code_delta(
    coder: RangeCoder, reference: ReferenceFrame, distance: int, source: QuantisedFrame
) -> ReferenceFrame:
    before, model = reference.numbers, ResidualModel(list(reference.model.probabilities))
    elapsed = distance * reference.interval
    time_error = (source.ticks - before.ticks) % (1 << TIME_BITS) - elapsed
    if model.flag(coder, TIME_CHANGED, time_error != 0):
        size = 1 + golomb(coder, max(0, abs(time_error) - 1))
        elapsed += -size if plain_bits(coder, 1, time_error < 0) else size
    # Halfway, so that a camera's jitter is not followed; rounded toward the newer interval.
    gain = elapsed // distance - reference.interval
    interval = max(0, reference.interval + (gain + (gain > 0)) // 2)
    numbers = replace(
        before,
        sequence=(before.sequence + distance) % (1 << SEQUENCE_BITS),
        ticks=(before.ticks + elapsed) % (1 << TIME_BITS),
        found=before.found != model.flag(coder, FOUND_CHANGED, source.found != before.found),
    )
    if not numbers.found:
        return replace(reference, numbers=numbers, interval=interval, model=model)

    doubtful, neutral = before.doubtful, before.neutral
    if model.flag(coder, DOUBT_CHANGED, source.doubtful != doubtful):
        for point in range(POINT_COUNT):
            bit = 1 << point
            doubtful ^= bit * coder.bit(
                _DOUBT_KEPT[point], bool((source.doubtful ^ doubtful) & bit)
            )
    if model.flag(coder, NEUTRAL_CHANGED, list(source.neutral) != list(neutral)):
        drift = model.residuals(
            coder,
            [ONE // 4] * len(neutral),
            [0] * len(neutral),
            _differences(source.neutral, neutral),
        )
        neutral = [value + step for value, step in zip(neutral, drift, strict=True)]

    predicted, reach = reference.prediction(distance), min(distance, 4)
    history = list(zip(reference.short_average, reference.long_average, strict=True))
    magnitudes = [
        reach * (short_average + long_average) // 2 + 1 for short_average, long_average in history
    ]
    residuals = model.residuals(
        coder, magnitudes, reference.speed, _differences(source.motion, predicted)
    )
    motion = [value + residual for value, residual in zip(predicted, residuals, strict=True)]
    sizes = [ONE * min(abs(residual), 64) // reach for residual in residuals]
    return ReferenceFrame(
        replace(numbers, doubtful=doubtful, motion=motion, neutral=neutral),
        _differences(motion, before.motion) if distance == 1 else [0] * len(motion),
        [
            (3 * short_average + size) // 4
            for (short_average, _), size in zip(history, sizes, strict=True)
        ],
        [
            (31 * long_average + size) // 32
            for (_, long_average), size in zip(history, sizes, strict=True)
        ],
        interval,
        model,
    )


# The probability that a point's `doubtful` bit is unchanged. The irises' flips with every blink.
_DOUBT_KEPT = [1024 if point in (8, 9) else 3968 for point in range(POINT_COUNT)]


def _differences(values: Sequence[int], others: Sequence[int]) -> list[int]:
    return [value - other for value, other in zip(values, others, strict=True)]


def _half(value: int) -> int:
    """Rounded toward zero."""
    return (value + (value < 0)) // 2
