"""A binary range coder (arithmetic coder) in integer arithmetic.

A frame is five or six bytes, so every byte matters, and libraries pad their output to 32 bits.
"""

from typing import Protocol

from protocol.messages import ProtocolError

PROBABILITY_ONE = 4096
"""Probabilities are integers out of this."""
PROBABILITY_HALF = PROBABILITY_ONE // 2
_FULL_RANGE = 1 << 32
_RENORMALISE_BELOW = 1 << 24
LONGEST_PREFIX = 24
"""Of an Exp-Golomb code, in bits."""


class RangeCoder(Protocol):
    def bit(self, probability_of_zero: int, value: bool) -> bool:
        """An encoder writes `value` and returns it. A decoder ignores it and reads a bit."""


class RangeEncoder:
    def __init__(self) -> None:
        self._low, self._range, self._bytes = 0, _FULL_RANGE, 4

    def bit(self, probability_of_zero: int, value: bool) -> bool:
        split = (self._range >> 12) * probability_of_zero
        if value:
            self._low, self._range = self._low + split, self._range - split
        else:
            self._range = split
        while self._range < _RENORMALISE_BELOW:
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
        self._code, self._range = int.from_bytes(data[:4].ljust(4, b"\0"), "big"), _FULL_RANGE

    def bit(self, probability_of_zero: int, value: bool) -> bool:
        split = (self._range >> 12) * probability_of_zero
        if value := self._code >= split:
            self._code, self._range = self._code - split, self._range - split
        else:
            self._range = split
        while self._range < _RENORMALISE_BELOW:
            byte = self._data[self._read] if self._read < len(self._data) else 0
            self._code, self._range = self._code << 8 | byte, self._range << 8
            self._read += 1
        return value

    def finish(self) -> None:
        if len(self._data) > self._read:
            raise ProtocolError("range-coded bytes go on past their end")


def plain_bits(coder: RangeCoder, count: int, value: int) -> int:
    """Codes `count` equiprobable bits, the most significant first."""
    result = 0
    for position in reversed(range(count)):
        result = result << 1 | coder.bit(PROBABILITY_HALF, bool(value >> position & 1))
    return result


def golomb(coder: RangeCoder, value: int) -> int:
    """Codes a number from 0 up in Exp-Golomb: a length in unary, then that many bits."""
    length, wanted = 0, (value + 1).bit_length() - 1
    while coder.bit(PROBABILITY_HALF, length < wanted):
        length += 1
        if length > LONGEST_PREFIX:
            raise ProtocolError("a range-coded number is too large")
    return (1 << length | plain_bits(coder, length, value + 1)) - 1
