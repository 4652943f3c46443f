"""Least-squares similarity transforms (rotation, scale and shift) between sets of points."""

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
        return (points - self.shift) @ (self.rotation / self.scale)


class SimilarityFit:
    """Weighted least squares by SVD (Arun, Huang and Blostein 1987), never a reflection."""

    def __init__(self, source: Floats, weights: Floats) -> None:
        share = weights / weights.sum()
        self._centre = share @ source
        centred = source - self._centre
        self._sums = np.vstack([centred.T * share, share])
        self._variance = float((share @ centred**2).sum())

    def __call__(self, target: Floats) -> Similarity:
        sums = self._sums @ target
        left, singular, right = np.linalg.svd(sums[:-1].T)
        if np.linalg.det(rotation := left @ right) < 0:
            left[:, -1], singular[-1] = -left[:, -1], -singular[-1]
            rotation = left @ right
        scale = float(singular.sum() / self._variance)
        return Similarity(rotation, scale, sums[-1] - scale * rotation @ self._centre)


def fit_similarity(source: Floats, target: Floats, weights: Floats) -> Similarity:
    return SimilarityFit(source, weights)(target)


def fit_flat_similarity(model: Complexes, seen: Complexes) -> tuple[complex, complex]:
    """The origin and step for which `origin + step * model` lies nearest to `seen`."""
    centred = model - model.mean()
    step = complex(np.vdot(centred, seen) / np.vdot(centred, centred))
    return complex(seen.mean() - step * model.mean()), step
