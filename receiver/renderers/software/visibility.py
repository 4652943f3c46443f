"""The software renderer's passes that find the nearest triangle at each sample."""

from typing import Any

import numpy as np

from receiver.renderers.software.coverage import (
    LANES,
    OVERLAP,
    PIXELS,
    SAMPLE_X,
    SAMPLE_Y,
    inside_and_nearer,
    keep_nearest,
)
from receiver.renderers.software.planes import (
    AT_CORNER,
    BAND,
    DEPTH,
    PER_X,
    PER_Y,
    TEXEL,
    f32,
    four_of,
    index,
    texel_at,
)
from receiver.renderers.software.texels import (
    HEIGHT,
    START,
    WIDTH,
    WRAP_X,
    WRAP_Y,
)
from shared.arrays import Floats, Indices, Picture
from shared.jit import FAST, jit
from shared.simd import channel


@jit(inline="always", **FAST)
def _rows(x: Any, slopes: Any, corner_y: Any, first: Any, end: Any) -> Any:
    """The rows in which a strip of pixels from `x` may touch the triangle."""
    ux, uy, vx, vy = slopes
    lowest, highest = f32(first) - corner_y, f32(end) - corner_y
    for at_corner, per_x, per_y in (
        (f32(0), ux, uy),
        (f32(0), vx, vy),
        (f32(1), -ux - vx, -uy - vy),
    ):
        most = at_corner + f32(2 * OVERLAP) + per_x * x + max(per_x, f32(0)) * f32(PIXELS)
        crossing = -most / (per_y if abs(per_y) > f32(1e-9) else f32(1e-9))
        lowest = max(lowest, crossing) if per_y > f32(-1e-9) else lowest
        highest = highest if per_y > f32(-1e-9) else min(highest, crossing)
    lowest, highest = min(lowest + corner_y, f32(end)), max(highest + corner_y, f32(first))
    return range(max(first, int(lowest)), min(end, int(highest) + 1))


@jit(**FAST)
def find_nearest(
    planes: Floats, boxes: Indices, bits: int, top: int, samples: Indices, solid: Indices
) -> None:
    stride = samples.shape[1]
    for signed in solid:
        n = index(signed)
        first, end = max(boxes[0, n], top), min(boxes[1, n], top + BAND)
        if first >= end:
            continue
        corner_x, corner_y, depth = planes[n, 0], planes[n, 1], planes[n, AT_CORNER + DEPTH]
        ux, uy, vx, vy = planes[n, 2], planes[n, 3], planes[n, 4], planes[n, 5]
        zx, zy = planes[n, PER_X + DEPTH], planes[n, PER_Y + DEPTH]
        for column in range(max(boxes[2, n], 0), min(boxes[3, n], stride - PIXELS), PIXELS):
            x = f32(column) - corner_x
            for row in _rows(x, (ux, uy, vx, vy), planes[n, 1], first, end):
                y = f32(row) - corner_y
                u, v, z = x * ux + y * uy, x * vx + y * vy, depth + x * zx + y * zy
                start = 4 * ((row - top) * stride + column)
                keep_nearest(samples, start, (u, ux, uy), (v, vx, vy), (z, zx, zy), bits, n)


@jit(**FAST)
def cut_out(
    planes: Floats,
    boxes: Indices,
    bits: int,
    top: int,
    samples: Indices,
    masked: Indices,
    mip_levels: Indices,
    colours: Picture,
    paint_of: Indices,
    cutoffs: Floats,
) -> None:
    """As `find_nearest`, but a sample counts only where the texture's alpha is high enough."""
    stride = samples.shape[1]
    for signed in masked:
        n = index(signed)
        first, end = max(boxes[0, n], top), min(boxes[1, n], top + BAND)
        if first >= end:
            continue
        ux, uy, vx, vy = planes[n, 2], planes[n, 3], planes[n, 4], planes[n, 5]
        zx, zy = planes[n, PER_X + DEPTH], planes[n, PER_Y + DEPTH]
        address, cutoff = (
            colours.ctypes.data + index(4) * mip_levels[n, START],
            cutoffs[paint_of[n]],
        )
        width, height, wrap_x, wrap_y = (
            mip_levels[n, WIDTH],
            mip_levels[n, HEIGHT],
            mip_levels[n, WRAP_X],
            mip_levels[n, WRAP_Y],
        )

        def attribute(n: Any, k: int, x: Any, y: Any) -> Any:
            return planes[n, AT_CORNER + k] + x * planes[n, PER_X + k] + y * planes[n, PER_Y + k]

        for column in range(max(boxes[2, n], 0), min(boxes[3, n], stride - PIXELS), PIXELS):
            x = f32(column) - planes[n, 0]
            for row in _rows(x, (ux, uy, vx, vy), planes[n, 1], first, end):
                y = f32(row) - planes[n, 1]
                u, v, z = x * ux + y * uy, x * vx + y * vy, attribute(n, DEPTH, x, y)
                start = 4 * ((row - top) * stride + column)
                inside, nearer = inside_and_nearer(
                    samples, start, (u, ux, uy), (v, vx, vy), (z, zx, zy), bits, n
                )
                for lane in range(LANES if inside & nearer else 0):
                    if not (inside & nearer) >> lane & 1:
                        continue
                    pixel, s = index(lane >> 2), index(lane & 3)
                    at_x, at_y = x + f32(pixel) + SAMPLE_X[s], y + SAMPLE_Y[s]
                    uv = four_of(planes, n, TEXEL, at_x, at_y)
                    if channel(texel_at(address, width, height, wrap_x, wrap_y, uv), 3) >= cutoff:
                        key = np.int64(attribute(n, DEPTH, at_x, at_y)) << bits | signed
                        samples[index(row - top), index(column) + pixel, s] = key
