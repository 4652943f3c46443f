"""The odds with which whole numbers are range coded: they learn how lively each number is."""

from bisect import bisect
from collections.abc import Sequence
from dataclasses import dataclass

from protocol.compact.range_coder import PROBABILITY_HALF, PROBABILITY_ONE, RangeCoder, golomb

ONE = 256
"""A liveliness is a mean size of residuals, times this."""
CLASS_LIMITS = (4, 8, 14, 24, 40, 64, 100, 160, 256, 420, 720, 1300, 2600)
_TYPICAL = (2, 6, 11, 19, 32, 52, 82, 130, 208, 340, 570, 1000, 1900, 4000)
COUNTED = 6
"""Sizes up to this are coded one step at a time, and the rest by Exp-Golomb."""
# Each class has a chance for "is 0", "is 1" and "stops here", and one for the sign.
_FIRST_CHANCES = [
    chance
    for size in _TYPICAL
    for chance in (
        PROBABILITY_ONE * ONE // (ONE + size),
        PROBABILITY_ONE * ONE // (ONE + 2 * size // 3 + 16),
        PROBABILITY_ONE * ONE // (ONE + 2 * size // 3 + 48),
        PROBABILITY_HALF,
    )
]
FLAGS = 4
"""Chances for yes-or-no fields follow those of the classes."""
RARELY = 3900


@dataclass
class ResidualModel:
    chances: list[int]

    @classmethod
    def first(cls) -> "ResidualModel":
        return cls(_FIRST_CHANCES + [RARELY] * FLAGS)

    def flag(self, coder: RangeCoder, number: int, value: bool) -> bool:
        return self._bit(coder, len(_FIRST_CHANCES) + number, value)

    def residuals(
        self, coder: RangeCoder, lively: Sequence[int], lean: Sequence[int], values: Sequence[int]
    ) -> list[int]:
        """Codes `values` in order. `lean` has the sign that each is likely to have, or 0."""
        result = []
        # How much livelier than expected these numbers have been so far holds for the next too.
        seen = expected = 2 * ONE
        for usual, sign, value in zip(lively, lean, values, strict=True):
            place = 4 * bisect(CLASS_LIMITS, usual * seen // expected)
            if self._bit(coder, place, value != 0):
                value = self._nonzero(coder, place, sign, value)
                seen += ONE * min(abs(value), 3)
            else:
                value = 0
            expected += usual if usual < 2 * ONE else 2 * ONE
            result.append(value)
        return result

    def _nonzero(self, coder: RangeCoder, place: int, lean: int, value: int) -> int:
        size = 1
        while size < COUNTED and self._bit(coder, place + min(size, 2), abs(value) > size):
            size += 1
        if size == COUNTED:
            size += golomb(coder, max(0, abs(value) - COUNTED))
        if lean:
            negative = self._bit(coder, place + 3, (value < 0) != (lean < 0)) != (lean < 0)
        else:
            negative = coder.bit(PROBABILITY_HALF, value < 0)
        return -size if negative else size

    def _bit(self, coder: RangeCoder, place: int, value: bool) -> bool:
        chance = self.chances[place]
        value = coder.bit(chance, value)
        self.chances[place] = chance + ((16 if value else PROBABILITY_ONE) - chance) // 64
        return value
