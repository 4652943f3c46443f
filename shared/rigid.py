"""The rotation, scale and shift that best carry one set of points onto another."""

from dataclasses import dataclass

import numpy as np

from shared.arrays import Complexes, Floats


@dataclass(frozen=True)
class Similarity:
    rotation: Floats
    scale: float
    shift: Floats

    def apply(self, points: Floats) -> Floats:
        return self.scale * points @ self.rotation.T + self.shift

    def undo(self, points: Floats) -> Floats:
        return (points - self.shift) @ self.rotation / self.scale


def fit_similarity(source: Floats, target: Floats, weights: Floats) -> Similarity:
    """Weighted least squares by SVD (Arun, Huang and Blostein 1987), never a reflection."""
    share = weights / weights.sum()
    source_centre, target_centre = share @ source, share @ target
    centred = source - source_centre
    left, strengths, right = np.linalg.svd(((target - target_centre).T * share) @ centred)
    signs = np.ones(len(strengths))
    signs[-1] = np.sign(np.linalg.det(left @ right))
    rotation = (left * signs) @ right
    scale = float(strengths @ signs / (share @ (centred**2).sum(axis=1)))
    return Similarity(rotation, scale, target_centre - scale * rotation @ source_centre)


def fit_flat_similarity(model: Complexes, seen: Complexes) -> tuple[complex, complex]:
    """The origin and step for which `origin + step * model` lies nearest to `seen`."""
    centred = model - model.mean()
    step = complex(np.vdot(centred, seen) / np.vdot(centred, centred))
    return complex(seen.mean() - step * model.mean()), step
