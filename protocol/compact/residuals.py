"""Context-adaptive binary coding of prediction residuals.

A residual is coded as a zero flag, a unary magnitude with an Exp-Golomb escape, and a sign. Its
expected magnitude picks the class of adaptive probabilities that is used.
"""

from bisect import bisect
from collections.abc import Sequence
from dataclasses import dataclass

from protocol.compact.range_coder import PROBABILITY_HALF, PROBABILITY_ONE, RangeCoder, golomb

ONE = 256
"""An expected magnitude of one quantiser step, in fixed point."""
CLASS_LIMITS = (4, 8, 14, 24, 40, 64, 100, 160, 256, 420, 720, 1300, 2600)
"""The expected magnitudes that divide the classes."""
_TYPICAL = (2, 6, 11, 19, 32, 52, 82, 130, 208, 340, 570, 1000, 1900, 4000)
LONGEST_UNARY = 6
"""Magnitudes up to this are coded in unary, and the excess by Exp-Golomb."""
# Each class has a probability for "is 0", "is 1" and "stops here", and one for the sign.
_FIRST_PROBABILITIES = [
    probability
    for size in _TYPICAL
    for probability in (
        PROBABILITY_ONE * ONE // (ONE + size),
        PROBABILITY_ONE * ONE // (ONE + 2 * size // 3 + 16),
        PROBABILITY_ONE * ONE // (ONE + 2 * size // 3 + 48),
        PROBABILITY_HALF,
    )
]
FLAGS = 4
"""How many yes-or-no fields there are. Their probabilities follow those of the classes."""
FIRST_FLAG_PROBABILITY = 3900
"""That a flag is clear, out of `PROBABILITY_ONE`."""


@dataclass
class ResidualModel:
    probabilities: list[int]

    @classmethod
    def first(cls) -> "ResidualModel":
        return cls(_FIRST_PROBABILITIES + [FIRST_FLAG_PROBABILITY] * FLAGS)

    def flag(self, coder: RangeCoder, number: int, value: bool) -> bool:
        return self._bit(coder, len(_FIRST_PROBABILITIES) + number, value)

    def residuals(
        self,
        coder: RangeCoder,
        magnitudes: Sequence[int],
        likely_signs: Sequence[int],
        values: Sequence[int],
    ) -> list[int]:
        """Codes `values`, given each one's expected magnitude and its likely sign, or 0."""
        result, probabilities, bit = [], self.probabilities, coder.bit
        # The ratio of actual to expected magnitudes so far scales the next expectation.
        seen = expected = 2 * ONE
        for magnitude, sign, value in zip(magnitudes, likely_signs, values, strict=True):
            context = 4 * bisect(CLASS_LIMITS, magnitude * seen // expected)
            # `_bit`, written out: most of a frame's decisions are made here.
            probability = probabilities[context]
            if bit(probability, value != 0):
                probabilities[context] = probability + (16 - probability) // 64
                value = self._nonzero(coder, context, sign, value)
                seen += ONE * min(abs(value), 3)
            else:
                probabilities[context] = probability + (PROBABILITY_ONE - probability) // 64
                value = 0
            expected += magnitude if magnitude < 2 * ONE else 2 * ONE
            result.append(value)
        return result

    def _nonzero(self, coder: RangeCoder, context: int, likely_sign: int, value: int) -> int:
        size = 1
        while size < LONGEST_UNARY and self._bit(coder, context + min(size, 2), abs(value) > size):
            size += 1
        if size == LONGEST_UNARY:
            size += golomb(coder, max(0, abs(value) - LONGEST_UNARY))
        if likely_sign:
            negative = self._bit(coder, context + 3, (value < 0) != (likely_sign < 0)) != (
                likely_sign < 0
            )
        else:
            negative = coder.bit(PROBABILITY_HALF, value < 0)
        return -size if negative else size

    def _bit(self, coder: RangeCoder, context: int, value: bool) -> bool:
        probability = self.probabilities[context]
        value = coder.bit(probability, value)
        self.probabilities[context] = (
            probability + ((16 if value else PROBABILITY_ONE) - probability) // 64
        )
        return value
