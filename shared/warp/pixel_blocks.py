"""SIMD for loops that numba compiles: eight 8-bit pixels at a time, in 16-bit arithmetic.

LLVM turns these into any CPU's vector instructions. Addresses need no alignment.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

PIXELS = 8
"""In a block."""
BLOCK_BYTES = 4 * PIXELS
FRACTION_BITS = 16
"""Of a texture coordinate in fixed point."""
PLACE_BITS = 6
"""The same in a place: a word that holds a pixel's u and v, in 16 bits each."""
NO_PLACE = 0xFFFFFFFF
LARGEST_TEXTURE = 1 << 16 - PLACE_BITS
"""Texels a side."""

_BYTE, _SHORT, _WORD, _ADDRESS = map(ir.IntType, (8, 16, 32, 64))
_WORDS, _HALVES = ir.VectorType(_WORD, PIXELS), ir.VectorType(_SHORT, 2 * PIXELS)


@intrinsic
def put_places(_: Any, target: Any, count: Any, start: Any, step: Any) -> Any:
    """Stores up to `count` places, from u and v in fixed point and their change to the next pixel.

    It reads and writes a whole block, however low the count.
    """

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        lanes, halves = ir.Constant(_WORDS, list(range(PIXELS))), []
        for axis in range(2):
            first, change = (_all(builder, builder.extract_value(a, axis)) for a in arguments[2:])
            fixed = builder.add(first, builder.mul(change, lanes))
            # A negative coordinate becomes a huge one, and so is outside too.
            half = builder.lshr(fixed, _words(FRACTION_BITS - PLACE_BITS))
            fits = builder.icmp_unsigned("<", half, _words(0xFFFF))
            halves.append(builder.select(fits, half, _words(0xFFFF)))
        places = builder.or_(halves[0], builder.shl(halves[1], _words(16)))
        wanted = builder.icmp_unsigned("<", lanes, _all(builder, arguments[1]))
        _store(builder, builder.select(wanted, places, _load(builder, arguments[0])), arguments[0])
        return context.get_dummy_value()

    pair = types.UniTuple(types.int64, 2)
    return types.void(types.uintp, types.uintp, pair, pair), generate


def _sampler(channels: int) -> Any:
    @intrinsic
    def put_sampled(_: Any, target: Any, places: Any, texture: Any, behind: Any) -> Any:
        def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            under = _load(builder, arguments[3], ir.VectorType(_BYTE, channels * PIXELS))
            _store(builder, under, arguments[0])
            address, *size = (builder.extract_value(arguments[2], n) for n in range(3))
            numbers, shares, is_inside = _cells(builder, _load(builder, arguments[1]), *size)
            bits = builder.bitcast(is_inside, ir.IntType(PIXELS))
            with builder.if_then(builder.icmp_unsigned("!=", bits, bits.type(0))):
                upper = builder.inttoptr(address, _WORD.as_pointer())
                rows = []
                for row in upper, builder.gep(upper, [size[0]]):
                    left, right = _neighbours(builder, row, numbers)
                    rows.append(_mixed(builder, left, right, shares[0]))
                colours = _joined(builder, _mixed(builder, rows[0], rows[1], shares[1]))
                colours = builder.select(is_inside, colours, _words(0))
                _store(builder, _over(builder, colours, under, channels), arguments[0])
            return context.get_dummy_value()

        triple = types.UniTuple(types.uintp, 3)
        return types.void(types.uintp, types.uintp, triple, types.uintp), generate

    return put_sampled


put_sampled_rgb, put_sampled_rgba = _sampler(3), _sampler(4)
"""Store at `target` the block at `behind`, with a texture laid over it as it is at `places`.

`texture` is the address, width and height of straight RGBA. It is sampled bilinearly.
"""


@intrinsic
def put_between(_: Any, target: Any, one: Any, other: Any, share: Any) -> Any:
    """Stores `BLOCK_BYTES`, each `share` 256ths of the way between those at two addresses."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        first, second = (_split(builder, _load(builder, each)) for each in arguments[1:3])
        mixed = _mixed(
            builder, first, second, _in_both_halves(builder, _all(builder, arguments[3]))
        )
        _store(builder, _joined(builder, mixed), arguments[0])
        return context.get_dummy_value()

    return types.void(types.uintp, types.uintp, types.uintp, types.uintp), generate


def _words(value: int) -> Any:
    return ir.Constant(_WORDS, [value] * PIXELS)


def _halves(value: int) -> Any:
    return ir.Constant(_HALVES, [value] * 2 * PIXELS)


def _all(builder: Any, value: Any) -> Any:
    first = builder.insert_element(_words(0), builder.trunc(value, _WORD), _WORD(0))
    return _shuffled(builder, first, first, [0] * PIXELS)


def _shuffled(builder: Any, one: Any, other: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(one, other, ir.Constant(ir.VectorType(_WORD, len(order)), order))


def _load(builder: Any, address: Any, kind: Any = _WORDS) -> Any:
    return builder.load(builder.inttoptr(address, kind.as_pointer()), align=1)


def _store(builder: Any, value: Any, address: Any) -> None:
    builder.store(value, builder.inttoptr(address, value.type.as_pointer()), align=1)


def _in_both_halves(builder: Any, words: Any) -> Any:
    return builder.bitcast(builder.or_(words, builder.shl(words, _words(16))), _HALVES)


def _cells(builder: Any, places: Any, width: Any, height: Any) -> tuple[Any, list[Any], Any]:
    """Each place's texel, its shares toward the next across and down, and whether it has one."""
    cells, shares, fits = [], [], []
    halves = builder.and_(places, _words(0xFFFF)), builder.lshr(places, _words(16))
    for half, size in zip(halves, (width, height), strict=True):
        cells.append(builder.lshr(half, _words(PLACE_BITS)))
        last = _all(builder, builder.sub(size, size.type(1)))
        fits.append(builder.icmp_unsigned("<", cells[-1], last))
        share = builder.and_(builder.shl(half, _words(8 - PLACE_BITS)), _words(255))
        shares.append(_in_both_halves(builder, share))
    numbers = builder.add(builder.mul(cells[1], _all(builder, width)), cells[0])
    is_inside = builder.and_(*fits)
    return builder.select(is_inside, numbers, _words(0)), shares, is_inside


def _over(builder: Any, colours: Any, under: Any, channels: int) -> Any:
    widened = [n // 4 * channels + n % 4 % channels for n in range(BLOCK_BYTES)]
    under = builder.bitcast(_shuffled(builder, under, under, widened), _WORDS)
    alpha = builder.lshr(colours, _words(24))
    share = _in_both_halves(builder, builder.add(alpha, builder.lshr(alpha, _words(7))))
    opaque = _split(builder, builder.or_(colours, _words(0xFF << 24)))
    words = _joined(builder, _mixed(builder, _split(builder, under), opaque, share))
    rgba = builder.bitcast(words, ir.VectorType(_BYTE, BLOCK_BYTES))
    return _shuffled(builder, rgba, rgba, [n for n in range(BLOCK_BYTES) if n % 4 < channels])


def _neighbours(builder: Any, texels: Any, numbers: Any) -> list[Any]:
    """Those texels, and the ones to their right.

    One load gets each pair. LLVM would split an integer's load in two, but not a double's.
    """
    halves = []
    for lanes in (0, 1, 4, 5), (2, 3, 6, 7):
        pairs = ir.Constant(ir.VectorType(ir.DoubleType(), len(lanes)), None)
        for slot, lane in enumerate(lanes):
            number = builder.zext(builder.extract_element(numbers, _WORD(lane)), _ADDRESS)
            place = builder.bitcast(builder.gep(texels, [number]), ir.DoubleType().as_pointer())
            pairs = builder.insert_element(pairs, builder.load(place, align=1), _WORD(slot))
        halves.append(builder.bitcast(pairs, _WORDS))
    orders = ([first + n for n in (0, 2, 8, 10, 4, 6, 12, 14)] for first in range(2))
    return [_split(builder, _shuffled(builder, halves[0], halves[1], each)) for each in orders]


def _split(builder: Any, words: Any) -> list[Any]:
    """The even bytes and the odd ones, each in 16 bits."""
    halves = builder.bitcast(words, _HALVES)
    return [builder.and_(halves, _halves(255)), builder.lshr(halves, _halves(8))]


def _joined(builder: Any, split: list[Any]) -> Any:
    return builder.bitcast(builder.or_(split[0], builder.shl(split[1], _halves(8))), _WORDS)


def _mixed(builder: Any, one: list[Any], other: list[Any], share: Any) -> list[Any]:
    """`share` is in 256ths. A negative difference wraps, and the sum wraps back."""
    mixed = []
    for first, second in zip(one, other, strict=True):
        change = builder.add(builder.mul(builder.sub(second, first), share), _halves(128))
        mixed.append(builder.add(first, builder.lshr(change, _halves(8))))
    return [builder.and_(each, _halves(255)) for each in mixed]
