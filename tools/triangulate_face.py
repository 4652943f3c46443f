"""Join the dense mesh's vertices into triangles, leaving the mouth and the eyes open.

python -m tools.triangulate_face
"""

import numpy as np
from scipy.spatial import Delaunay

from shared.arrays import Floats, Indices, smoothstep
from shared.mesh import IRIS_RINGS, LIDS, LIPS_INSIDE, OVAL
from shared.mesh_basis import mesh_basis
from shared.warp.mesh import TRIANGLES_FILE


def flattened() -> Floats:
    """The mean face with its lips parted, unrolled so that its sides are not foreshortened."""
    x, y, z = mesh_basis().mean[: IRIS_RINGS.min()].T.copy()
    upper, lower = LIPS_INSIDE
    seam = np.interp(x, x[upper], (y[upper] + y[lower]) / 2)
    # Each lip is thickened away from the seam, on which its inner arc is laid.
    y[upper], y[lower] = seam[upper], seam[lower]
    side = np.sign(y - seam) * smoothstep(0.3, 0.05, np.abs(y - seam))
    parting = 0.006 * smoothstep(0.25, 0.1, np.abs(x))
    y += side * (parting + 0.02 * smoothstep(0.3, 0.24, np.abs(x)) * (np.abs(x) < x[upper[-1]]))
    y[upper] += parting[upper]
    y[lower] -= parting[lower]
    spread = 1 + 0.7 * np.maximum(0, -z - 0.1)
    return np.asarray(np.column_stack([x, y + 0.35]) * spread[:, None])


def triangles() -> Indices:
    flat = flattened()
    # A ring beyond the oval keeps thin triangles from bridging its hollows.
    found = Delaunay(np.concatenate([flat, 1.12 * flat[OVAL]])).simplices
    found = found[found.max(axis=1) < len(flat)]
    for upper, lower in (*LIDS, LIPS_INSIDE):
        on_rim = np.isin(found, [upper, lower]).all(axis=1)
        spans = np.isin(found, upper[1:-1]).any(axis=1) & np.isin(found, lower[1:-1]).any(axis=1)
        found = found[~(on_rim & spans)]
    return np.asarray(found)


if __name__ == "__main__":
    np.save(TRIANGLES_FILE, triangles().astype("<u2"))
