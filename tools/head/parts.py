"""Pieces of mesh, and the few operations that shape them."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from receiver.renderers.lighting import Lighting
from shared.arrays import Floats, Indices
from tools.head.paint import BLANK


@dataclass
class MeshPart:
    """Every attribute but the triangles has one row per vertex, or one value for all."""

    vertices: Floats
    triangles: Indices
    tint: ArrayLike
    gloss: ArrayLike = 0.0
    uv: ArrayLike = BLANK
    head_share: ArrayLike = 1.0

    def column(self, name: str, *width: int) -> Floats:
        return np.broadcast_to(getattr(self, name), (len(self.vertices), *width)).astype(float)

    def normals(self) -> Floats:
        return Lighting(self.triangles, len(self.vertices)).normals(self.vertices)


def join(parts: list[MeshPart]) -> MeshPart:
    starts = np.cumsum([0] + [len(part.vertices) for part in parts])
    return MeshPart(
        np.concatenate([part.vertices for part in parts]),
        np.concatenate(
            [part.triangles + start for part, start in zip(parts, starts, strict=False)]
        ),
        np.concatenate([part.column("tint", 3) for part in parts]),
        np.concatenate([part.column("gloss") for part in parts]),
        np.concatenate([part.column("uv", 2) for part in parts]),
        np.concatenate([part.column("head_share") for part in parts]),
    )


def mix(start: ArrayLike, end: ArrayLike, share: Floats) -> Floats:
    mixed: Floats = np.asarray(start) * (1 - share[..., None]) + np.asarray(end) * share[..., None]
    return mixed


def grid_quads(rows: int, columns: int, *, closed: bool = False) -> Indices:
    """They face the viewer when rows go down and columns go right."""
    number = np.arange(rows * columns).reshape(rows, columns)
    if closed:
        number = np.column_stack([number, number[:, 0]])
    corners = number[:-1, :-1], number[1:, :-1], number[1:, 1:], number[:-1, 1:]
    return np.stack(corners, axis=-1).reshape(-1, 4)


def triangulate(vertices: Floats, quads: Indices) -> Indices:
    """Each quad is cut along its shorter diagonal, which keeps a symmetric mesh symmetric."""
    lengths = np.linalg.norm(vertices[quads[:, :2]] - vertices[quads[:, 2:]], axis=2)
    turned = np.where((lengths[:, 1] < lengths[:, 0])[:, None], np.roll(quads, 1, axis=1), quads)
    return turned[:, [0, 1, 2, 0, 2, 3]].reshape(-1, 3)


def grid_mesh(grid: Floats, tint: ArrayLike, *, closed: bool = False) -> MeshPart:
    """A part from rows × columns × 3 vertices; `tint` broadcasts over them."""
    vertices = grid.reshape(-1, 3)
    triangles = triangulate(vertices, grid_quads(*grid.shape[:2], closed=closed))
    return MeshPart(vertices, triangles, np.broadcast_to(tint, grid.shape).reshape(-1, 3))


def used_only(quads: Indices) -> tuple[Indices, Indices]:
    """The vertices that `quads` use, and the quads numbered over those alone."""
    used, renumbered = np.unique(quads, return_inverse=True)
    return used, renumbered.reshape(quads.shape)


def laplacian_smooth(
    values: Floats, faces: Indices, strength: Floats | float, passes: int
) -> Floats:
    """Move each vertex's row of `values` toward the mean of its neighbours'."""
    start, end = faces.ravel(), np.roll(faces, 1, axis=1).ravel()
    links = sparse.csr_array((np.ones(len(start)), (start, end)), shape=(len(values), len(values)))
    links = links + links.T
    counts: Floats = links.sum(axis=1)[:, None]
    rate = np.reshape(strength, (-1, 1)) * (counts > 0)
    for _ in range(passes):
        values = values + rate * (links @ values / np.maximum(counts, 1) - values)
    return values


def save_mesh(path: Path, arrays: dict[str, NDArray[Any]]) -> None:
    """Rounding to 1/8192 lets the file compress, and moves nothing visibly."""
    stored: dict[str, Any] = {
        name: (np.rint(each * 8192) / 8192).astype(np.float32)
        if each.dtype.kind == "f"
        else each.astype(np.int32)
        for name, each in arrays.items()
    }
    np.savez_compressed(path, **stored)
