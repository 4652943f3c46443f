"""Short hair with a side parting: a cap over the scalp, and locks combed over that."""

from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import RBFInterpolator

from shared.arrays import Floats, smoothstep, unit
from tools.head import paint
from tools.head.parts import MeshPart, grid_mesh, join

COLOUR = np.array([0.40, 0.27, 0.19])
SKULL_CENTRE = np.array([0.0, 7.55, 0.55])
# Directions from there are (azimuth from the face toward the person's left, elevation), in degrees.
HAIRLINE = np.array(
    [
        (0, 30),
        (35, 29),
        (52, 19),
        (62, 2),
        (70, -22),
        (79, -24),
        (84, -11),
        (100, -11),
        (112, -32),
        (135, -46),
        (180, -52),
    ]
)
PARTING = np.array([(27, 29), (32, 46), (50, 64), (110, 72), (165, 58)])

# Each lock: its place on the parting, a point that it bends toward, its tip, width and lift.
SWEPT = [
    (0.00, (2, 31), (-24, 13), 0.15, 0.07),
    (0.03, (-8, 39), (-41, 9), 0.19, 0.11),
    (0.10, (-18, 46), (-54, 4), 0.21, 0.15),
    (0.19, (-30, 52), (-64, -4), 0.22, 0.18),
    (0.28, (-45, 54), (-73, -20), 0.22, 0.18),
    (0.38, (-60, 54), (-84, -8), 0.22, 0.18),
    (0.48, (-76, 54), (-97, -9), 0.23, 0.17),
    (0.58, (-92, 50), (-112, -30), 0.24, 0.15),
    (0.68, (-110, 46), (-126, -35), 0.25, 0.14),
    (0.78, (-128, 40), (-143, -41), 0.25, 0.13),
    (0.88, (-148, 34), (-160, -44), 0.25, 0.12),
    (1.00, (-172, 28), (-178, -45), 0.25, 0.12),
]
SHORT_SIDE = [
    (0.00, (47, 28), (58, 3), 0.12, 0.07),
    (0.08, (58, 29), (69, -13), 0.16, 0.10),
    (0.20, (68, 31), (76, -24), 0.18, 0.12),
    (0.33, (80, 33), (88, -8), 0.20, 0.13),
    (0.46, (93, 35), (102, -11), 0.22, 0.13),
    (0.60, (108, 34), (114, -32), 0.24, 0.13),
    (0.74, (124, 32), (128, -36), 0.25, 0.12),
    (0.87, (143, 30), (145, -42), 0.25, 0.12),
    (1.00, (165, 28), (163, -44), 0.25, 0.12),
]


def direction(angles: ArrayLike) -> Floats:
    azimuth, elevation = np.moveaxis(np.radians(angles), -1, 0)
    flat = np.cos(elevation)
    return np.stack([flat * np.sin(azimuth), np.sin(elevation), flat * np.cos(azimuth)], axis=-1)


def above_hairline(vertices: Floats) -> Floats:
    """Degrees by which each vertex lies inside the hair."""
    x, y, z = unit(vertices - SKULL_CENTRE).T
    line = np.interp(np.abs(np.degrees(np.arctan2(x, z))), *HAIRLINE.T)
    degrees: Floats = np.degrees(np.arcsin(y)) - line
    return degrees


class Hair:
    def __init__(self, skin: Floats) -> None:
        x, y, z = skin.T
        ears = (np.abs(x) > 0.69) & (y < 7.42) & (z > 0.2) & (z < 0.75)
        spokes = (
            skin[(above_hairline(skin) > -18) & ~ears & ((y > 7.55) | (z < 1.1))] - SKULL_CENTRE
        )
        self._radius = RBFInterpolator(unit(spokes), np.linalg.norm(spokes, axis=1), smoothing=1e-3)
        self._random = np.random.default_rng(3)

    def part(self) -> MeshPart:
        locks = []
        for side in (SWEPT, SHORT_SIDE):
            for place, bend, tip, width, lift in side:
                locks.append(self._lock(place, direction(bend), direction(tip), width, lift))
            for one, other in pairwise(side):
                # Between each two, a narrower lock lies on top.
                bend_to, tip_at = (unit(direction(one[n]) + direction(other[n])) for n in (1, 2))
                tip_at = unit(tip_at + self._random.uniform(0.03, 0.2) * bend_to)
                width, lift = 0.33 * (one[3] + other[3]), 0.56 * (one[4] + other[4])
                locks.append(self._lock((one[0] + other[0]) / 2, bend_to, tip_at, width, lift))
        # The fringe stands clear of the forehead, so its underside shows when the head turns.
        fringe = [*locks[:4], *locks[2 * len(SWEPT) - 1 :][:2]]
        undersides = [
            MeshPart(lock.vertices, lock.triangles[:, ::-1], 0.5 * COLOUR) for lock in fringe
        ]
        return join([self._cap(), *locks, *undersides])

    def _on_scalp(self, directions: Floats, height: Floats) -> Floats:
        radii = self._radius(directions.reshape(-1, 3)).reshape(directions.shape[:-1])
        places: Floats = SKULL_CENTRE + directions * (radii + height)[..., None]
        return places

    def _cap(self) -> MeshPart:
        azimuth = np.concatenate([-HAIRLINE[:0:-1, 0], HAIRLINE[:-1, 0]]).astype(float)
        azimuth = np.sort(np.append(azimuth, (azimuth + np.append(azimuth[1:], 180)) / 2))
        down = np.array([0, 0.18, 0.36, 0.52, 0.68, 0.82, 0.94, 1.0])[:, None]
        elevation = 90 + (np.interp(np.abs(azimuth), *HAIRLINE.T) - 90) * down
        directions = direction(np.stack([azimuth + 0 * down, elevation], axis=-1))
        height = 0.04 * smoothstep(1.0, 0.85, down) - 0.002
        cap = grid_mesh(self._on_scalp(directions, height), 0.72 * COLOUR, closed=True)
        cap.uv = paint.in_tile(
            paint.HAIR_TILE, np.abs(azimuth / 30 % 2 - 1) + 0 * down, down + 0 * azimuth
        )
        return cap

    def _lock(self, place: float, bend: Floats, tip: Floats, width: float, lift: float) -> MeshPart:
        knots = np.linspace(0, 1, len(PARTING))
        root = unit(np.array([np.interp(place, knots, axis) for axis in direction(PARTING).T]))
        along = np.array([0, 0.05, 0.13, 0.24, 0.37, 0.5, 0.63, 0.75, 0.85, 0.93, 1.0])[:, None]
        spine = unit(
            (1 - along) ** 2 * root + 2 * along * (1 - along) * 1.15 * bend + along**2 * tip
        )
        sideways = unit(np.cross(spine, np.gradient(spine, axis=0)))
        across = np.array([-1.0, -0.4, 0.4, 1.0])
        breadth = width * np.interp(
            along, [0, 0.3, 0.6, 0.8, 0.93, 1], [0.4, 0.9, 1, 0.72, 0.34, 0.01]
        )
        directions = unit(spine[:, None] + sideways[:, None] * (breadth * across)[..., None])
        arch = np.interp(
            along, [0, 0.05, 0.13, 0.3, 0.6, 0.85, 1], [0, 0.5, 0.85, 1, 0.75, 0.36, 0.1]
        )
        height = 0.012 + lift * arch - 0.3 * breadth * across**2 * np.minimum(1, lift * arch / 0.06)
        tone = (
            self._random.uniform(0.93, 1.08)
            * (1 - 0.22 * across**2)
            * (0.8 + 0.25 * smoothstep(0, 0.3, along))
        )
        lock = grid_mesh(self._on_scalp(directions, height), tone[..., None] * COLOUR)
        start = self._random.uniform(0.15, 0.85)
        lock.uv = paint.in_tile(
            paint.HAIR_TILE, start + 0.7 * width * across + 0 * along, along + 0 * across
        )
        lock.gloss = 0.09
        return lock
