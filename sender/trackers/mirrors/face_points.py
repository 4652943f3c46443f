"""The 22 points, the lip gap and the resting face, from markers on a head held still."""

import numpy as np

from sender.trackers.neutral import neutral_weights
from sender.trackers.running_median import RunningMedian
from shared.arrays import Floats, Indices
from shared.kalman import AdaptiveKalman
from shared.mirrors.markers import INNER_LIPS, LAYOUT, REGIONS
from shared.points import EYE_CORNERS, GENERIC_FACE, IRISES, MOUTH, POINT
from shared.rbf import Rbf, linear

NOISE = 0.0015
"""Of a marker, in eye spans."""
GRIN_LIFT_SPANS = 0.1
"""How far a grin lifts the mouth's corners."""
LIP_LEEWAY_SPANS = 0.02
"""Dots on shut lips may lie this much further apart than on the generic face."""
UNMARKED_CONFIDENCE = 0.5
"""Of the eyes' points, which carry no markers."""
CONFIDENCE = np.array([0.3, 0.75, 1.0, 1.0])
"""By the number of views that show a marker."""

_WEIGHTS = Rbf(LAYOUT, linear, affine=True).weights(GENERIC_FACE)
_WEIGHTS[EYE_CORNERS] = _WEIGHTS[IRISES] = 0  # they carry no dots, and define head space
_NEAREST = _WEIGHTS.argmax(axis=1)
_NEAREST_POINT = np.linalg.norm(LAYOUT[:, None] - GENERIC_FACE, axis=2).argmin(axis=1)
_NEAREST_POINT[~np.isin(REGIONS, ["forehead", "nose"])] = MOUTH.start
_REGION_MEANS = (REGIONS[:, None] == REGIONS) / (REGIONS[:, None] == REGIONS).sum(axis=1)
_CORNERS = [POINT["mouth_right"], POINT["mouth_left"]]


class MarkerFilter:
    """Filters one person's markers, and learns where they rest. Lengths are in head space."""

    def __init__(self) -> None:
        self.steady = AdaptiveKalman(np.unique(REGIONS, return_inverse=True)[1])
        self._resting = RunningMedian(LAYOUT, reach=0.25)

    def update(self, markers: Floats, views: Indices, seconds: float) -> tuple[Floats, Floats]:
        """The markers steadied, and as they lie at rest."""
        markers = self.steady.update(markers, NOISE, seconds)
        shape = points_of(markers)
        lift = shape - GENERIC_FACE
        smile = float(lift[_CORNERS, 1].mean() - lift[POINT["lip_upper"], 1] / 2) / GRIN_LIFT_SPANS
        gap = max(0.0, lip_gap(markers, LAYOUT) - LIP_LEEWAY_SPANS)
        relaxed = (
            neutral_weights(shape, gap, smile, np.zeros(2))[_NEAREST_POINT] * CONFIDENCE[views]
        )
        return markers, self._resting.update(markers, relaxed[:, None], seconds)


def points_of(markers: Floats) -> Floats:
    return np.asarray(GENERIC_FACE + _WEIGHTS @ (markers - LAYOUT))


def lip_gap(markers: Floats, resting: Floats) -> float:
    upper, lower = (markers - resting)[INNER_LIPS, 1].mean(axis=1)
    return max(0.0, float(upper - lower))


def confidence_of(views: Indices) -> Floats:
    """A hidden marker is well placed by its region, unless that is hidden too."""
    own = CONFIDENCE[views]
    confidence = np.maximum(own, _REGION_MEANS @ own)[_NEAREST]
    confidence[EYE_CORNERS] = confidence[IRISES] = UNMARKED_CONFIDENCE
    return np.asarray(confidence)
