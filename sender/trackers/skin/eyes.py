"""Lids and gaze, read from each eye's patch."""

import numpy as np

from sender.trackers.features.exposure import Exposure
from sender.trackers.running_median import RunningMedian
from sender.trackers.skin import eye_patches
from sender.trackers.skin.tables import tables
from shared.arrays import Complexes, Floats, smoothstep
from shared.kalman import AdaptiveKalman
from shared.points import EYE_CORNERS, GENERIC_FACE, IRISES

EYEBALL_RADIUS = 0.115
"""From the eye's centre of rotation to the iris, in eye spans."""
USUAL_OPENING = 0.28
"""An open eye's height over its width."""
OPENING_SPREAD = 0.08
"""How much people differ in that ratio."""
OPEN_SHARE = 0.85
"""Of the person's usual opening: from here up, an eye is fully open."""
SHUT_SHARE = 0.4
"""From here down it is shut. The template reads a shut eye as a slit."""
NOISE = np.array([0.015, 0.004, 0.004])
"""Measurement noise: of the opening's ratio, and of the iris's x and y in eye spans."""
_MIRRORED = np.array([[1, 1, 1], [1, -1, 1]])
_AHEAD = GENERIC_FACE[IRISES, :2] - GENERIC_FACE[EYE_CORNERS, :2].reshape(2, 2, 2).mean(axis=1)


class SkinEyeEstimator:
    def __init__(self) -> None:
        self._filter = AdaptiveKalman(np.array([0, 1]))
        self._usual_opening = RunningMedian(np.full(2, USUAL_OPENING), reach=0.2)
        self._level = RunningMedian(np.zeros(1), reach=0.02)
        self._spacing = RunningMedian(np.zeros(2), reach=0.04)
        self._openings: Floats = np.full(2, USUAL_OPENING)
        self._gaze: Floats = np.zeros(2)
        self.irises: Floats = _AHEAD
        """Each one's place from the middle of its eye's corners, in head space."""

    def look(self, exposure: Exposure, points: Complexes, span: float, seconds: float) -> None:
        seen = eye_patches.describe(exposure, eye_patches.eye_windows(points, span))
        read = self._filter.update(seen @ tables().eye_weights.T * _MIRRORED, NOISE, seconds)
        self._openings, self.irises = read[:, 0], read[:, 1:]

    def closure(self, trust: float, seconds: float) -> Floats:
        """Right and left, from 0 to 1. `trust` is how much to learn from this view."""
        # Both eyes must look open, so that neither half of a wink is learned.
        narrowed = max(0.0, USUAL_OPENING - float(self._openings.min())) / OPENING_SPREAD
        learning = trust * np.exp(-(narrowed**2) / 2)
        usual = self._usual_opening.update(self._openings, learning, seconds)
        closure: Floats = np.clip(
            (OPEN_SHARE - self._openings / usual) / (OPEN_SHARE - SHUT_SHARE), 0.0, 1.0
        )
        # Lids move as a pair unless one is clearly winking.
        paired = smoothstep(0.65, 0.3, np.abs(closure - closure[::-1]))
        return np.asarray(closure + (closure.mean() - closure) * paired)

    def gaze(self, visible: Floats, head_pitch: float, seconds: float) -> Floats:
        """Yaw and pitch in degrees. `visible` weighs each iris; with neither, the gaze stays."""
        if visible.max() == 0:
            return self._gaze
        right, left = self.irises - _AHEAD
        # Left in, the person's own spacing would turn the gaze whenever one eye shut.
        spacing = self._spacing.update((left - right) / 2, float(visible.min()), seconds)
        offset = visible @ np.array([right + spacing, left - spacing]) / visible.sum()
        # How high an iris sits differs between people. Mostly they look at the person they call.
        off_level = offset[1:] + EYEBALL_RADIUS * np.sin(np.radians(head_pitch))
        offset[1:] -= self._level.update(off_level, float(visible.min()), seconds)
        seen = np.degrees(np.arcsin(np.clip(offset / EYEBALL_RADIUS, -0.7, 0.7)))
        self._gaze = self._gaze + (seen - self._gaze) * visible.max()
        return np.asarray(self._gaze)
