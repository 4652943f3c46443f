"""Triangle set-up: a plane equation in screen space for each attribute.

Indices are unsigned and numbers single-precision throughout, for speed.
"""

from typing import Any

import numpy as np

from receiver.renderers.scene import WrapMode
from receiver.renderers.software.texels import (
    FIRST_LEVEL,
    HEIGHT,
    LAST_LEVEL,
    TWO_SIDED,
    WIDTH,
    WRAP_X,
)
from shared.arrays import Floats, Indices
from shared.jit import FAST, jit
from shared.simd import channel, load, quad, sampled

f32, index = np.float32, np.uintp

BAND = 32
"""Rows of pixels that are drawn at a time."""
# A sample holds its depth above its triangle's number, so that one `min` is the depth test.
NOTHING = 0xFFFFFFFF
# A row of `planes`: the first corner's x and y; the slopes of the other corners' weights;
# then each attribute at that first corner, its slopes in x, and those in y.
DEPTH, SHADE, SHINE, TEXEL, ATTRIBUTES = 0, 1, 4, 5, 7
AT_CORNER, PER_X, PER_Y = 6, 6 + ATTRIBUTES, 6 + 2 * ATTRIBUTES
ROW = PER_Y + ATTRIBUTES + 2
"""Floats in a row. Two are padding, since the texture coordinates' slopes are loaded as four."""
MOST_TEXELS_PER_PIXEL = 4.0
"""Above this, the next smaller mipmap level is used."""
CLAMP, REPEAT, MIRROR = map(int, WrapMode)


@jit(**FAST)
def set_up(
    vertices: Floats,
    triangles: Indices,
    paint_of: Indices,
    paints: Indices,
    levels: Indices,
    planes: Floats,
    boxes: Indices,
    mip_levels: Indices,
) -> None:
    """Fills each triangle's `planes`, bounding box (top, bottom, left, right) and mip level."""
    for n in range(len(triangles)):
        a, b, c, material = triangles[n, 0], triangles[n, 1], triangles[n, 2], paint_of[n]
        ax, ay = vertices[a, 0], vertices[a, 1]
        bx, by = vertices[b, 0] - ax, vertices[b, 1] - ay
        cx, cy = vertices[c, 0] - ax, vertices[c, 1] - ay
        area = bx * cy - by * cx
        boxes[0, n] = boxes[1, n] = 0
        if not (area < -1e-3 or (area > 1e-3 and paints[material, TWO_SIDED])):
            continue
        boxes[0, n], boxes[1, n] = ay + min(0, by, cy) + 0.125, ay + max(0, by, cy) + 0.875
        boxes[2, n], boxes[3, n] = ax + min(0, bx, cx) + 0.125, ax + max(0, bx, cx) + 0.875
        ux, uy, vx, vy = cy / area, -cx / area, -by / area, bx / area
        planes[n, 0], planes[n, 1] = ax, ay
        planes[n, 2], planes[n, 3], planes[n, 4], planes[n, 5] = ux, uy, vx, vy
        for k in range(ATTRIBUTES):
            value = vertices[a, 2 + k]
            to_b, to_c = vertices[b, 2 + k] - value, vertices[c, 2 + k] - value
            planes[n, AT_CORNER + k] = value
            planes[n, PER_X + k] = to_b * ux + to_c * vx
            planes[n, PER_Y + k] = to_b * uy + to_c * vy
        covered = abs(
            planes[n, PER_X + TEXEL] * planes[n, PER_Y + TEXEL + 1]
            - planes[n, PER_Y + TEXEL] * planes[n, PER_X + TEXEL + 1]
        )
        level = index(paints[material, FIRST_LEVEL])
        while (
            level < paints[material, LAST_LEVEL]
            and covered * levels[level, WIDTH] * levels[level, HEIGHT] > MOST_TEXELS_PER_PIXEL
        ):
            level += index(1)
        for k in range(mip_levels.shape[1]):
            mip_levels[n, k] = levels[level, k]
        for axis in range(2):
            k = 2 + TEXEL + axis
            lowest = min(vertices[a, k], vertices[b, k], vertices[c, k])
            if lowest >= 0 and max(vertices[a, k], vertices[b, k], vertices[c, k]) <= 1:
                mip_levels[n, WRAP_X + axis] = CLAMP
        planes[n, PER_Y + ATTRIBUTES :] = 0


@jit(inline="always", **FAST)
def _wrapped(coordinate: Any, wrap: Any) -> Any:
    if wrap == REPEAT:
        return coordinate - np.floor(coordinate)
    if wrap == MIRROR:
        return abs(coordinate - f32(2) * np.floor(coordinate * f32(0.5) + f32(0.5)))
    return coordinate


@jit(inline="always", **FAST)
def four_of(planes: Floats, n: Any, first: int, x: Any, y: Any) -> Any:
    """Four attributes, at x and y from the triangle's first corner."""
    at = n * index(ROW) + index(first)
    across, down = load(planes, at + index(PER_X)), load(planes, at + index(PER_Y))
    return load(planes, at + index(AT_CORNER)) + across * x + down * y


@jit(inline="always", **FAST)
def texel_at(address: Any, width: Any, height: Any, wrap_x: Any, wrap_y: Any, uv: Any) -> Any:
    if wrap_x | wrap_y:
        uv = quad(_wrapped(channel(uv, 0), wrap_x), _wrapped(channel(uv, 1), wrap_y), 0, 0)
    return sampled(address, width, height, uv * quad(width, height, 0, 0) - f32(0.5))
