"""Texture coordinates inside the mouth and eyes, whose contents are uncovered, not stretched."""

from dataclasses import dataclass

import numpy as np

from shared.arrays import Floats, Indices, smoothstep
from shared.jit import jit
from shared.mesh import IRIS_RINGS, LIDS, LIPS_INSIDE, VERTEX_COUNT

MOUTH_ROWS = np.array([0.08, 0.22, 0.38, 0.54, 0.68, 0.8, 0.92])
EYE_ROWS = np.array([0.1, 0.35, 0.65, 0.9])
UPPER_TEETH_SHARE = 0.65
"""The share of the mouth's height that may move with the upper teeth."""
LEAST_BRIGHTNESS = 0.3
"""Gain on the part of an open mouth that the view never showed."""
IRIS_RADIUS = 0.08
"""In eye spans. It is generous, since what lies outside it is stretched as the white."""
LEAST_WHITE = 0.02
"""The narrowest white beside an iris, in eye spans."""


@dataclass(frozen=True, eq=False)
class Opening:
    """A grid of vertices between two arcs of the mesh."""

    arcs: Indices
    rows: Floats
    """How far down each row lies, from 0 at the upper arc to 1 at the lower."""
    inside: Indices

    @classmethod
    def numbered_from(cls, first: int, arcs: Indices, rows: Floats) -> "Opening":
        shape = len(rows), arcs.shape[1] - 2
        return cls(arcs, rows[:, None], first + np.arange(np.prod(shape)).reshape(shape))

    def triangles(self) -> Indices:
        corners = np.broadcast_to(self.arcs[0, [0, -1]], (len(self.rows), 2))
        rows = np.column_stack([corners[:, 0], self.inside, corners[:, 1]])
        grid = np.concatenate([self.arcs[:1], rows, self.arcs[1:]])
        a, b, c, d = grid[:-1, :-1], grid[1:, :-1], grid[:-1, 1:], grid[1:, 1:]
        found = np.stack([a, b, c, c, b, d], axis=-1).reshape(-1, 3)
        return np.asarray(found[(found != np.roll(found, 1, axis=1)).all(axis=1)])

    def fill(self, values: Floats, down: Floats | None = None) -> Floats:
        """Values for the grid, from those of the arcs."""
        upper, lower = values[self.arcs[:, 1:-1]]
        return np.asarray(
            upper + (lower - upper) * (self.rows if down is None else down)[..., None]
        )

    def gaps(self, mesh: Floats) -> Floats:
        upper, lower = mesh[self.arcs[:, 1:-1], 1]
        return np.asarray(np.maximum(upper - lower, 0.004))


MOUTH = Opening.numbered_from(VERTEX_COUNT, LIPS_INSIDE, MOUTH_ROWS)
RIGHT_EYE = Opening.numbered_from(MOUTH.inside.max() + 1, LIDS[0], EYE_ROWS)
EYES = RIGHT_EYE, Opening.numbered_from(RIGHT_EYE.inside.max() + 1, LIDS[1], EYE_ROWS)
OPENINGS = MOUTH, *EYES
VERTEX_END = int(EYES[1].inside.max()) + 1
_WITH_LOWER_TEETH = smoothstep(0.54, 0.8, MOUTH.rows)
_UPPER, _LOWER = (
    np.concatenate([np.tile(each.arcs[n, 1:-1], len(each.rows)) for each in OPENINGS])
    for n in range(2)
)
_DOWN = np.concatenate([each.rows.repeat(each.inside.shape[1]) for each in OPENINGS])[:, None]


def openings_filled(values: Floats) -> Floats:
    """`fill` of all three, in the order of their vertices."""
    upper = values.take(_UPPER, axis=0)
    return np.asarray(upper + (values.take(_LOWER, axis=0) - upper) * _DOWN)


def mouth_texels(texels: Floats, seen: Floats, now: Floats) -> tuple[Floats, Floats]:
    """The mouth grid's texture coordinates and brightness, for a view with lip gaps `seen`.

    Each row of teeth keeps its distance from its lip. The space between them stretches, and darkens
    when the mouth is wider open than in the view.
    """
    ratio = now / seen
    from_upper = np.minimum(MOUTH.rows * ratio, np.maximum(MOUTH.rows, UPPER_TEETH_SHARE))
    from_lower = np.maximum(1 - (1 - MOUTH.rows) * ratio, np.minimum(MOUTH.rows, UPPER_TEETH_SHARE))
    down = from_upper + (from_lower - from_upper) * _WITH_LOWER_TEETH
    unseen = smoothstep(0.015, 0.09, now - 2 * seen)
    between_teeth = smoothstep(0.0, 0.03, MOUTH.rows * now - 0.6 * seen)
    return MOUTH.fill(texels, down), 1 - (1 - LEAST_BRIGHTNESS) * unseen * between_teeth


def eye_texels(side: int, texels: Floats, seen: Floats, now: Floats) -> Floats:
    """An eye grid's texture coordinates: the iris moves rigidly, and the white stretches."""
    return np.asarray(_eye_texels(EYES[side].arcs, IRIS_RINGS[side, 0], texels, seen, now))


@jit()
def _eye_texels(arcs: Indices, iris: int, texels: Floats, seen: Floats, now: Floats) -> Floats:
    upper, lower = arcs[0], arcs[1]
    count, shift = len(upper), now[iris] - seen[iris]
    first, last = now[upper[0], 0], now[upper[-1], 0]
    first_white = max(now[iris, 0] - first - IRIS_RADIUS, LEAST_WHITE)
    last_white = max(last - now[iris, 0] - IRIS_RADIUS, LEAST_WHITE)
    found, columns = np.empty((len(EYE_ROWS), count - 2, 2)), np.arange(count) * 1.0

    def between(values: Floats, one: int, other: int, axis: int, share: float) -> float:
        return float(values[one, axis] + (values[other, axis] - values[one, axis]) * share)

    for row, depth in enumerate(EYE_ROWS):
        across = np.array([between(seen, upper[n], lower[n], 0, depth) for n in range(count)])
        for n in range(1, count - 1):
            x = between(now, upper[n], lower[n], 0, depth)
            y = between(now, upper[n], lower[n], 1, depth)
            rigid = max(0.0, min((x - first) / first_white, (last - x) / last_white, 1.0))
            plain_y = between(seen, upper[n], lower[n], 1, depth)
            x = across[n] + (x - shift[0] - across[n]) * rigid
            y = plain_y + (y - shift[1] - plain_y) * rigid

            # Back to a column and a height within the view's own lids, so that no skin is read.
            column = np.interp(x, across, columns)
            column = min(column, count - 1.6) if column > 0.6 else 0.6
            left = int(column)
            top = between(seen, upper[left], upper[left + 1], 1, column - left)
            bottom = between(seen, lower[left], lower[left + 1], 1, column - left)
            down = min(max((top - y) / max(top - bottom, 1e-3), EYE_ROWS[0]), EYE_ROWS[-1])
            for axis in range(2):
                high = between(texels, upper[left], upper[left + 1], axis, column - left)
                low = between(texels, lower[left], lower[left + 1], axis, column - left)
                found[row, n - 1, axis] = high + (low - high) * down
    return found
