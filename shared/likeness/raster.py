"""Adding up pictures that are stretched over one set of triangles. numba compiles it."""

from typing import Any

import numpy as np
from numba import njit

from shared.arrays import Floats, Indices, Picture
from shared.likeness.openings import eye_texels
from shared.mesh import VERTEX_COUNT

f32, u64, index = np.float32, np.uint64, np.uintp

_OPTIONS: dict[str, Any] = {"cache": True, "nogil": True, "fastmath": True, "error_model": "numpy"}
LANES = u64(0x00FF00FF00FF00FF)
"""A texel's four bytes, spread out so that one multiplication scales them all."""


class Canvas:
    def __init__(self, places: Floats, triangles: Indices, size: tuple[int, int]) -> None:
        """`places` has each vertex's pixel and its nearness."""
        self._places, self._triangles = np.ascontiguousarray(places, f32), triangles
        self._nearest = np.full(size[::-1], -1, np.int16)
        _find_nearest(self._places, triangles, self._nearest, np.full(size[::-1], -1e9, f32))
        self._sum = np.zeros((size[1], size[0], 4), f32)

    def add(self, texture: Picture, texels: Floats, weights: Floats, *, cut_out: bool) -> None:
        """`texture` is RGBA. `weights` scale each vertex's red, green, blue and cover."""
        values = np.column_stack([texels - 0.5, weights]).astype(f32)
        packed = texture.view(np.uint32)[..., 0]
        _add(self._places, self._triangles, self._nearest, values, packed, cut_out, self._sum)

    def over(self, backdrop: Picture) -> Picture:
        """An RGBA `backdrop` has its colours multiplied by its alpha, and so has the result."""
        picture = np.empty_like(backdrop)
        _finish(self._sum, backdrop, picture)
        return picture


def warm_up() -> None:
    """Compiling takes seconds, which must not be spent in a call."""
    canvas = Canvas(np.eye(3), np.array([[0, 1, 2]], np.int32), (2, 2))
    canvas.add(np.zeros((2, 2, 4), np.uint8), np.zeros((3, 2)), np.ones((3, 4)), cut_out=True)
    canvas.over(np.zeros((2, 2, 3), np.uint8))
    eye_texels(0, np.zeros((VERTEX_COUNT, 2)), *[np.zeros((VERTEX_COUNT, 3))] * 2)


@njit(inline="always", **_OPTIONS)
def _by_height(places: Floats, corners: Indices) -> tuple[Any, Any, Any]:
    a, b, c = corners[0], corners[1], corners[2]
    if places[a, 1] > places[b, 1]:
        a, b = b, a
    if places[b, 1] > places[c, 1]:
        b, c = c, b
    if places[a, 1] > places[b, 1]:
        a, b = b, a
    return a, b, c


@njit(inline="always", **_OPTIONS)
def _whole(place: Any, limit: int) -> Any:
    """The first pixel whose centre is at or past `place`."""
    return index(np.ceil(min(max(place - f32(0.5), f32(0)), f32(limit))))


@njit(inline="always", **_OPTIONS)
def _span(places: Floats, a: Any, b: Any, c: Any, y: Any, width: int) -> tuple[Any, Any]:
    def crossing(top: Any, bottom: Any) -> Any:
        drop = max(places[bottom, 1] - places[top, 1], f32(1e-6))
        return places[top, 0] + (places[bottom, 0] - places[top, 0]) * (y - places[top, 1]) / drop

    one, other = crossing(a, c), crossing(a, b) if y < places[b, 1] else crossing(b, c)
    # Neighbours overlap a little, so that rounding leaves no pinholes.
    return _whole(min(one, other) - f32(0.01), width), _whole(max(one, other) + f32(0.01), width)


@njit(inline="always", **_OPTIONS)
def _slopes(places: Floats, a: Any, b: Any, c: Any, values: Floats, k: int) -> tuple[Any, Any]:
    bx, by = places[b, 0] - places[a, 0], places[b, 1] - places[a, 1]
    cx, cy = places[c, 0] - places[a, 0], places[c, 1] - places[a, 1]
    to_b, to_c = values[b, k] - values[a, k], values[c, k] - values[a, k]
    area = bx * cy - by * cx
    if abs(area) < f32(0.02):
        return f32(0), f32(0)
    return (to_b * cy - to_c * by) / area, (to_c * bx - to_b * cx) / area


@njit(**_OPTIONS)
def _find_nearest(places: Floats, triangles: Indices, nearest: Indices, nearness: Floats) -> None:
    height, width = nearest.shape
    for n in range(len(triangles)):
        a, b, c = _by_height(places, triangles[n])
        per_x, per_y = _slopes(places, a, b, c, places, 2)
        for row in range(_whole(places[a, 1], height), _whole(places[c, 1], height)):
            y = f32(row) + f32(0.5)
            start, end = _span(places, a, b, c, y, width)
            at_left = places[a, 2] + (f32(0.5) - places[a, 0]) * per_x + (y - places[a, 1]) * per_y
            for column in range(start, end):
                here = at_left + f32(column) * per_x
                if here > nearness[row, column]:
                    nearness[row, column], nearest[row, column] = here, n


@njit(**_OPTIONS)
def _add(
    places: Floats,
    triangles: Indices,
    nearest: Indices,
    values: Floats,
    texture: Indices,
    cut_out: bool,
    total: Floats,
) -> None:
    height, width = nearest.shape
    last_u, last_v = f32(texture.shape[1] - 1.01), f32(texture.shape[0] - 1.01)
    per_x, per_y, at_left = np.empty(6, f32), np.empty(6, f32), np.empty(6, f32)

    def spread(row: Any, column: Any) -> Any:
        texel = u64(texture[index(row), index(column)])
        return (texel | texel << u64(24)) & LANES

    def mixed(one: Any, other: Any, share: Any) -> Any:
        return (one * (u64(256) - share) + other * share + (LANES >> u64(1) & LANES)) >> u64(
            8
        ) & LANES

    for n in range(len(triangles)):
        a, b, c = _by_height(places, triangles[n])
        if values[a, 5] + values[b, 5] + values[c, 5] <= 0:
            continue
        for k in range(6):
            per_x[k], per_y[k] = _slopes(places, a, b, c, values, k)
        for row in range(_whole(places[a, 1], height), _whole(places[c, 1], height)):
            y = f32(row) + f32(0.5)
            start, end = _span(places, a, b, c, y, width)
            right, down = f32(start) + f32(0.5) - places[a, 0], y - places[a, 1]
            for k in range(6):
                at_left[k] = values[a, k] + right * per_x[k] + down * per_y[k]
            for column in range(start, end):
                if nearest[row, column] != n:
                    continue
                x = f32(column - start)
                u = u64(np.int32(f32(256) * min(max(at_left[0] + x * per_x[0], f32(0)), last_u)))
                v = u64(np.int32(f32(256) * min(max(at_left[1] + x * per_x[1], f32(0)), last_v)))
                left, top, across = u >> u64(8), v >> u64(8), u & u64(255)
                high = mixed(spread(top, left), spread(top, left + u64(1)), across)
                top += u64(1)
                low = mixed(spread(top, left), spread(top, left + u64(1)), across)
                texel = mixed(high, low, v & u64(255))
                cover = f32(np.int32(texel >> u64(48))) * f32(1 / 255) if cut_out else f32(1)
                if cover == 0:
                    continue
                for k, lane in enumerate((u64(0), u64(32), u64(16))):
                    level = f32(np.int32(texel >> lane & u64(255)))
                    total[row, column, k] += level * cover * (at_left[2 + k] + x * per_x[2 + k])
                total[row, column, 3] += cover * (at_left[5] + x * per_x[5])


@njit(**_OPTIONS)
def _finish(total: Floats, backdrop: Picture, picture: Picture) -> None:
    for row in range(total.shape[0]):
        for column in range(total.shape[1]):
            bare = max(f32(0), f32(1) - total[row, column, 3])
            for k in range(3):
                level = total[row, column, k] + bare * f32(backdrop[row, column, k]) + f32(0.5)
                picture[row, column, k] = np.uint8(min(max(level, f32(0)), f32(255)))
            if backdrop.shape[2] == 4:
                hidden = bare * (f32(255) - f32(backdrop[row, column, 3]))
                picture[row, column, 3] = np.uint8(f32(255.5) - hidden)
