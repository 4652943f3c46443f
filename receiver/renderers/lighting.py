"""Soft portrait lighting (key, fill, rim and sky), from a table indexed by the vertex normal."""

from functools import cache

import numpy as np
from scipy import sparse

from shared.arrays import Floats, Indices, unit

TABLE = 256
"""Entries along each side of the table."""
KEY = unit(np.array([-0.42, 0.42, 0.80]))
FILL = unit(np.array([0.75, -0.05, 0.65]))
RIM = unit(np.array([0.85, 0.45, -0.25]))
WRAP = np.array([0.30, 0.20, 0.17])
"""Wrap lighting for red, green and blue, as a cosine. Red scatters furthest under skin."""


@cache
def _light_by_normal() -> Floats:
    """Rows of shade (3) and shine, for normals by y and then x."""
    x, y = np.meshgrid(*[np.linspace(-1, 1, TABLE)] * 2)
    normal = unit(np.stack([x, y, np.sqrt(np.maximum(0, 1 - x * x - y * y))], -1)).reshape(-1, 3)
    key = np.maximum(0, ((normal @ KEY)[:, None] + WRAP) / (1 + WRAP)) ** 1.3
    linear = key * (0.78, 0.75, 0.71)
    linear += np.maximum(0, normal @ FILL)[:, None] * (0.17, 0.18, 0.20)
    linear += np.maximum(0, normal @ RIM)[:, None] ** 3 * (0.28, 0.30, 0.34)
    linear += (1 + 0.35 * normal[:, 1:2]) * (0.20, 0.18, 0.18)
    shine = np.maximum(0, normal @ unit(KEY + np.array([0, 0, 1]))) ** 22
    return np.column_stack([linear ** (1 / 2.2), shine]).astype(np.float32)


class Lighting:
    """It works on x, y and z apart, because numpy is slow over rows of three."""

    def __init__(self, triangles: Indices, vertex_count: int) -> None:
        self._corners = np.ascontiguousarray(triangles.T, np.intp)
        owners = np.tile(np.arange(len(triangles)), 3)
        entries = np.ones(triangles.size, np.float32), (self._corners.ravel(), owners)
        self._incidence = sparse.csr_array(entries, (vertex_count, len(triangles)))

    def normals(self, positions: Floats) -> Floats:
        corners = np.ascontiguousarray(positions.T).take(self._corners, axis=1)
        (ux, uy, uz), (vx, vy, vz) = corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]
        faces = uy * vz - uz * vy, uz * vx - ux * vz, ux * vy - uy * vx
        sums = np.array([self._incidence @ axis for axis in faces])
        return np.asarray(sums / np.sqrt((sums * sums).sum(axis=0) + 1e-30)).T

    def __call__(self, positions: Floats) -> tuple[Floats, Floats]:
        """Each vertex's diffuse light (shade), and its specular light (shine) at full gloss."""
        return lit(self.normals(positions))


def lit(normals: Floats) -> tuple[Floats, Floats]:
    """Diffuse light, and specular light at full gloss, for normals no longer than 1."""
    x, y = (normals.T[:2] * (TABLE / 2 - 0.5) + TABLE / 2).astype(np.intp)
    light = _light_by_normal().take(y * TABLE + x, axis=0)
    return light[:, :3], light[:, 3]
