"""Closure and gaze from the lids and irises, in head space."""

import math

import numpy as np

from sender.trackers.running_median import RunningMedian
from sender.trackers.webcam.mean_face import mean_face
from shared.arrays import Floats, smoothstep
from shared.mesh import eye_openings
from shared.points import EYE_CORNERS, IRISES

EYEBALL_RADIUS = 0.115
"""From the eye's centre of rotation to the iris, in eye spans: about 10.5 mm in 90."""
OPENING_SPREAD = 0.06
"""People's open eyes differ in height over width by about this much."""
OPEN_SHARE = 0.92
"""Of the person's usual opening: from here up, an eye is fully open."""
SHUT_SHARE = 0.25
"""From here down it is shut. The network leaves a slit when the lids meet."""
WIDE_EYE_DROP = 0.18
"""Eye spans by which an iris seems to sink, per unit of widening: the network lifts the corners."""


class WebcamEyeEstimator:
    def __init__(self) -> None:
        generic_points = mean_face().points(mean_face().mesh)
        self._generic_opening = eye_openings(generic_points)
        self._straight_ahead = _iris_offsets(generic_points)
        self._usual_opening = RunningMedian(self._generic_opening, reach=0.16)
        self._widening = 0.0
        self._level = RunningMedian(np.zeros(1), reach=0.02)
        self._spacing = RunningMedian(np.zeros(2), reach=0.04)
        self._gaze: Floats = np.zeros(2)

    def closure(self, points: Floats, facing: float, seconds: float) -> Floats:
        """Right and left, from 0 to 1. `facing` is how far to trust this view."""
        opening = eye_openings(points)
        # Both eyes must look open, so that neither half of a wink is learned.
        narrowed = max(0.0, float((self._generic_opening - opening).max())) / OPENING_SPREAD
        usual = self._usual_opening.update(opening, facing * np.exp(-(narrowed**2) / 2), seconds)
        self._widening = max(0.0, sum((opening - usual).tolist()) / 2)
        closure: Floats = ((OPEN_SHARE - opening / usual) / (OPEN_SHARE - SHUT_SHARE)).clip(
            0.0, 1.0
        )
        # Lids move as a pair unless one is clearly winking; a small difference is the view's doing.
        paired = smoothstep(0.55, 0.2, abs(apart := closure[::-1] - closure))
        return np.asarray(closure + apart * paired / 2)

    def gaze(self, points: Floats, visible: Floats, head_pitch: float, seconds: float) -> Floats:
        """Yaw and pitch in degrees. `visible` weighs each iris; with neither, the gaze stays."""
        least, most = sorted(visible.tolist())
        if most == 0:
            return self._gaze
        right, left = _iris_offsets(points) - self._straight_ahead
        # Nobody's irises are spaced as the generic ones are. Left in, that would turn the gaze
        # whenever one eye shut.
        spacing = self._spacing.update((left - right) / 2, least, seconds)
        offset = visible @ np.array([right + spacing, left - spacing]) / (least + most)
        offset[1] += WIDE_EYE_DROP * self._widening
        # How high an iris sits differs between people. Mostly they look at the person they call.
        off_level = offset[1:] + EYEBALL_RADIUS * math.sin(math.radians(head_pitch))
        offset[1:] -= self._level.update(off_level, least, seconds)
        seen = np.degrees(np.arcsin((offset / EYEBALL_RADIUS).clip(-0.7, 0.7)))
        self._gaze = self._gaze + (seen - self._gaze) * most
        return np.asarray(self._gaze)


def _iris_offsets(points: Floats) -> Floats:
    corners = points[EYE_CORNERS, :2]
    offsets: Floats = points[IRISES, :2] - (corners[::2] + corners[1::2]) / 2
    return offsets
