"""A rasteriser for one texture, as the live picture has. It is quicker than `BlendBuffer`.

Triangles are drawn from the farthest to the nearest, with no depth buffer, and in integers.
"""

from typing import Any

import numpy as np

from shared.arrays import Floats, Indices, Picture
from shared.jit import FAST, jit
from shared.simd import BLOCK_BYTES, put_between, sampled_word, word_between
from shared.warp.raster import by_height, first_pixel, slopes

f32, u16, u32, index = np.float32, np.uint16, np.uint32, np.uintp

FRACTION_BITS = 16
"""Of a texture coordinate, which steps along a span in fixed point."""
FURTHEST_TEXEL = 20_000.0
"""Coordinates are kept within this, so that they fit that fixed point."""
OPAQUE = u32(0xFF << 24)


def painted(
    places: Floats, triangles: Indices, texture: Picture, texels: Floats, backdrop: Picture
) -> Picture:
    """`texture` is RGBA with straight alpha, and is taken to be clear beyond its edge.

    `places` has each vertex's pixel and its nearness. An RGBA `backdrop` has its colours multiplied
    by its alpha, and so has the result.
    """
    backdrop, nearness = np.ascontiguousarray(backdrop), places[:, 2][triangles]
    order = np.argsort(nearness[:, 0] + nearness[:, 1] + nearness[:, 2])
    _paint_far_to_near(
        np.ascontiguousarray(places, f32),
        triangles.take(order, axis=0),
        np.ascontiguousarray(texture),
        np.subtract(texels, 0.5, dtype=f32),
        backdrop.reshape(-1),
        picture := backdrop.copy(),
    )
    return picture


def cross_faded(one: Picture, other: Picture, share: float) -> Picture:
    """OpenCV would go by way of floats."""
    assert one.shape == other.shape and one.nbytes >= BLOCK_BYTES
    mixed = np.empty_like(one)
    _mix(one.reshape(-1), other.reshape(-1), round(256 * share), mixed.reshape(-1))
    return mixed


def warm_up() -> None:
    """Compiling takes seconds, which must not be spent in a call."""
    corners, picture = np.array([[0, 1, 2]], np.int32), np.zeros((2, 2, 4), np.uint8)
    painted(np.eye(3), corners, picture, np.zeros((3, 2)), cross_faded(picture, picture, 0))


@jit(**FAST)
def _mix(one: Picture, other: Picture, share: int, mixed: Picture) -> None:
    for start in range(0, len(mixed), BLOCK_BYTES):
        at = index(min(start, len(mixed) - BLOCK_BYTES))
        put_between(
            mixed.ctypes.data + at, one.ctypes.data + at, other.ctypes.data + at, u16(share)
        )


@jit(inline="always", **FAST)
def _is_outside(texels: Floats, a: Any, b: Any, c: Any, axis: int, last: Any) -> Any:
    values = texels[a, axis], texels[b, axis], texels[c, axis]
    return max(values) < 0 or min(values) > last


@jit(inline="always", **FAST)
def _fixed(value: Any) -> Any:
    return np.int64(
        min(max(value, f32(-FURTHEST_TEXEL)), f32(FURTHEST_TEXEL)) * f32(2**FRACTION_BITS)
    )


@jit(**FAST)
def _paint_far_to_near(
    places: Floats,
    triangles: Indices,
    texture: Picture,
    texels: Floats,
    behind: Picture,
    picture: Picture,
) -> None:
    height, width, depth = picture.shape[0], picture.shape[1], index(picture.shape[2])
    last_row, last_column = index(texture.shape[0] - 1), index(texture.shape[1] - 1)
    address, stride, out = texture.ctypes.data, index(4 * texture.shape[1]), picture.reshape(-1)
    one, two, four = index(1), index(2), index(4)

    def edge_slope(top: Any, bottom: Any) -> Any:
        drop = max(places[bottom, 1] - places[top, 1], f32(1e-6))
        return (places[bottom, 0] - places[top, 0]) / drop

    for n in range(len(triangles)):
        a, b, c = by_height(places, triangles[n])
        if _is_outside(texels, a, b, c, 0, last_column) or _is_outside(
            texels, a, b, c, 1, last_row
        ):
            continue
        u_per_x, u_per_y = slopes(places, a, b, c, texels, 0)
        v_per_x, v_per_y = slopes(places, a, b, c, texels, 1)
        u_step, v_step = _fixed(u_per_x), _fixed(v_per_x)
        long, upper, lower = edge_slope(a, c), edge_slope(a, b), edge_slope(b, c)
        for row in range(first_pixel(places[a, 1], height), first_pixel(places[c, 1], height)):
            down, past = f32(row) + f32(0.5) - places[a, 1], f32(row) + f32(0.5) - places[b, 1]
            side = places[a, 0] + long * down
            other = places[a, 0] + upper * down if past < 0 else places[b, 0] + lower * past
            # Neighbours overlap a little, so that rounding leaves no pinholes.
            start = first_pixel(min(side, other) - f32(0.01), width)
            end = first_pixel(max(side, other) + f32(0.01), width)
            right = f32(start) + f32(0.5) - places[a, 0]
            u = _fixed(texels[a, 0] + right * u_per_x + down * u_per_y) - u_step
            v = _fixed(texels[a, 1] + right * v_per_x + down * v_per_y) - v_step
            line = index(row) * index(width) * depth
            for column in range(start, end):
                u, v = u + u_step, v + v_step
                # A negative coordinate becomes a huge one, and so is outside too.
                left, top = index(u >> FRACTION_BITS), index(v >> FRACTION_BITS)
                if left >= last_column or top >= last_row:
                    continue
                colour = sampled_word(
                    address + top * stride + left * four,
                    stride,
                    u16(u >> (FRACTION_BITS - 8) & 255),
                    u16(v >> (FRACTION_BITS - 8) & 255),
                )
                alpha = colour >> u32(24)
                if alpha == 0:
                    continue
                at = line + index(column) * depth
                last = at + depth - one
                if alpha < 255:
                    under = u32(behind[at]) | u32(behind[at + one]) << u32(8)
                    under |= u32(behind[at + two]) << u32(16) | u32(behind[last]) << u32(24)
                    colour = word_between(
                        u32(under), u32(colour | OPAQUE), u16(alpha + (alpha >> 7))
                    )
                out[last] = colour >> u32(24)  # without alpha, blue is written over it
                out[at] = colour
                out[at + one] = colour >> u32(8)
                out[at + two] = colour >> u32(16)
