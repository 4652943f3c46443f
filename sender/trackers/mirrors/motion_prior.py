"""How dots move together, so that those in view can say where the others should be."""

import numpy as np
from scipy.spatial.distance import cdist

from shared.arrays import Floats
from shared.mirrors.markers import JAW_SHARES, LAYOUT, MOBILITY_MM, SPAN_MM

JAW_MM, HEAD_MM = 13.0, 6.0
REACH_MM, JAW_REACH_MM = 26.0, 100.0
"""How far over the skin a movement is shared."""
OWN_SHARE = 0.35
"""Of a dot's mobility, what no neighbour shares."""
BUILD_MM, BUILD_REACH_MM, MISPLACED_MM = 3.5, 45.0, 2.5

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
IDENTITY_COVARIANCE = BUILD_MM**2 * np.exp(-((_APART / BUILD_REACH_MM) ** 2) / 2)
"""How a stranger's face differs from the generic one."""
IDENTITY_COVARIANCE += MISPLACED_MM**2 * np.eye(len(LAYOUT))

JAW_DROPS = [np.outer(JAW_SHARES, (0, -drop, -0.7 * drop)) for drop in (0.0, 14.0, 28.0)]
"""Places to start looking from, since an open jaw puts one row of dots where the next was."""

UNSEEN_VARIANCE = 1e6
"""The variance of a measurement that was not made."""
OUTLANDISH = 5.5
"""Standard deviations from where the other dots put one."""
MOST_DOUBTED = 6


def predict_leave_one_out(
    moves: Floats, noise: Floats, prior: Floats
) -> tuple[Floats, Floats, Floats]:
    """Each dot's move as all the others foretell it, the variance of that, and `noise` amended.

    This is Gaussian process regression with each dot left out in turn, which takes one inverse.
    A dot that the others contradict is taken as unseen, the worst first.
    """
    noise = noise.copy()
    for doubted in range(MOST_DOUBTED + 1):
        inverse = np.linalg.inv(prior + np.diag(noise))
        variance = 1 / inverse.diagonal()
        misses = inverse @ moves * variance[:, None]
        surprise = (misses**2).sum(axis=1) / variance
        if surprise.max() < OUTLANDISH**2 or doubted == MOST_DOUBTED:
            break
        noise[surprise.argmax()] = UNSEEN_VARIANCE
    return moves - misses, np.maximum(variance - noise, 0.0), noise
