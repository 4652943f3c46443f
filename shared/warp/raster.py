"""A rasteriser, compiled by numba, that sums weighted textures over one set of triangles."""

from typing import Any

import numpy as np

from shared.arrays import Floats, Indices, Picture
from shared.jit import FAST, jit
from shared.simd import channel, load, pixel_at, put_pixel, quad, sampled, store
from shared.warp.layout import laid_out, texture_coordinates

f32, index = np.float32, np.uintp

# A pixel holds its nearness above its triangle's number, so that one `max` is the depth test.
NUMBER_BITS = 12
NEARNESS_STEPS = 4096.0
"""Steps of the depth buffer per eye span."""
NOTHING = -(2**31)
"""The depth buffer's value where no triangle lies."""
LAST_NUMBER = (1 << NUMBER_BITS) - 1
# Offsets in the plane equations of one layer of one triangle: RGBA weights and texture coordinates
# at the picture's corner, the layer's number, then those six values' gradients in x and in y.
TEXEL, LAYER, PER_X, PER_Y, ROW = 4, 6, 8, 16, 24
ADDRESS, WIDTH, HEIGHT, CUT_OUT = range(4)
LEAST_ALPHA = 0.003
"""A triangle whose corners' alphas sum to less adds under one colour level, and is skipped."""


class BlendBuffer:
    def __init__(self, places: Floats, triangles: Indices, size: tuple[int, int]) -> None:
        """`places` has each vertex's pixel and its nearness."""
        self._places, self._triangles = np.ascontiguousarray(places, f32), triangles
        self._nearest = depth_buffer(self._places, triangles, size)
        self._layers: list[tuple[Picture, Floats, bool]] = []

    def add(self, texture: Picture, texels: Floats, weights: Floats, *, cut_out: bool) -> None:
        """`texture` is RGBA. `weights` scale each vertex's red, green, blue and alpha."""
        assert texture.shape[2] == 4 and min(texture.shape[:2]) >= 2
        values = np.concatenate([weights, texels - 0.5], axis=1, dtype=f32)
        self._layers.append((np.ascontiguousarray(texture), values, cut_out))

    def over(self, backdrop: Picture) -> Picture:
        """An RGBA `backdrop` has its colours multiplied by its alpha, and so has the result."""
        assert backdrop.shape[:2] == self._nearest.shape
        values = np.array([values for _, values, _ in self._layers])
        planes, firsts = _plane_equations(self._places, self._triangles, values)
        textures = np.array(
            [(each.ctypes.data, *each.shape[1::-1], cut_out) for each, _, cut_out in self._layers],
            index,
        )
        # A pixel is read and written as four bytes, so an RGB picture needs a spare one.
        behind, picture = np.empty((2, backdrop.size + 1), np.uint8)
        behind[:-1] = backdrop.ravel()
        _paint(self._nearest, planes, firsts, textures, backdrop.shape[2], behind, picture)
        return np.asarray(picture[:-1].reshape(backdrop.shape))


def depth_buffer(places: Floats, triangles: Indices, size: tuple[int, int]) -> Indices:
    """For each pixel, the nearness and the number of the nearest triangle there."""
    assert len(triangles) <= LAST_NUMBER
    nearest = np.full(size[::-1], NOTHING, np.int32)
    _find_nearest(places, triangles, nearest)
    return nearest


def warm_up() -> None:
    """Compiling takes seconds, which must not be spent in a call."""
    canvas = BlendBuffer(np.eye(3), np.array([[0, 1, 2]], np.int32), (2, 2))
    canvas.add(np.zeros((2, 2, 4), np.uint8), np.zeros((3, 2)), np.ones((3, 4)), cut_out=True)
    canvas.over(np.zeros((2, 2, 3), np.uint8))
    texture_coordinates(laid_out())


@jit(inline="always", **FAST)
def by_height(places: Floats, corners: Indices) -> tuple[Any, Any, Any]:
    a, b, c = corners[0], corners[1], corners[2]
    if places[a, 1] > places[b, 1]:
        a, b = b, a
    if places[b, 1] > places[c, 1]:
        b, c = c, b
    if places[a, 1] > places[b, 1]:
        a, b = b, a
    return a, b, c


@jit(inline="always", **FAST)
def first_pixel(place: Any, limit: int) -> Any:
    """The first pixel whose centre is at or past `place`."""
    return index(np.ceil(min(max(place - f32(0.5), f32(0)), f32(limit))))


@jit(inline="always", **FAST)
def slopes(places: Floats, a: Any, b: Any, c: Any, values: Floats, k: int) -> tuple[Any, Any]:
    bx, by = places[b, 0] - places[a, 0], places[b, 1] - places[a, 1]
    cx, cy = places[c, 0] - places[a, 0], places[c, 1] - places[a, 1]
    to_b, to_c = values[b, k] - values[a, k], values[c, k] - values[a, k]
    area = bx * cy - by * cx
    if abs(area) < f32(0.02):
        return f32(0), f32(0)
    return (to_b * cy - to_c * by) / area, (to_c * bx - to_b * cx) / area


@jit(**FAST)
def _find_nearest(places: Floats, triangles: Indices, nearest: Indices) -> None:
    height, width = nearest.shape

    def edge_slope(top: Any, bottom: Any) -> Any:
        drop = max(places[bottom, 1] - places[top, 1], f32(1e-6))
        return (places[bottom, 0] - places[top, 0]) / drop

    for n in range(len(triangles)):
        a, b, c = by_height(places, triangles[n])
        per_x, per_y = slopes(places, a, b, c, places, 2)
        long, upper, lower = edge_slope(a, c), edge_slope(a, b), edge_slope(b, c)
        step, number = per_x * f32(NEARNESS_STEPS), np.int32(LAST_NUMBER - n)
        for row in range(first_pixel(places[a, 1], height), first_pixel(places[c, 1], height)):
            down, past = f32(row) + f32(0.5) - places[a, 1], f32(row) + f32(0.5) - places[b, 1]
            one = places[a, 0] + long * down
            other = places[a, 0] + upper * down if past < 0 else places[b, 0] + lower * past
            # Neighbours overlap a little, so that rounding leaves no pinholes.
            start = first_pixel(min(one, other) - f32(0.01), width)
            end = first_pixel(max(one, other) + f32(0.01), width)
            at_left = places[a, 2] + (f32(0.5) - places[a, 0]) * per_x + down * per_y
            at_left *= f32(NEARNESS_STEPS)
            for column in range(start, end):
                nearness = np.int32(at_left + f32(np.int32(column)) * step)
                key = np.int32(nearness << NUMBER_BITS | number)
                nearest[row, column] = max(nearest[row, column], key)


@jit(**FAST)
def _plane_equations(places: Floats, triangles: Indices, layers: Floats) -> tuple[Floats, Indices]:
    """A row for each triangle and each layer visible in it, and each triangle's first row."""
    planes = np.empty((len(triangles) * len(layers), ROW), f32)
    firsts, count = np.empty(LAST_NUMBER + 2, np.uint32), 0
    for n in range(len(triangles)):
        firsts[n] = count
        a, b, c = index(triangles[n, 0]), index(triangles[n, 1]), index(triangles[n, 2])
        right, down = f32(0.5) - places[a, 0], f32(0.5) - places[a, 1]
        for layer in range(len(layers)):
            if layers[layer, a, 3] + layers[layer, b, 3] + layers[layer, c, 3] <= LEAST_ALPHA:
                continue
            planes[count] = 0
            for k in range(LAYER):
                per_x, per_y = slopes(places, a, b, c, layers[layer], k)
                planes[count, PER_X + k], planes[count, PER_Y + k] = per_x, per_y
                planes[count, k] = layers[layer, a, k] + right * per_x + down * per_y
            planes[count, LAYER] = layer
            count += 1
    firsts[len(triangles) :] = count
    return planes, firsts


@jit(**FAST)
def _paint(
    nearest: Indices,
    planes: Floats,
    firsts: Indices,
    textures: Indices,
    depth: int,
    behind: Picture,
    picture: Picture,
) -> None:
    """Shades a scan line at a time, to keep its sums in the cache, and a span at a time in it."""
    height, width, four = index(nearest.shape[0]), index(nearest.shape[1]), index(4)
    sums = np.empty(4 * nearest.shape[1], f32)
    zero, one, white = f32(0), f32(1), f32(255)
    colours, opaque = quad(one, one, one, zero), quad(zero, zero, zero, white)
    for row in range(height):
        sums[:] = 0
        y, start = f32(row), index(0)
        while start < width:
            number, end = nearest[row, start] & LAST_NUMBER, start + index(1)
            while end < width and nearest[row, end] & LAST_NUMBER == number:
                end += index(1)
            first, last = firsts[LAST_NUMBER - number], firsts[LAST_NUMBER - number + 1]
            x = f32(start)
            for plane in range(index(first), index(last)):
                at, layer = plane * index(ROW), index(planes[plane, LAYER])
                address, cut_out = textures[layer, ADDRESS], textures[layer, CUT_OUT]
                across, tall = textures[layer, WIDTH], textures[layer, HEIGHT]
                per_x = load(planes, at + index(PER_X))
                weights = load(planes, at) + load(planes, at + index(PER_Y)) * y + per_x * x
                at += index(TEXEL)
                step = load(planes, at + index(PER_X))
                texel = load(planes, at) + load(planes, at + index(PER_Y)) * y + step * x
                for column in range(start, end):
                    colour = sampled(address, across, tall, texel)
                    cover = channel(colour, 3) * f32(1 / 255) if cut_out else one
                    added = (colour * colours + opaque) * weights * cover
                    store(sums, four * column, load(sums, four * column) + added)
                    texel, weights = texel + step, weights + per_x
            start = end
        for column in range(width):
            at, total = (row * width + column) * index(depth), load(sums, four * column)
            uncovered = max(zero, one - channel(total, 3) * f32(1 / 255))
            put_pixel(
                picture.ctypes.data + at, total + pixel_at(behind.ctypes.data + at) * uncovered
            )
