"""A pupil's outline: edges along rays from a point inside it, and the ellipse through them."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from shared.arrays import Complexes, Floats, as_pairs

RAYS = np.exp(2j * np.pi * np.arange(24) / 24)
STEPS = np.linspace(0, 1, 20)
FEWEST_EDGES = 14
OUTLIER_SHARE = 0.12
"""An edge further than this share of the radius from the ellipse is a glint's or a lash's."""


@dataclass(frozen=True)
class Ellipse:
    centre: complex
    major: float
    minor: float
    """Half axes."""
    direction: complex
    """Of the major axis."""

    @property
    def ratio(self) -> float:
        return self.minor / self.major

    def misses(self, points: Complexes) -> Floats:
        local = (points - self.centre) / self.direction
        beyond = np.hypot(local.real / self.major, local.imag / self.minor) - 1
        return np.asarray(np.abs(beyond) * self.minor / self.major)


def fit_ellipse(picture: Floats, inside: complex, reach: float) -> Ellipse | None:
    """The outline of the bright blob at `inside`, if most of it is within `reach` pixels."""
    edges = _edges(picture, inside, reach)
    for _ in range(2):  # rays from near the rim see little of the far side
        if len(edges) and abs(aside := complex(edges.mean()) - inside) > 0.04 * reach:
            edges = _edges(picture, inside := inside + 1.5 * aside, reach)
    ellipse, kept = None, edges
    for slack in (2 * OUTLIER_SHARE, OUTLIER_SHARE, OUTLIER_SHARE):
        if len(kept) < FEWEST_EDGES or not (ellipse := _through(kept)):
            return None
        near = edges[ellipse.misses(edges) < slack]
        if len(near) == len(kept):
            break
        kept = near
    return ellipse


def _edges(picture: Floats, inside: complex, reach: float) -> Complexes:
    """Where each ray first falls half way from the blob's level to that of its surroundings."""
    at = as_pairs(inside - (0.5 + 0.5j) + np.outer(RAYS, STEPS * reach)).astype(np.float32)
    along = cv2.remap(picture, at[..., 0], at[..., 1], cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE)
    peak = float(along[:, :3].mean(axis=0).max())
    around = float(np.sort(along[:, -len(STEPS) // 4 :].max(axis=1))[len(RAYS) // 2])
    over = along - (peak + around) / 2
    after = (over < 0).argmax(axis=1) * (peak > around)
    (rays,) = np.nonzero(after)
    high, low = over[rays, after[rays] - 1], over[rays, after[rays]]
    return np.asarray(inside + RAYS[rays] * (after[rays] + low / (high - low)) * STEPS[1] * reach)


def _through(edges: Complexes) -> Ellipse | None:
    (x, y), (width, height), degrees = cv2.fitEllipse(as_pairs(edges).astype(np.float32))
    if not 0 < width <= height < math.inf:
        return None
    direction = 1j * complex(np.exp(1j * math.radians(degrees)))
    return Ellipse(complex(x, y), height / 2, width / 2, direction)
