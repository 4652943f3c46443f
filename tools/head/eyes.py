"""Meshes of the eyeballs, their catchlights and the lashes."""

import numpy as np

from shared.arrays import Floats, unit
from tools.head import paint
from tools.head.parts import MeshPart, grid_mesh

RADIUS = 0.158
"""Decimetres."""


def eyeball(centre: Floats) -> MeshPart:
    """The front of a sphere. Its first vertex is the middle of the pupil."""
    polar = np.radians([0, 12, 24, 35, 46, 58, 72, 90, 112])[:, None]
    around = np.linspace(0, 2 * np.pi, 18, endpoint=False)
    x, y = np.sin(polar) * np.cos(around), np.sin(polar) * np.sin(around)
    ball = grid_mesh(
        centre + RADIUS * np.stack([x, y, np.cos(polar) + 0 * x], -1), 1.0, closed=True
    )
    ball.uv = paint.in_tile(paint.EYE_TILE, (1 + x) / 2, (1 - y) / 2)
    return ball


def catchlight(centre: Floats) -> MeshPart:
    """The key light's reflection. It stays put as the eye turns, and the lid covers it."""
    around = np.linspace(0, 2 * np.pi, 10, endpoint=False)
    rings = np.array([0.0, 0.075])[:, None, None] * np.stack(
        [np.cos(around), np.sin(around), 0 * around], -1
    )
    return grid_mesh(
        centre + 1.006 * RADIUS * unit(rings + np.array([-0.16, 0.13, 1.0])), 0.0, closed=True
    )


def lashes(rim: Floats, centre: Floats) -> MeshPart:
    """A dark sweep along an upper rim, seen from both sides; its rows repeat the rim's vertices."""
    outward = np.abs(rim[:, 0])
    along = (outward - outward.min()) / np.ptp(outward)
    length = np.interp(along, [0, 0.15, 0.5, 0.85, 1], [0, 0.004, 0.022, 0.028, 0.014])[:, None]
    direction = unit(rim - centre)
    tips = rim + length * (direction + np.array([0, 0.25, 0.2]))
    return grid_mesh(
        np.stack([rim + length * (0, 0.3, -0.1), tips, rim - length * (0, 0.12, 0)]),
        (0.13, 0.09, 0.08),
    )
