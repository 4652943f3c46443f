"""A binary range coder in whole numbers.

A frame is five or six bytes, so the last byte matters; libraries end their output on a 32-bit word.
"""

from typing import Protocol

from protocol.messages import ProtocolError

PROBABILITY_ONE = 4096
"""Chances are counted out of this."""
PROBABILITY_HALF = PROBABILITY_ONE // 2
_FULL, _NARROW = 1 << 32, 1 << 24
LONGEST_PREFIX = 24


class RangeCoder(Protocol):
    def bit(self, chance_of_zero: int, value: bool) -> bool:
        """A writer stores `value` and gives it back. A reader ignores it, and gives the next."""


class RangeEncoder:
    def __init__(self) -> None:
        self._low, self._range, self._bytes = 0, _FULL, 4

    def bit(self, chance_of_zero: int, value: bool) -> bool:
        split = (self._range >> 12) * chance_of_zero
        if value:
            self._low, self._range = self._low + split, self._range - split
        else:
            self._range = split
        while self._range < _NARROW:
            self._low, self._range, self._bytes = self._low << 8, self._range << 8, self._bytes + 1
        return value

    def finish(self) -> bytes:
        """The shortest bytes that lie in the range when zeros follow them."""
        for spare in range(8 * self._bytes, -1, -8):
            rounded = -(-self._low >> spare) << spare
            if rounded < self._low + self._range:
                break
        return rounded.to_bytes(self._bytes, "big").rstrip(b"\0")


class RangeDecoder:
    def __init__(self, data: bytes) -> None:
        self._data, self._read = data, 4
        self._code, self._range = int.from_bytes(data[:4].ljust(4, b"\0"), "big"), _FULL

    def bit(self, chance_of_zero: int, value: bool) -> bool:
        split = (self._range >> 12) * chance_of_zero
        if value := self._code >= split:
            self._code, self._range = self._code - split, self._range - split
        else:
            self._range = split
        while self._range < _NARROW:
            byte = self._data[self._read] if self._read < len(self._data) else 0
            self._code, self._range = self._code << 8 | byte, self._range << 8
            self._read += 1
        return value

    def finish(self) -> None:
        if len(self._data) > self._read:
            raise ProtocolError("range-coded bytes go on past their end")


def plain_bits(coder: RangeCoder, count: int, value: int) -> int:
    result = 0
    for place in reversed(range(count)):
        result = result << 1 | coder.bit(PROBABILITY_HALF, bool(value >> place & 1))
    return result


def golomb(coder: RangeCoder, value: int) -> int:
    """A number from 0 up, in Exp-Golomb's bits: as many ones as `value` + 1 has lower bits."""
    length, wanted = 0, (value + 1).bit_length() - 1
    while coder.bit(PROBABILITY_HALF, length < wanted):
        length += 1
        if length > LONGEST_PREFIX:
            raise ProtocolError("a range-coded number is too large")
    return (1 << length | plain_bits(coder, length, value + 1)) - 1
