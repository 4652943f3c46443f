"""The software renderer's last pass: deferred shading, then alpha blending."""

from typing import Any

from receiver.renderers.software.coverage import (
    PIXELS,
    SAMPLE_X,
    SAMPLE_Y,
    inside_and_nearer,
)
from receiver.renderers.software.planes import (
    AT_CORNER,
    BAND,
    DEPTH,
    PER_X,
    PER_Y,
    SHADE,
    TEXEL,
    f32,
    four_of,
    index,
    texel_at,
)
from receiver.renderers.software.texels import (
    HEIGHT,
    START,
    WHITE,
    WIDTH,
    WRAP_X,
    WRAP_Y,
)
from shared.arrays import Floats, Indices, Picture
from shared.jit import FAST, jit
from shared.simd import as_levels, channel, load, pixel_at, put_pixel, quad


@jit(**FAST)
def shade(
    planes: Floats,
    boxes: Indices,
    bits: int,
    top: int,
    samples: Indices,
    blended: Indices,
    mip_levels: Indices,
    colours: Picture,
    paint_of: Indices,
    opacity: Floats,
    kinds: Indices,
    clear_colour: Floats,
    picture: Picture,
) -> None:
    """Colours what the samples hold, and lays the `blended` triangles over that.

    A pixel is written as four bytes, so a `picture` of three needs one to spare after its end.
    """
    half, white, no_triangle = f32(0.5), f32(255), index((1 << bits) - 1)
    rows, columns, depth = min(BAND, picture.shape[0] - top), picture.shape[1], picture.shape[2]
    backdrop, rgb, opaque = load(clear_colour, 0), quad(1, 1, 1, 0), quad(0, 0, 0, 1)
    texels, pixels = colours.ctypes.data, picture.ctypes.data + index(top * columns * depth)

    def texel(n: Any, x: Any, y: Any) -> Any:
        address, uv = texels + index(4) * mip_levels[n, START], four_of(planes, n, TEXEL, x, y)
        return texel_at(
            address,
            mip_levels[n, WIDTH],
            mip_levels[n, HEIGHT],
            mip_levels[n, WRAP_X],
            mip_levels[n, WRAP_Y],
            uv,
        )

    def lit(base_colour: Any, n: Any, x: Any, y: Any) -> Any:
        light = four_of(planes, n, SHADE, x, y)
        return as_levels(base_colour * light + white * channel(light, 3)) * rgb + opaque * white

    def colour(n: Any, x: Any, y: Any) -> Any:
        if n == no_triangle:
            return backdrop
        x, y = x - planes[n, 0], y - planes[n, 1]
        return lit(rgb * white if kinds[n] == WHITE else texel(n, x, y), n, x, y)

    for row in range(index(rows)):
        y = f32(top + row)
        for x in range(index(columns)):
            s0, s1 = samples[row, x, 0] & no_triangle, samples[row, x, 1] & no_triangle
            s2, s3 = samples[row, x, 2] & no_triangle, samples[row, x, 3] & no_triangle
            if (s0 == s1) & (s1 == s2) & (s2 == s3):
                total = colour(s0, f32(x) + half, y + half)
            else:
                # A covered sample lies inside its triangle; the pixel's centre may not.
                total = quad(0, 0, 0, 0)
                for s in range(4):
                    n = samples[row, x, s] & no_triangle
                    total = total + colour(n, f32(x) + SAMPLE_X[s], y + SAMPLE_Y[s]) * f32(0.25)
            put_pixel(pixels + (row * index(columns) + x) * index(depth), total)

    # In an RGB picture the fourth byte is the next pixel's, and must not change.
    own = rgb + opaque * f32(depth == 4)
    for signed in blended:
        n = index(signed)
        first, end = max(boxes[0, n], top), min(boxes[1, n], top + rows)
        if first >= end:
            continue
        ux, uy, vx, vy = planes[n, 2], planes[n, 3], planes[n, 4], planes[n, 5]
        zx, zy = planes[n, PER_X + DEPTH], planes[n, PER_Y + DEPTH]
        for column in range(max(boxes[2, n], 0), min(boxes[3, n], columns), PIXELS):
            for line in range(first, end):
                dx, dy = f32(column) - planes[n, 0], f32(line) - planes[n, 1]
                u, v = dx * ux + dy * uy, dx * vx + dy * vy
                z = planes[n, AT_CORNER + DEPTH] + dx * zx + dy * zy
                start = 4 * ((line - top) * samples.shape[1] + column)
                inside, nearer = inside_and_nearer(
                    samples, start, (u, ux, uy), (v, vx, vy), (z, zx, zy), bits, n
                )
                for pixel in range(min(PIXELS, columns - column) if inside else 0):
                    # The first sample decides coverage, or shared edges would show a seam.
                    seen = (inside >> 4 * pixel & 1) * (nearer >> 4 * pixel & 15)
                    if seen:
                        at_x, at_y = dx + f32(pixel) + SAMPLE_X[0], dy + SAMPLE_Y[0]
                        base_colour = texel(n, at_x, at_y)
                        count = (seen & 1) + (seen >> 1 & 1) + (seen >> 2 & 1) + (seen >> 3)
                        cover = (
                            channel(base_colour, 3)
                            * opacity[paint_of[n]]
                            * f32(count)
                            / f32(4 * 255)
                        )
                        at = pixels + index(((line - top) * columns + column + pixel) * depth)
                        under = pixel_at(at)
                        put_pixel(
                            at, under + (lit(base_colour, n, at_x, at_y) - under) * own * cover
                        )
