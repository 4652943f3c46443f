"""A rasteriser for one texture, as the live picture has. It is quicker than `BlendBuffer`.

The triangles give each pixel a place in the texture, from the farthest to the nearest. Sampling is
a second pass over whole rows, since a triangle's own are too short to fill SIMD registers.
"""

from typing import Any

import numpy as np

from shared.arrays import Floats, Indices, Picture
from shared.jit import FAST, jit
from shared.warp.pixel_blocks import (
    BLOCK_BYTES,
    FRACTION_BITS,
    LARGEST_TEXTURE,
    NO_PLACE,
    PIXELS,
    put_between,
    put_places,
    put_sampled_rgb,
    put_sampled_rgba,
)
from shared.warp.raster import by_height, first_pixel, slopes

f32, index = np.float32, np.uintp

FURTHEST_TEXEL = 20_000.0
"""Coordinates are kept within this, so that they fit in fixed point."""


def painted(
    places: Floats, triangles: Indices, texture: Picture, texels: Floats, backdrop: Picture
) -> Picture:
    """`texture` is RGBA with straight alpha, and is taken to be clear beyond its edge.

    `places` has each vertex's pixel and its nearness. An RGBA `backdrop` has its colours multiplied
    by its alpha, and so has the result.
    """
    (height, width, _), nearness = backdrop.shape, places[:, 2][triangles]
    if width < PIXELS:
        wider = np.pad(backdrop, ((0, 0), (0, PIXELS - width), (0, 0)))
        return painted(places, triangles, texture, texels, wider)[:, :width].copy()
    assert texture.shape[2] == 4 and all(2 <= each <= LARGEST_TEXTURE for each in texture.shape)
    order = np.argsort(nearness[:, 0] + nearness[:, 1] + nearness[:, 2])
    _find_places(
        np.ascontiguousarray(places, f32),
        triangles.take(order, axis=0),
        np.subtract(texels, 0.5, dtype=f32),
        found := np.full((height, width + PIXELS), NO_PLACE, np.uint32),
    )
    picture = np.empty(backdrop.shape, np.uint8)
    _sample(found, np.ascontiguousarray(texture), np.ascontiguousarray(backdrop), picture)
    return picture


def cross_faded(one: Picture, other: Picture, share: float) -> Picture:
    """OpenCV would go by way of floats."""
    assert one.shape == other.shape and one.nbytes >= BLOCK_BYTES
    mixed = np.empty_like(one)
    _mix(one.reshape(-1), other.reshape(-1), round(256 * share), mixed.reshape(-1))
    return mixed


def warm_up() -> None:
    """Compiling takes seconds, which must not be spent in a call."""
    corners, picture = np.array([[0, 1, 2]], np.int32), np.zeros((2, PIXELS, 4), np.uint8)
    painted(np.eye(3), corners, picture, np.zeros((3, 2)), cross_faded(picture, picture, 0))


@jit(**FAST)
def _mix(one: Picture, other: Picture, share: int, mixed: Picture) -> None:
    for start in range(0, len(mixed), BLOCK_BYTES):
        at = index(min(start, len(mixed) - BLOCK_BYTES))
        put_between(
            mixed.ctypes.data + at, one.ctypes.data + at, other.ctypes.data + at, index(share)
        )


@jit(inline="always", **FAST)
def _fixed(value: Any) -> Any:
    return np.int64(
        min(max(value, f32(-FURTHEST_TEXEL)), f32(FURTHEST_TEXEL)) * f32(2**FRACTION_BITS)
    )


@jit(**FAST)
def _find_places(places: Floats, triangles: Indices, texels: Floats, found: Indices) -> None:
    """`found` has a block to spare at the end of each row."""
    height, width = found.shape[0], found.shape[1] - PIXELS

    def edge_slope(top: Any, bottom: Any) -> Any:
        drop = max(places[bottom, 1] - places[top, 1], f32(1e-6))
        return (places[bottom, 0] - places[top, 0]) / drop

    for n in range(len(triangles)):
        a, b, c = by_height(places, triangles[n])
        u_per_x, u_per_y = slopes(places, a, b, c, texels, 0)
        v_per_x, v_per_y = slopes(places, a, b, c, texels, 1)
        step = _fixed(u_per_x), _fixed(v_per_x)
        long, upper, lower = edge_slope(a, c), edge_slope(a, b), edge_slope(b, c)
        # Read once: the compiler cannot tell that the stores below leave them alone.
        ax, ay, bx, by = places[a, 0], places[a, 1], places[b, 0], places[b, 1]
        au, av = texels[a, 0], texels[a, 1]
        for row in range(first_pixel(ay, height), first_pixel(places[c, 1], height)):
            down, past = f32(row) + f32(0.5) - ay, f32(row) + f32(0.5) - by
            side, other = ax + long * down, ax + upper * down if past < 0 else bx + lower * past
            # Neighbours overlap a little, so that rounding leaves no pinholes.
            start = first_pixel(min(side, other) - f32(0.01), width)
            end = first_pixel(max(side, other) + f32(0.01), width)
            right = f32(start) + f32(0.5) - ax
            u = _fixed(au + right * u_per_x + down * u_per_y)
            v = _fixed(av + right * v_per_x + down * v_per_y)
            line = found.ctypes.data + index(row) * index(found.strides[0])
            while start < end:
                put_places(line + index(4) * start, end - start, (u, v), step)
                start, u, v = start + index(PIXELS), u + PIXELS * step[0], v + PIXELS * step[1]


@jit(**FAST)
def _sample(found: Indices, texture: Picture, behind: Picture, picture: Picture) -> None:
    height, width, depth = picture.shape
    source = texture.ctypes.data, index(texture.shape[1]), index(texture.shape[0])
    for row in range(height):
        for start in range(0, width, PIXELS):
            column = min(start, width - PIXELS)
            places = found.ctypes.data + index(row * found.strides[0] + 4 * column)
            at = index((row * width + column) * depth)
            if depth == 3:
                put_sampled_rgb(picture.ctypes.data + at, places, source, behind.ctypes.data + at)
            else:
                put_sampled_rgba(picture.ctypes.data + at, places, source, behind.ctypes.data + at)
