"""The inverse of drawing: where each texel lies in a picture, and how well it is seen there."""

import numpy as np

from shared.arrays import Floats, Indices
from shared.jit import FAST, jit
from shared.warp.mesh import triangles
from shared.warp.raster import LAST_NUMBER, NEARNESS_STEPS, NOTHING, NUMBER_BITS, depth_buffer

HIDDEN_DEPTH = 0.12
"""A texel this many eye spans behind what the picture shows at its place is hidden."""


def texel_places(places: Floats, texels: Floats, side: int, size: tuple[int, int]) -> Floats:
    """Three planes of `side` × `side`: each texel's x and y in a picture of `size`, and its area.

    The area is in pixels. It is 0 for a texel that is hidden, turned away or out of the picture.
    """
    places = np.ascontiguousarray(places, np.float32)
    flat = np.column_stack([texels, np.zeros(len(texels))]).astype(np.float32)
    found = np.zeros((3, side, side), np.float32)
    in_texture = depth_buffer(flat, triangles(), (side, side))
    _look_up(places, flat, triangles(), in_texture, depth_buffer(places, triangles(), size), found)
    return found


def warm_up() -> None:
    """Compiling takes seconds, which must not be spent in a call."""
    count = int(triangles().max()) + 1
    texel_places(np.zeros((count, 3)), np.zeros((count, 2)), 2, (2, 2))


@jit(**FAST)
def _look_up(
    places: Floats,
    texels: Floats,
    corners: Indices,
    in_texture: Indices,
    in_picture: Indices,
    found: Floats,
) -> None:
    # For each triangle, the affine map from a texel to its x, y and nearness.
    maps = np.zeros((len(corners), 3, 3), np.float32)
    for n in range(len(corners)):
        a, b, c = corners[n, 0], corners[n, 1], corners[n, 2]
        bx, by = texels[b, 0] - texels[a, 0], texels[b, 1] - texels[a, 1]
        cx, cy = texels[c, 0] - texels[a, 0], texels[c, 1] - texels[a, 1]
        area = bx * cy - by * cx
        for k in range(3):
            if abs(area) > 1e-3:
                to_b, to_c = places[b, k] - places[a, k], places[c, k] - places[a, k]
                maps[n, k, 0] = (to_b * cy - to_c * by) / area
                maps[n, k, 1] = (to_c * bx - to_b * cx) / area
            origin = maps[n, k, 0] * (0.5 - texels[a, 0]) + maps[n, k, 1] * (0.5 - texels[a, 1])
            maps[n, k, 2] = places[a, k] + origin
    height, width = in_picture.shape
    for row in range(len(in_texture)):
        for column in range(len(in_texture)):
            if in_texture[row, column] == NOTHING:
                continue
            n = LAST_NUMBER - (in_texture[row, column] & LAST_NUMBER)
            x = maps[n, 0, 0] * column + maps[n, 0, 1] * row + maps[n, 0, 2]
            y = maps[n, 1, 0] * column + maps[n, 1, 1] * row + maps[n, 1, 2]
            z = maps[n, 2, 0] * column + maps[n, 2, 1] * row + maps[n, 2, 2]
            found[0, row, column], found[1, row, column] = x, y
            if 0 <= x < width and 0 <= y < height:
                shown = in_picture[int(y), int(x)]
                is_same = LAST_NUMBER - (shown & LAST_NUMBER) == n
                if is_same or (shown >> NUMBER_BITS) / NEARNESS_STEPS < z + HIDDEN_DEPTH:
                    area = maps[n, 0, 0] * maps[n, 1, 1] - maps[n, 0, 1] * maps[n, 1, 0]
                    found[2, row, column] = max(area, 0.0)
