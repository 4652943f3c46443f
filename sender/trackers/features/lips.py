"""The opening between the lips."""

import math

from sender.trackers.features.model import ROW
from shared.arrays import Complexes

FALL_SECONDS = 0.4
"""Time constant at which the closed mouth's height follows a smaller measurement."""
RISE_SECONDS = 4.0
"""The same for a larger one."""
INNER_GAP_ERROR_SPANS = 0.04
"""The jet model may read closed lips as this far apart."""
DEAD_BAND_SPANS = 0.01


class LipGapEstimator:
    """How much taller the mouth is than when shut.

    The lips' inner edges are hard to tell from teeth, but their outer ones follow speech well, and
    people shut their mouths every few words.
    """

    def __init__(self) -> None:
        self._closed_height: float | None = None

    def __call__(self, shape: Complexes, seconds: float) -> float:
        outer = float((shape[ROW["lip_upper"]] - shape[ROW["lip_lower"]]).imag)
        inner = float((shape[ROW["lip_inside_upper"]] - shape[ROW["lip_inside_lower"]]).imag)
        lips = outer - max(0.0, inner - INNER_GAP_ERROR_SPANS)
        if self._closed_height is None:
            self._closed_height = lips
        if outer < self._closed_height:
            self._closed_height += (outer - self._closed_height) * -math.expm1(
                -seconds / FALL_SECONDS
            )
        else:
            self._closed_height += (lips - self._closed_height) * -math.expm1(
                -seconds / RISE_SECONDS
            )
        return max(0.0, outer - self._closed_height - DEAD_BAND_SPANS)
