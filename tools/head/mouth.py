"""Teeth, gums and tongue."""

import numpy as np

from shared.arrays import Floats, smoothstep
from tools.head.makehuman import MakeHuman
from tools.head.parts import MeshPart, grid_mesh, mix, triangulate, used_only

ENAMEL = (1.0, 0.97, 0.92)
GUM = (0.72, 0.36, 0.37)
THROAT = (0.12, 0.04, 0.04)
UPPER_WIDTHS = (0.082, 0.066, 0.066, 0.062, 0.062, 0.08)
LOWER_WIDTHS = (0.054, 0.058, 0.062, 0.062, 0.064, 0.08)
"""Of each tooth from the middle outward, in decimetres."""


def upper_teeth() -> MeshPart:
    return _teeth(UPPER_WIDTHS, front=1.492, edge=6.584, height=0.105)


def lower_teeth() -> MeshPart:
    teeth = _teeth(LOWER_WIDTHS, front=1.462, edge=6.588, height=-0.085)
    teeth.tint = 0.86 * teeth.column("tint", 3)
    return teeth


def tongue(human: MakeHuman) -> MeshPart:
    used, quads = used_only(human.quads["helper-tongue"])
    vertices = human.vertices[used] + (0, -0.06, -0.02)
    tint = mix(THROAT, (0.54, 0.24, 0.25), smoothstep(1.05, 1.45, vertices[:, 2]))
    return MeshPart(vertices, triangulate(vertices, quads), tint, gloss=0.02)


def _arch(along: Floats, front: float) -> tuple[Floats, Floats]:
    """Places, and outward directions, at signed distances round the dental arch."""
    angle = np.linspace(-1.5, 1.5, 301)
    curve = np.stack([0.275 * np.sin(angle), 0 * angle, front - 0.38 * (1 - np.cos(angle))], -1)
    tangent = np.gradient(curve, axis=0)
    steps = np.linalg.norm(tangent, axis=1)
    at = np.searchsorted(steps.cumsum() - steps.sum() / 2, along).clip(0, 300)
    return curve[at], np.cross(tangent[at] / steps[at, None], (0, 1, 0))


def _teeth(widths: tuple[float, ...], front: float, edge: float, height: float) -> MeshPart:
    """`height` runs from the biting edge to the gum: up for the upper row, down for the lower."""
    borders = np.cumsum(widths)
    borders = np.concatenate([-borders[::-1], [0], borders])
    within = np.array([0.0, 0.14, 0.5, 0.86])
    along = np.append(borders[:-1, None] + np.diff(borders)[:, None] * within, borders[-1])
    crown = np.append(np.tile([0.0, 0.8, 1.0, 0.8], len(borders) - 1), 0.0)
    places, outward = _arch(along, front)
    gum = np.tile(GUM, (len(crown), 1))
    # From the back of the biting edge, over it, up the tooth, and onto the gum.
    rows = [
        (0.09 * (1 - crown), -0.025, mix(GUM, ENAMEL, 0.6 + 0 * crown) * 0.8),
        (
            0.09 * (1 - crown),
            0.003 * crown,
            mix(GUM, ENAMEL, 0.7 + 0.3 * crown) * (0.8 + 0.2 * crown)[:, None],
        ),
        (
            0.7 + 0.3 * crown,
            0.003 * crown,
            mix(GUM, ENAMEL, 0.75 + 0.25 * crown) * (0.88 + 0.08 * crown)[:, None],
        ),
        (0.82 + 0.3 * crown, 0.002, gum),
        (1.9 + 0 * crown, -0.012, 0.7 * gum),
    ]
    grid = np.stack(
        [
            places + outward * np.reshape(out, (-1, 1)) + np.outer(edge + height * up, (0, 1, 0))
            for up, out, _ in rows
        ]
    )
    tint = mix(
        THROAT,
        np.stack([row[2] for row in rows]),
        smoothstep(front - 0.42, front - 0.02, grid[..., 2]),
    )
    order = slice(None, None, -1 if height > 0 else 1)
    return grid_mesh(grid[order], tint[order])
