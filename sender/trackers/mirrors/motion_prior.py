"""A Gaussian-process prior on the markers' motion, which predicts hidden ones from the rest."""

import numpy as np
from scipy.spatial.distance import cdist

from shared.arrays import Floats
from shared.mirrors.markers import JAW_SHARES, LAYOUT, MOBILITY_MM, SPAN_MM

JAW_MM = 13.0
"""Standard deviation of the jaw's movement."""
HEAD_MM = 6.0
"""And of the head's."""
REACH_MM = 26.0
"""Correlation length of the skin's movement."""
JAW_REACH_MM = 100.0
"""And of the jaw's."""
OWN_SHARE = 0.35
"""Of a dot's mobility, what no neighbour shares."""
IDENTITY_MM = 3.5
"""Standard deviation of face shape between people."""
IDENTITY_REACH_MM = 45.0
"""Its correlation length."""
MISPLACED_MM = 2.5
"""Standard deviation of where a dot is stuck on."""

_PLACES = (LAYOUT - LAYOUT.mean(axis=0)) * SPAN_MM
_APART = cdist(_PLACES, _PLACES)
# The lips touch, but do not move together: the jaw is a fourth dimension that parts them.
_PARTED = np.column_stack([_PLACES, 1.5 * REACH_MM * JAW_SHARES])

# Covariances between dots, in square millimetres along any one axis.
HEAD_COVARIANCE = HEAD_MM**2 * (1 + _PLACES @ _PLACES.T / SPAN_MM**2)
EXPRESSION_COVARIANCE = (
    np.outer(MOBILITY_MM, MOBILITY_MM) * np.exp(-((cdist(_PARTED, _PARTED) / REACH_MM) ** 2) / 2)
    + JAW_MM**2 * np.outer(JAW_SHARES, JAW_SHARES) * np.exp(-((_APART / JAW_REACH_MM) ** 2) / 2)
    + np.diag((OWN_SHARE * MOBILITY_MM) ** 2)
)
IDENTITY_COVARIANCE = IDENTITY_MM**2 * np.exp(-((_APART / IDENTITY_REACH_MM) ** 2) / 2)
"""How a stranger's face differs from the generic one."""
IDENTITY_COVARIANCE += MISPLACED_MM**2 * np.eye(len(LAYOUT))

JAW_DROPS = [np.outer(JAW_SHARES, (0, -drop, -0.7 * drop)) for drop in (0.0, 14.0, 28.0)]
"""Places to start looking from, since an open jaw puts one row of dots where the next was."""

UNSEEN_VARIANCE = 1e6
"""The variance of a measurement that was not made."""
OUTLIER_SIGMAS = 5.5
"""Standard deviations from where the other dots put one."""
MAX_OUTLIERS = 6


def predict_leave_one_out(
    moves: Floats, noise: Floats, prior: Floats
) -> tuple[Floats, Floats, Floats]:
    """Each dot's move as all the others predict it, the variance of that, and `noise` amended.

    This is Gaussian process regression with each dot left out in turn, which takes one inverse.
    A dot that the others contradict is taken as unseen, the worst first.
    """
    noise = noise.copy()
    for rejected in range(MAX_OUTLIERS + 1):
        inverse = np.linalg.inv(prior + np.diag(noise))
        variance = 1 / inverse.diagonal()
        residuals = inverse @ moves * variance[:, None]
        surprise = (residuals**2).sum(axis=1) / variance
        if surprise.max() < OUTLIER_SIGMAS**2 or rejected == MAX_OUTLIERS:
            break
        noise[surprise.argmax()] = UNSEEN_VARIANCE
    return moves - residuals, np.maximum(variance - noise, 0.0), noise
