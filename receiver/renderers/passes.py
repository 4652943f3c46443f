"""The software renderer's loops. Indices are unsigned and numbers single-precision, for speed."""

from typing import Any

import numpy as np
from numba import njit

from receiver.renderers.coverage import (
    LANES,
    PIXELS,
    SAMPLE_X,
    SAMPLE_Y,
    inside_and_nearer,
    keep_nearest,
)
from receiver.renderers.scene import Wrap
from receiver.renderers.texels import (
    FIRST_LEVEL,
    HEIGHT,
    LAST_LEVEL,
    START,
    TWO_SIDED,
    WHITE,
    WIDTH,
    WRAP_X,
    WRAP_Y,
)
from shared.arrays import Floats, Indices, Picture

f32, index = np.float32, np.uintp

BAND = 32
# A sample holds its depth above its triangle's number, so that one `min` is the depth test.
NOTHING = 0xFFFFFFFF
# A row of `planes`: the first corner's x and y; the slopes of the other corners' weights;
# then each attribute at that first corner, its slopes in x, and those in y.
DEPTH, SHADE, SHINE, TEXEL, ATTRIBUTES = 0, 1, 4, 5, 7
AT_CORNER, PER_X, PER_Y = 6, 6 + ATTRIBUTES, 6 + 2 * ATTRIBUTES
MOST_TEXELS_A_PIXEL = 4.0
REPEAT, MIRROR = int(Wrap.REPEAT), int(Wrap.MIRROR)

_OPTIONS: dict[str, Any] = {"cache": True, "nogil": True, "fastmath": True, "error_model": "numpy"}


@njit(**_OPTIONS)
def set_up(
    vertices: Floats,
    triangles: Indices,
    paint_of: Indices,
    paints: Indices,
    levels: Indices,
    planes: Floats,
    boxes: Indices,
    looks: Indices,
) -> None:
    """Fills `planes`; `boxes`, with top, bottom, left and right; and `looks`, with a level."""
    for n in range(len(triangles)):
        a, b, c, paint = triangles[n, 0], triangles[n, 1], triangles[n, 2], paint_of[n]
        ax, ay = vertices[a, 0], vertices[a, 1]
        bx, by = vertices[b, 0] - ax, vertices[b, 1] - ay
        cx, cy = vertices[c, 0] - ax, vertices[c, 1] - ay
        area = bx * cy - by * cx
        boxes[0, n] = boxes[1, n] = 0
        if not (area < -1e-3 or (area > 1e-3 and paints[paint, TWO_SIDED])):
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
        level = index(paints[paint, FIRST_LEVEL])
        while (
            level < paints[paint, LAST_LEVEL]
            and covered * levels[level, WIDTH] * levels[level, HEIGHT] > MOST_TEXELS_A_PIXEL
        ):
            level += index(1)
        for k in range(looks.shape[1]):
            looks[n, k] = levels[level, k]


@njit(inline="always", **_OPTIONS)
def _texel(coordinate: Any, size: Any, wrap: Any) -> tuple[Any, Any]:
    """The texel before a coordinate, and how far past it that is."""
    if wrap == REPEAT:
        coordinate -= np.floor(coordinate)
    elif wrap == MIRROR:
        coordinate = abs(coordinate - f32(2) * np.floor(coordinate * f32(0.5) + f32(0.5)))
    place = min(max(coordinate * f32(size) - f32(0.5), f32(0)), f32(size) - f32(1.001))
    before = min(np.uint32(place), np.uint32(size - 2))
    return index(before), place - f32(before)


@njit(**_OPTIONS)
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
            for row in range(first, end):
                y = f32(row) - corner_y
                u, v, z = x * ux + y * uy, x * vx + y * vy, depth + x * zx + y * zy
                start = 4 * ((row - top) * stride + column)
                keep_nearest(samples, start, (u, ux, uy), (v, vx, vy), (z, zx, zy), bits, n)


@njit(**_OPTIONS)
def cut_out(
    planes: Floats,
    boxes: Indices,
    bits: int,
    top: int,
    samples: Indices,
    masked: Indices,
    looks: Indices,
    colours: Picture,
    paint_of: Indices,
    cutoffs: Floats,
) -> None:
    """As `find_nearest`, but a sample counts only where the texture's alpha is high enough."""
    stride, one = samples.shape[1], index(1)
    for signed in masked:
        n = index(signed)
        first, end = max(boxes[0, n], top), min(boxes[1, n], top + BAND)
        if first >= end:
            continue
        ux, uy, vx, vy = planes[n, 2], planes[n, 3], planes[n, 4], planes[n, 5]
        zx, zy = planes[n, PER_X + DEPTH], planes[n, PER_Y + DEPTH]
        width, cutoff = looks[n, WIDTH], cutoffs[paint_of[n]]

        def attribute(n: Any, k: int, x: Any, y: Any) -> Any:
            return planes[n, AT_CORNER + k] + x * planes[n, PER_X + k] + y * planes[n, PER_Y + k]

        for column in range(max(boxes[2, n], 0), min(boxes[3, n], stride - PIXELS), PIXELS):
            x = f32(column) - planes[n, 0]
            for row in range(first, end):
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
                    left, a = _texel(attribute(n, TEXEL, at_x, at_y), width, looks[n, WRAP_X])
                    above, b = _texel(
                        attribute(n, TEXEL + 1, at_x, at_y), looks[n, HEIGHT], looks[n, WRAP_Y]
                    )
                    high = looks[n, START] + above * width + left
                    low = high + width
                    upper = f32(colours[high, 3]) * (f32(1) - a) + f32(colours[high + one, 3]) * a
                    lower = f32(colours[low, 3]) * (f32(1) - a) + f32(colours[low + one, 3]) * a
                    if upper + (lower - upper) * b >= cutoff:
                        key = np.int64(attribute(n, DEPTH, at_x, at_y)) << bits | signed
                        samples[index(row - top), index(column) + pixel, s] = key


@njit(**_OPTIONS)
def shade(
    planes: Floats,
    boxes: Indices,
    bits: int,
    top: int,
    samples: Indices,
    blended: Indices,
    looks: Indices,
    colours: Picture,
    paint_of: Indices,
    opacity: Floats,
    kinds: Indices,
    behind: Floats,
    band: Picture,
) -> None:
    """Colours what the samples hold, and lays the `blended` triangles over that."""
    zero, half, one, white = f32(0), f32(0.5), f32(1), f32(255)
    no_triangle, has_alpha = index((1 << bits) - 1), band.shape[2] == 4
    backdrop = behind[0], behind[1], behind[2], behind[3]

    def colour(n: Any, x: Any, y: Any, blends: bool) -> tuple[Any, Any, Any, Any]:
        if n == no_triangle:
            return backdrop
        x, y = x - planes[n, 0], y - planes[n, 1]

        def attribute(k: int) -> Any:
            return planes[n, AT_CORNER + k] + x * planes[n, PER_X + k] + y * planes[n, PER_Y + k]

        red = green = blue = alpha = white
        if kinds[n] != WHITE:
            width = looks[n, WIDTH]
            left, u = _texel(attribute(TEXEL), width, looks[n, WRAP_X])
            above, v = _texel(attribute(TEXEL + 1), looks[n, HEIGHT], looks[n, WRAP_Y])
            high = looks[n, START] + above * width + left
            low = high + width

            def texel(k: int) -> Any:
                upper = f32(colours[high, k]) * (one - u) + f32(colours[high + index(1), k]) * u
                lower = f32(colours[low, k]) * (one - u) + f32(colours[low + index(1), k]) * u
                return upper + (lower - upper) * v

            red, green, blue = texel(0), texel(1), texel(2)
            if blends:
                alpha = texel(3)
        shine = white * attribute(SHINE)
        return (
            min(max(red * attribute(SHADE) + shine, zero), white),
            min(max(green * attribute(SHADE + 1) + shine, zero), white),
            min(max(blue * attribute(SHADE + 2) + shine, zero), white),
            alpha,
        )

    for row in range(index(band.shape[0])):
        y = f32(top + row)
        for x in range(index(band.shape[1])):
            s0, s1 = samples[row, x, 0] & no_triangle, samples[row, x, 1] & no_triangle
            s2 = samples[row, x, 2] & no_triangle
            s3 = samples[row, x, 3] & no_triangle
            if (s0 == s1) & (s1 == s2) & (s2 == s3):
                red, green, blue, alpha = colour(s0, f32(x) + half, y + half, False)
            else:
                # A covered sample lies inside its triangle; the pixel's centre may not.
                red = green = blue = alpha = zero
                shares = (
                    1 + (s0 == s1) + (s0 == s2) + (s0 == s3),
                    (s1 != s0) * (1 + (s1 == s2) + (s1 == s3)),
                    ((s2 != s0) & (s2 != s1)) * (1 + (s2 == s3)),
                    ((s3 != s0) & (s3 != s1) & (s3 != s2)) * 1,
                )
                for s in range(4):
                    if shares[s]:
                        n, share = samples[row, x, s] & no_triangle, f32(shares[s]) * f32(0.25)
                        r, g, b, a = colour(n, f32(x) + SAMPLE_X[s], y + SAMPLE_Y[s], False)
                        red, green, blue = red + share * r, green + share * g, blue + share * b
                        alpha += share * a
            band[row, x, 0] = np.uint8(red + half)
            band[row, x, 1] = np.uint8(green + half)
            band[row, x, 2] = np.uint8(blue + half)
            if has_alpha:
                band[row, x, 3] = np.uint8(alpha + half)

    for signed in blended:
        n = index(signed)
        first, end = max(boxes[0, n], top), min(boxes[1, n], top + band.shape[0])
        if first >= end:
            continue
        ux, uy, vx, vy = planes[n, 2], planes[n, 3], planes[n, 4], planes[n, 5]
        zx, zy = planes[n, PER_X + DEPTH], planes[n, PER_Y + DEPTH]
        for column in range(max(boxes[2, n], 0), min(boxes[3, n], band.shape[1]), PIXELS):
            for line in range(first, end):
                dx, dy = f32(column) - planes[n, 0], f32(line) - planes[n, 1]
                u, v = dx * ux + dy * uy, dx * vx + dy * vy
                z = planes[n, AT_CORNER + DEPTH] + dx * zx + dy * zy
                start = 4 * ((line - top) * samples.shape[1] + column)
                inside, nearer = inside_and_nearer(
                    samples, start, (u, ux, uy), (v, vx, vy), (z, zx, zy), bits, n
                )
                for pixel in range(min(PIXELS, band.shape[1] - column) if inside else 0):
                    # One sample says whose the pixel is: two halves would blend to a seam.
                    seen = (inside >> 4 * pixel & 1) * (nearer >> 4 * pixel & 15)
                    if seen:
                        at_x, at_y = f32(column + pixel) + SAMPLE_X[0], f32(line) + SAMPLE_Y[0]
                        r, g, b, a = colour(n, at_x, at_y, True)
                        count = (seen & 1) + (seen >> 1 & 1) + (seen >> 2 & 1) + (seen >> 3)
                        a *= opacity[paint_of[n]] * f32(count) / f32(4 * 255)
                        for k in range(band.shape[2]):
                            under = f32(band[line - top, column + pixel, k])
                            mixed = under + ((r, g, b, white)[k] - under) * a
                            band[line - top, column + pixel, k] = np.uint8(mixed + half)
