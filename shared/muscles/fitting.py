"""Fitting muscle activations to the 22 points, by bounded least squares with a ridge penalty."""

import numpy as np
import scipy  # which loads its parts only when they are used

from shared.arrays import Floats
from shared.face import LOW_CONFIDENCE, FaceState
from shared.muscles.anatomy import GAPS, MOVES, MUSCLES
from shared.points import GENERIC_FACE, POINT
from shared.proportions import region_sizes

GAP_WEIGHT = 2.0
"""Weight of the lip gap, where a point has 1: whether the lips touch is the most visible."""
SHUT_GAP = 0.008
"""Lips that touch are measured up to this far apart, in eye spans."""
RIDGE_WEIGHT = 0.02
"""A full activation costs as much as an error of this many eye spans, so opposed muscles rest."""
_GENERIC_SIZES = region_sizes(GENERIC_FACE)
_EFFECTS = np.column_stack([MOVES.reshape(len(MUSCLES), -1), GAP_WEIGHT * GAPS]).T
_SYSTEM = np.vstack([_EFFECTS, RIDGE_WEIGHT * np.eye(len(MUSCLES))])
_UPPER, _LOWER = POINT["lip_upper"], POINT["lip_lower"]


def fit_activations(offsets: Floats, lip_gap: float) -> Floats:
    """Both are in eye spans of the generic face."""
    return _fit(_measured(offsets, lip_gap))


def activations_in(state: FaceState, held: Floats | None = None) -> Floats:
    """The tracker's activations, or else fitted ones. Doubtful points stay as `held` has them."""
    if state.muscles is not None:
        return state.muscles
    scaling = _GENERIC_SIZES / np.maximum(region_sizes(state.neutral), _GENERIC_SIZES / 2)
    offsets = (state.pose.unproject(state.points, state.neutral) - state.neutral[:, :2]) * scaling
    if state.lip_gap is None:
        gap = float(offsets[_UPPER, 1] - offsets[_LOWER, 1])
    else:
        gap = state.lip_gap * float(scaling[_UPPER, 0])
    measured = _measured(offsets, gap)
    if held is not None:
        trusted = state.confidence >= LOW_CONFIDENCE
        rows = np.append(trusted.repeat(2), trusted[_UPPER] & trusted[_LOWER])
        measured = np.where(rows, measured, _EFFECTS @ held)
    return _fit(measured)


def bounded_solution(system: Floats, wanted: Floats) -> Floats:
    """Least squares with unknowns from 0 to 1: NNLS, repeated with any above 1 fixed at 1."""
    solution, free = np.ones(system.shape[1]), np.ones(system.shape[1], bool)
    while free.any():
        solution[free] = scipy.optimize.nnls(
            system[:, free], wanted - system[:, ~free].sum(axis=1)
        )[0]
        if solution.max() <= 1:
            break
        free[solution.argmax()] = False
        solution = np.minimum(solution, 1)
    return solution


def _measured(offsets: Floats, gap: float) -> Floats:
    return np.append(offsets, GAP_WEIGHT * max(0.0, gap - SHUT_GAP))


def _fit(measured: Floats) -> Floats:
    return bounded_solution(_SYSTEM, np.append(measured, np.zeros(len(MUSCLES))))
