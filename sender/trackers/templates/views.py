"""View correlation, and RBF interpolation to the motor state (Darrell et al., sections 3 and 5)."""

from functools import cache

import numpy as np

from protocol.templates import MOST_VIEWS, TemplateRegion
from shared.arrays import Floats, smoothstep, unit
from shared.rbf import Rbf, linear

THRESHOLD = 0.7
"""The correlation θ of section 3."""
TAPER_RADII = 1.2, 0.75
"""In half-widths of a window: the taper is 0 at the first and 1 at the second."""


def normalised(windows: Floats) -> Floats:
    """Each of `windows` as a row. The product of two rows is their normalised correlation."""
    rows = windows.reshape(len(windows), -1)
    return unit(rows - rows.mean(axis=1, keepdims=True))


def tapered_vectors(windows: Floats) -> Floats:
    """`normalised`, tapered at the edges, where a turn brings in background and hair."""
    return normalised(windows * _taper(*windows.shape[1:]))


@cache
def _taper(rows: int, columns: int) -> Floats:
    down, across = ((np.arange(count) + 0.5) * 2 / count - 1 for count in (rows, columns))
    return smoothstep(*TAPER_RADII, np.hypot(down[:, None], across)).astype(np.float32)


def windows_of(faces: Floats, window: tuple[int, int, int, int]) -> Floats:
    top, bottom, left, right = window
    return faces[:, top:bottom, left:right]


def choose_views(rows: Floats, first: int, threshold: float, least: int = 1) -> list[int]:
    """Section 3: a frame that no view matches by more than `threshold` becomes a view itself.

    n muscles cannot be told apart by fewer than n scores, so the frames that are matched worst
    are then added until there are `least`.
    """
    chosen, best = [first], rows @ rows[first]

    def add(number: int) -> None:
        chosen.append(number)
        np.maximum(best, rows @ rows[number], out=best)

    for number in range(len(rows)):
        if best[number] <= threshold and len(chosen) < MOST_VIEWS:
            add(number)
    while len(chosen) < min(least, MOST_VIEWS) and best.min() < 0.999:
        add(int(best.argmin()))
    return chosen


def interpolator(scores: Floats) -> Rbf:
    """Equation 1 with the paper's G(s) = ‖s‖. The affine part carries it past its examples."""
    return Rbf(scores.astype(float), linear, affine=True)


class ViewInterpolator:
    """One region's correlation units and interpolator."""

    def __init__(self, region: TemplateRegion) -> None:
        self.region, self._views = region, tapered_vectors(region.views)
        self._rbf = interpolator(region.scores)

    def __call__(self, rectified: Floats) -> tuple[Floats, float]:
        """Its part of the motor state, and the best view's score."""
        scores = tapered_vectors(windows_of(rectified[None], self.region.window)) @ self._views.T
        return self._rbf.weights(scores)[0] @ self.region.controls, float(scores.max())
