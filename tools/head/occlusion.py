"""Per-vertex ambient occlusion, from depth maps rendered in all directions."""

import cv2
import numpy as np

from shared.arrays import Floats, unit
from tools.head.parts import MeshPart

VIEWS = 160
PIXELS_PER_UNIT = 110
BIAS = 0.02
"""Decimetres by which a probe is lifted off the surface, so that it does not shadow itself."""


def ambient_visibility(mesh: MeshPart) -> Floats:
    """From 0, fully occluded, to 1, unoccluded."""
    normals = mesh.normals()
    centred = mesh.vertices - mesh.vertices.mean(axis=0)
    size = int(2 * np.linalg.norm(centred, axis=1).max() * PIXELS_PER_UNIT) + 16
    seen, possible = np.zeros(len(centred)), np.full(len(centred), 1e-9)
    for view in range(VIEWS):
        # A Fibonacci spiral spreads the views evenly; those above and in front count for more.
        height, angle = 1 - (2 * view + 1) / VIEWS, view * np.pi * (3 - 5**0.5)
        toward = unit(np.array([np.cos(angle), height / np.sqrt(1 - height**2), np.sin(angle)]))
        across = unit(np.cross((0, 1, 0), toward))
        axes = np.array([across, np.cross(toward, across), toward]).T
        placed, probes = centred @ axes, (centred + BIAS * normals) @ axes
        corners = ((placed[:, :2] * PIXELS_PER_UNIT + size / 2) * 16).astype(np.int32)[
            mesh.triangles
        ]
        depths = placed[mesh.triangles, 2].min(axis=1)
        nearest = np.full((size, size), -np.inf, np.float32)
        for triangle in np.argsort(depths):
            cv2.fillConvexPoly(nearest, corners[triangle], float(depths[triangle]), shift=4)
        x, y = np.rint(probes[:, :2] * PIXELS_PER_UNIT + size / 2).astype(int).T
        weight = np.maximum(0, normals @ toward) * (1.6 + toward[1] + 0.6 * toward[2])
        seen += weight * (nearest[y, x] <= probes[:, 2])
        possible += weight
    return np.asarray(seen / possible)
