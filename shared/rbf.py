"""Scattered data interpolation by radial basis functions."""

from collections.abc import Callable

import numpy as np

from shared.arrays import Floats

Kernel = Callable[[Floats], Floats]
"""Takes places × centres distances."""


def linear(distances: Floats) -> Floats:
    return distances


def gaussian(widths: Floats | float) -> Kernel:
    """Each centre may have a width of its own."""
    return lambda distances: np.exp(-((distances / widths) ** 2))


def distances_to(centres: Floats, places: Floats, metrics: Floats | None = None) -> Floats:
    if metrics is None:
        return np.asarray(np.linalg.norm(places[:, None] - centres, axis=2))
    apart = places - centres[:, None]
    return np.asarray(np.sqrt(np.maximum((apart @ metrics * apart).sum(axis=2), 0)).T)


class Rbf:
    """An interpolant. It is linear in the values at its centres, so it gives weights on those."""

    def __init__(
        self,
        centres: Floats,
        kernel: Kernel,
        *,
        affine: bool = False,
        smoothing: float = 0.0,
        metrics: Floats | None = None,
    ) -> None:
        """With `affine`, a linear function is fitted too, and reproduced exactly.

        With `metrics`, distances from each centre are Mahalanobis's, under that inverse covariance.
        """
        self._metrics = metrics
        self._centres, self._kernel, self._affine = centres, kernel, affine
        count, basis = len(centres), self._basis(centres)
        system = np.zeros((basis.shape[1],) * 2)
        system[:count], system[count:, :count] = basis, basis[:, count:].T
        # The linear kernel's matrix is negative on the weights that matter, a Gaussian's positive.
        system[:count, :count] += np.eye(count) * (smoothing if basis[0, 0] > 0 else -smoothing)
        self._solution = np.linalg.pinv(system)[:, :count]

    def weights(self, places: Floats) -> Floats:
        """Places × centres: times the values at the centres, it gives those at `places`."""
        return self._basis(places) @ self._solution

    def _basis(self, places: Floats) -> Floats:
        radial = self._kernel(distances_to(self._centres, places, self._metrics))
        return np.column_stack([radial, places, np.ones(len(places))]) if self._affine else radial
