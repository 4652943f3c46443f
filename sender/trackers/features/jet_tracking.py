"""Feature tracking by Gabor phase displacement and a Kalman filter (section 2.3 of Wei et al.)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sender.trackers.features.exposure import Exposure
from sender.trackers.features.gabor import LEVELS
from sender.trackers.features.model import FIRST_TRACKING_STAGE, NAMES, SPAN, AlignedFace, JetModel
from shared.arrays import Complexes, Floats, smoothstep
from shared.kalman import ConstantVelocityKalman
from shared.points import IRISES

NOISE_SPANS = 0.01
"""Measurement noise of a point, in eye spans."""
ACCELERATION = 12.0
"""Process noise, in eye spans a second²."""
MIN_SPAN_PIXELS = 28.0
"""The smallest eye span that is tracked."""
HEAD_SHARE = 0.7
"""Share of the pupils' unpredicted motion that is taken as the head's, not a saccade."""
CORRECTION_GAIN = np.array([1.0 if name.startswith(("iris", "lid")) else 0.15 for name in NAMES])
"""Share of the way to the model's position that a point moves in a frame, when the two are near.

Lids and irises change their appearance too fast for phase tracking.
"""
RESET_DISTANCE_SPANS = np.array(
    [0.09 if name.startswith(("lip", "mouth")) else 0.05 for name in NAMES]
)
"""A point this far from the model's position moves all the way to it."""


@dataclass(frozen=True)
class FeatureFit:
    points: Complexes
    face: AlignedFace
    scores: Floats
    """The model's trust in each point."""
    odds: float
    """The log odds that this is a face."""

    @property
    def detail(self) -> Floats:
        """For each point, the norm of its jet at the two finest levels: the local texture."""
        jets = self.face.jets.at(self.face.window.inside(self.points), LEVELS[:2])
        return np.asarray(np.linalg.norm(jets.reshape(len(jets), -1), axis=1))

    def agreement(self, pupils: Sequence[complex | None]) -> float:
        """From -1 to 1: whether those of the pupils that were seen lie on the irises."""
        span = abs(self.face.window.step) * SPAN
        pairs = zip(pupils, self.points[IRISES], strict=True)
        apart = np.array([abs(pupil - iris) / span for pupil, iris in pairs if pupil is not None])
        return float((2 * smoothstep(0.12, 0.05, apart) - 1).sum() / 2)

    @property
    def is_plausible(self) -> bool:
        """Large enough to follow, and leaning by less than 65°."""
        step = self.face.window.step
        return abs(step) * SPAN > MIN_SPAN_PIXELS and step.real > 0.4 * abs(step)


class JetTracker:
    """Tracks the points by the phase displacement of their jets between frames."""

    def __init__(self, model: JetModel, fit: FeatureFit) -> None:
        span = abs(fit.face.window.step) * SPAN
        self._model = model
        self._filters = ConstantVelocityKalman(fit.points, NOISE_SPANS * span, ACCELERATION * span)
        self._jets = fit.face.jets.at(fit.face.window.inside(fit.points))

    def follow(self, exposure: Exposure, head_motion: complex, seconds: float) -> FeatureFit:
        model, guesses = self._model, self._filters.predict(seconds) + HEAD_SHARE * head_motion
        face = AlignedFace(exposure, guesses, model.mean)
        tracked = face.jets.follow(self._jets, face.window.inside(guesses))
        return correct_drift(model, face, tracked)

    def accept(self, fit: FeatureFit, points: Complexes) -> None:
        """`points` are those of `fit`, after repair."""
        self._filters.correct(points, np.ones(len(points)))
        self._jets = fit.face.jets.at(fit.face.window.inside(points))


def correct_drift(model: JetModel, face: AlignedFace, tracked: Complexes) -> FeatureFit:
    """Blends the tracked points, which are precise but drift, with the model's coarser fit."""
    places = tracked
    for stage in range(FIRST_TRACKING_STAGE, len(model.stages)):
        places = model.move(face, places, stage)
    scores, odds = model.judge(face, places)
    tracked = places + model.as_faces_move(tracked - places)
    apart = smoothstep(0.33, 1.0, np.abs(places - tracked) / SPAN / RESET_DISTANCE_SPANS)
    places = tracked + (places - tracked) * (CORRECTION_GAIN + (1 - CORRECTION_GAIN) * apart)
    return FeatureFit(face.window.outside(places), face, scores, odds)


def find(model: JetModel, exposure: Exposure, guess: Complexes) -> FeatureFit:
    face, places = model.find(exposure, guess)
    return FeatureFit(face.window.outside(places), face, *model.judge(face, places))
