"""The rasteriser's inside test and depth test, for four pixels of four samples at once.

Our triangles are a few pixels across, and numba's vectoriser leaves such short loops alone, so
the SIMD is written here as LLVM IR, which compiles for any CPU.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

PIXELS = 4
LANES = 4 * PIXELS
# The rotated grid that OpenGL drivers use for 4× multisampling.
SAMPLE_X = np.array([0.375, 0.875, 0.125, 0.625], np.float32)
SAMPLE_Y = np.array([0.125, 0.375, 0.625, 0.875], np.float32)
OVERLAP = 1e-4
"""Neighbouring triangles overlap by this barycentric weight, so rounding leaves no pinholes."""
_PLANE = types.UniTuple(types.float32, 3)
_AFTER_SAMPLES = types.intp, _PLANE, _PLANE, _PLANE, types.int32, types.int32


@intrinsic
def keep_nearest(
    _: Any, samples: Any, start: Any, u: Any, v: Any, depth: Any, bits: Any, number: Any
) -> Any:
    """Samples from `start` that lie in the triangle become min(themselves, depth << bits | number).

    `u` and `v`, the weights of two corners, and `depth` are each a value at the first pixel's top
    left corner, a slope in x and a slope in y.
    """

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        place, held, keys, inside = _tested(context, builder, samples, arguments)
        keys = builder.select(inside, keys, held)
        builder.store(
            builder.select(builder.icmp_unsigned("<", keys, held), keys, held), place, align=4
        )
        return context.get_dummy_value()

    return types.void(samples, *_AFTER_SAMPLES), generate


@intrinsic
def inside_and_nearer(
    _: Any, samples: Any, start: Any, u: Any, v: Any, depth: Any, bits: Any, number: Any
) -> Any:
    """The two tests of `keep_nearest`, each as a bit for each sample. It changes nothing."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        _, held, keys, inside = _tested(context, builder, samples, arguments)
        masks = [
            builder.zext(builder.bitcast(lanes, ir.IntType(LANES)), ir.IntType(32))
            for lanes in (inside, builder.icmp_unsigned("<", keys, held))
        ]
        return context.make_tuple(builder, signature.return_type, masks)

    return types.UniTuple(types.int32, 2)(samples, *_AFTER_SAMPLES), generate


def _tested(context: Any, builder: Any, samples: Any, arguments: Any) -> tuple[Any, Any, Any, Any]:
    """Where the samples are, what they hold, the triangle's keys, and which lie inside it."""
    array, first, *planes, shift, triangle = arguments
    integers, floats = ir.VectorType(ir.IntType(32), LANES), ir.VectorType(ir.FloatType(), LANES)
    across = ir.Constant(floats, (np.arange(PIXELS)[:, None] + SAMPLE_X).ravel().tolist())
    down = ir.Constant(floats, np.tile(SAMPLE_Y, PIXELS).tolist())

    def splat(value: Any) -> Any:
        empty = ir.Constant(ir.VectorType(value.type, LANES), None)
        one = builder.insert_element(empty, value, ir.IntType(32)(0))
        return builder.shuffle_vector(one, empty, ir.Constant(integers, None))

    def at_samples(plane: Any) -> Any:
        value, per_x, per_y = (splat(builder.extract_value(plane, k)) for k in range(3))
        return builder.fadd(
            value, builder.fadd(builder.fmul(per_x, across), builder.fmul(per_y, down))
        )

    def is_(relation: str, values: Any, limit: float) -> Any:
        return builder.fcmp_ordered(relation, values, ir.Constant(floats, [limit] * LANES))

    us, vs, depths = map(at_samples, planes)
    inside = builder.and_(is_(">=", us, -OVERLAP), is_(">=", vs, -OVERLAP))
    inside = builder.and_(inside, is_("<=", builder.fadd(us, vs), 1 + OVERLAP))
    keys = builder.shl(builder.fptosi(depths, integers), splat(shift))
    keys = builder.or_(keys, splat(triangle))
    data = context.make_array(samples)(context, builder, array).data
    place = builder.bitcast(builder.gep(data, [first]), integers.as_pointer())
    return place, builder.load(place, align=4), keys, inside
