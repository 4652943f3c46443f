"""SIMD for loops that numba compiles: a pixel's four channels as one vector of floats.

numba would work on each channel separately. LLVM turns these into any CPU's vector instructions.
"""

import operator
from functools import partial
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

_BYTE, _INT = ir.IntType(8), ir.IntType(32)
_FLOATS, _INTS, _BYTES = (ir.VectorType(each, 4) for each in (ir.FloatType(), _INT, _BYTE))
_FAST = ("fast",)


class _Float4(types.Type):  # type: ignore[misc]
    pass


QUAD = _Float4("quad")


@register_model(_Float4)
class _Float4Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _FLOATS)


@intrinsic
def quad(_: Any, red: Any, green: Any, blue: Any, alpha: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        vector = ir.Constant(_FLOATS, None)
        for lane, value in enumerate(arguments):
            vector = builder.insert_element(vector, value, _INT(lane))
        return vector

    return QUAD(*[types.float32] * 4), generate


@intrinsic
def channel(_: Any, vector: Any, lane: Any) -> Any:
    return types.float32(QUAD, types.int32), lambda _c, builder, _s, a: builder.extract_element(*a)


@intrinsic
def pixel_at(_: Any, address: Any) -> Any:
    """The four bytes at `address`, as floats."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        stored = builder.load(builder.inttoptr(arguments[0], _BYTES.as_pointer()), align=1)
        return builder.sitofp(builder.zext(stored, _INTS), _FLOATS)

    return QUAD(types.uintp), generate


@intrinsic
def sampled(_: Any, address: Any, width: Any, height: Any, place: Any) -> Any:
    """An RGBA texture of 2 × 2 or more, read bilinearly at the x and y in `place`."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        start, columns, lines, at = arguments

        lanes = partial(_lanes, builder)

        def lerp(one: Any, other: Any, share: Any) -> Any:
            return builder.fadd(one, builder.fmul(builder.fsub(other, one), share), flags=_FAST)

        size = builder.insert_element(ir.Constant(_INTS, [2] * 4), columns, _INT(0))
        size = builder.insert_element(size, lines, _INT(1))
        last = builder.sub(size, ir.Constant(_INTS, [2] * 4))
        at = _clamped(builder, at, builder.fadd(builder.sitofp(last, _FLOATS), _splat(0.99)))
        corner = builder.fptosi(at, _INTS)
        share = builder.fsub(at, builder.sitofp(corner, _FLOATS))
        # Whatever the floats were, the texel is inside its texture.
        corner = builder.select(builder.icmp_unsigned("<", corner, last), corner, last)
        left, top = (builder.extract_element(corner, _INT(lane)) for lane in range(2))
        texel = builder.add(builder.mul(top, columns), left)
        texels = builder.inttoptr(start, _INT.as_pointer())
        rows = []
        for number in (texel, builder.add(texel, columns)):
            pair = builder.gep(texels, [builder.zext(number, start.type)])
            pair = builder.load(
                builder.bitcast(pair, ir.VectorType(_BYTE, 8).as_pointer()), align=1
            )
            integers = builder.zext(pair, ir.VectorType(_INT, 8))
            rows.append(builder.sitofp(integers, ir.VectorType(ir.FloatType(), 8)))
        both = lerp(rows[0], rows[1], lanes(share, *[1] * 8))
        return lerp(lanes(both, 0, 1, 2, 3), lanes(both, 4, 5, 6, 7), lanes(share, 0, 0, 0, 0))

    return QUAD(types.uintp, types.int32, types.int32, QUAD), generate


@intrinsic
def put_pixel(_: Any, address: Any, vector: Any) -> Any:
    """Stores four bytes, each rounded and kept from 0 to 255."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        levels = builder.fadd(arguments[1], _splat(0.5))
        integers = builder.fptosi(_clamped(builder, levels), _INTS)
        place = builder.inttoptr(arguments[0], _BYTES.as_pointer())
        builder.store(builder.trunc(integers, _BYTES), place, align=1)
        return context.get_dummy_value()

    return types.void(types.uintp, QUAD), generate


@intrinsic
def as_levels(_: Any, vector: Any) -> Any:
    """Clamped to 0 to 255."""
    return QUAD(QUAD), lambda _c, builder, _s, arguments: _clamped(builder, arguments[0])


@intrinsic
def load(_: Any, array: Any, start: Any) -> Any:
    """Four floats of a contiguous array, counted as if it were flat."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.load(_element_pointer(context, builder, array, arguments), align=4)

    return QUAD(array, types.uintp), generate


@intrinsic
def store(_: Any, array: Any, start: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _element_pointer(context, builder, array, arguments), align=4)
        return context.get_dummy_value()

    return types.void(array, types.uintp, QUAD), generate


def _element_pointer(context: Any, builder: Any, array: Any, arguments: Any) -> Any:
    data = cgutils.create_struct_proxy(array)(context, builder, value=arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), _FLOATS.as_pointer())


def _lanes(builder: Any, vector: Any, *order: int) -> Any:
    mask = ir.Constant(ir.VectorType(_INT, len(order)), order)
    return builder.shuffle_vector(vector, vector, mask)


def _splat(value: float) -> Any:
    return ir.Constant(_FLOATS, [value] * 4)


def _clamped(builder: Any, vector: Any, highest: Any = None) -> Any:
    for relation, limits in (
        (">", _splat(0.0)),
        ("<", _splat(255.0) if highest is None else highest),
    ):
        vector = builder.select(builder.fcmp_ordered(relation, vector, limits), vector, limits)
    return vector


def _define(operation: Any, instruction: str) -> None:
    """Overloads `operation` for two vectors, and for a vector and a float."""

    @intrinsic
    def apply(_: Any, one: Any, other: Any) -> Any:
        return QUAD(QUAD, QUAD), lambda _c, builder, _s, a: getattr(builder, instruction)(
            *a, flags=_FAST
        )

    @overload(operation, strict=False)
    def choose(one: Any, other: Any) -> Any:
        if one == QUAD and other == QUAD:
            return lambda one, other: apply(one, other)
        if one == QUAD and isinstance(other, types.Float):
            return lambda one, other: apply(one, quad(other, other, other, other))
        return None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
