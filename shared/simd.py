"""A pixel's four channels as one vector, for loops that numba compiles.

numba would work on each channel apart. LLVM turns these into any CPU's own vector instructions.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

_BYTE, _WHOLE = ir.IntType(8), ir.IntType(32)
_REALS, _WHOLES, _BYTES = (ir.VectorType(each, 4) for each in (ir.FloatType(), _WHOLE, _BYTE))
_FAST = ("fast",)


class _Float4(types.Type):  # type: ignore[misc]
    pass


QUAD = _Float4("quad")


@register_model(_Float4)
class _Float4Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _REALS)


@intrinsic
def quad(_: Any, red: Any, green: Any, blue: Any, alpha: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        vector = ir.Constant(_REALS, None)
        for lane, value in enumerate(arguments):
            vector = builder.insert_element(vector, value, _WHOLE(lane))
        return vector

    return QUAD(*[types.float32] * 4), generate


@intrinsic
def channel(_: Any, vector: Any, lane: Any) -> Any:
    return types.float32(QUAD, types.int32), lambda _c, builder, _s, a: builder.extract_element(*a)


@intrinsic
def pixel_at(_: Any, address: Any) -> Any:
    """The four bytes there."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        stored = builder.load(builder.inttoptr(arguments[0], _BYTES.as_pointer()), align=1)
        return builder.sitofp(builder.zext(stored, _WHOLES), _REALS)

    return QUAD(types.uintp), generate


@intrinsic
def sampled(_: Any, address: Any, width: Any, height: Any, place: Any) -> Any:
    """An RGBA texture of 2 × 2 or more, read bilinearly at the x and y in `place`."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        start, across, tall, at = arguments

        def lanes(vector: Any, *order: int) -> Any:
            mask = ir.Constant(ir.VectorType(_WHOLE, len(order)), order)
            return builder.shuffle_vector(vector, vector, mask)

        def between(one: Any, other: Any, share: Any) -> Any:
            return builder.fadd(one, builder.fmul(builder.fsub(other, one), share), flags=_FAST)

        size = builder.insert_element(ir.Constant(_WHOLES, [2] * 4), across, _WHOLE(0))
        size = builder.insert_element(size, tall, _WHOLE(1))
        last = builder.sub(size, ir.Constant(_WHOLES, [2] * 4))
        at = _clamped(builder, at, builder.fadd(builder.sitofp(last, _REALS), _all(0.99)))
        corner = builder.fptosi(at, _WHOLES)
        share = builder.fsub(at, builder.sitofp(corner, _REALS))
        # Whatever the floats were, the texel is inside its texture.
        corner = builder.select(builder.icmp_unsigned("<", corner, last), corner, last)
        left, top = (builder.extract_element(corner, _WHOLE(lane)) for lane in range(2))
        texel = builder.add(builder.mul(top, across), left)
        texels = builder.inttoptr(start, _WHOLE.as_pointer())
        rows = []
        for number in (texel, builder.add(texel, across)):
            pair = builder.gep(texels, [builder.zext(number, start.type)])
            pair = builder.load(
                builder.bitcast(pair, ir.VectorType(_BYTE, 8).as_pointer()), align=1
            )
            wholes = builder.zext(pair, ir.VectorType(_WHOLE, 8))
            rows.append(builder.sitofp(wholes, ir.VectorType(ir.FloatType(), 8)))
        both = between(rows[0], rows[1], lanes(share, *[1] * 8))
        return between(lanes(both, 0, 1, 2, 3), lanes(both, 4, 5, 6, 7), lanes(share, 0, 0, 0, 0))

    return QUAD(types.uintp, types.int32, types.int32, QUAD), generate


@intrinsic
def put_pixel(_: Any, address: Any, vector: Any) -> Any:
    """Stores four bytes, each rounded and kept from 0 to 255."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        levels = builder.fadd(arguments[1], _all(0.5))
        wholes = builder.fptosi(_clamped(builder, levels), _WHOLES)
        place = builder.inttoptr(arguments[0], _BYTES.as_pointer())
        builder.store(builder.trunc(wholes, _BYTES), place, align=1)
        return context.get_dummy_value()

    return types.void(types.uintp, QUAD), generate


@intrinsic
def as_levels(_: Any, vector: Any) -> Any:
    """Kept from 0 to 255."""
    return QUAD(QUAD), lambda _c, builder, _s, arguments: _clamped(builder, arguments[0])


@intrinsic
def load(_: Any, array: Any, start: Any) -> Any:
    """Four floats of a contiguous array, counted as if it were flat."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.load(_within(context, builder, array, arguments), align=4)

    return QUAD(array, types.uintp), generate


@intrinsic
def store(_: Any, array: Any, start: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _within(context, builder, array, arguments), align=4)
        return context.get_dummy_value()

    return types.void(array, types.uintp, QUAD), generate


def _within(context: Any, builder: Any, array: Any, arguments: Any) -> Any:
    data = cgutils.create_struct_proxy(array)(context, builder, value=arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), _REALS.as_pointer())


def _all(value: float) -> Any:
    return ir.Constant(_REALS, [value] * 4)


def _clamped(builder: Any, vector: Any, highest: Any = None) -> Any:
    for relation, limits in ((">", _all(0.0)), ("<", _all(255.0) if highest is None else highest)):
        vector = builder.select(builder.fcmp_ordered(relation, vector, limits), vector, limits)
    return vector


def _define(operation: Any, instruction: str) -> None:
    """For a vector with a vector, or with a float."""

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
