"""The opening between the lips."""

import math

from sender.trackers.features.model import ROW
from shared.arrays import Complexes

FALL_SECONDS, RISE_SECONDS = 0.4, 4.0
DOUBT = 0.04
"""In eye spans: the jet model may read lips that are shut as this far apart."""
DEAD_BAND = 0.01


class LipGapEstimator:
    """How much taller the mouth is than when shut.

    The lips' inner edges are hard to tell from teeth, but their outer ones follow speech well, and
    people shut their mouths every few words.
    """

    def __init__(self) -> None:
        self._shut: float | None = None

    def __call__(self, shape: Complexes, seconds: float) -> float:
        outer = float((shape[ROW["lip_upper"]] - shape[ROW["lip_lower"]]).imag)
        inner = float((shape[ROW["lip_inside_upper"]] - shape[ROW["lip_inside_lower"]]).imag)
        lips = outer - max(0.0, inner - DOUBT)
        if self._shut is None:
            self._shut = lips
        if outer < self._shut:
            self._shut += (outer - self._shut) * -math.expm1(-seconds / FALL_SECONDS)
        else:
            self._shut += (lips - self._shut) * -math.expm1(-seconds / RISE_SECONDS)
        return max(0.0, outer - self._shut - DEAD_BAND)
