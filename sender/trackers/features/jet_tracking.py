"""Section 2.3: each feature from one frame to the next."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sender.trackers.features.exposure import Exposure
from sender.trackers.features.gabor import LEVELS
from sender.trackers.features.model import FIRST_TRACKING_STAGE, NAMES, SPAN, AlignedFace, JetModel
from shared.arrays import Complexes, Floats, smoothstep
from shared.kalman import ConstantVelocityKalman
from shared.points import IRISES

NOISE, ACCELERATION = 0.01, 12.0
"""In eye spans, and spans a second²."""
SMALLEST_FACE = 28.0
"""Pixels to an eye span."""
HEAD_SHARE = 0.7
"""Of the motion that the pupils saw and the filters did not foresee. The rest may be a glance."""
SETTLING = np.array([1.0 if name.startswith(("iris", "lid")) else 0.15 for name in NAMES])
"""How much of the way to the model's answer a point goes in a frame, when the two nearly agree.

Lids and irises change their look too fast for phases to follow.
"""
DISAGREEMENT = np.array([0.09 if name.startswith(("lip", "mouth")) else 0.05 for name in NAMES])
"""In eye spans. From here on, the point goes all the way."""


@dataclass(frozen=True)
class FeatureFit:
    points: Complexes
    face: AlignedFace
    scores: Floats
    """The model's trust in each point."""
    odds: float
    """The logarithm of those that this is a face."""

    @property
    def detail(self) -> Floats:
        """For each point, the length of its finest jets."""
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
        return abs(step) * SPAN > SMALLEST_FACE and step.real > 0.4 * abs(step)


class JetTracker:
    """Carried by the displacement of their jets' phases."""

    def __init__(self, model: JetModel, fit: FeatureFit) -> None:
        span = abs(fit.face.window.step) * SPAN
        self._model = model
        self._filters = ConstantVelocityKalman(fit.points, NOISE * span, ACCELERATION * span)
        self._jets = fit.face.jets.at(fit.face.window.inside(fit.points))

    def follow(self, exposure: Exposure, head_motion: complex, seconds: float) -> FeatureFit:
        model, guesses = self._model, self._filters.predict(seconds) + HEAD_SHARE * head_motion
        face = AlignedFace(exposure, guesses, model.mean)
        followed = face.jets.follow(self._jets, face.window.inside(guesses))
        return correct_drift(model, face, followed)

    def accept(self, fit: FeatureFit, points: Complexes) -> None:
        """`points` are those of `fit`, after repair."""
        self._filters.correct(points, np.ones(len(points)))
        self._jets = fit.face.jets.at(fit.face.window.inside(points))


def correct_drift(model: JetModel, face: AlignedFace, followed: Complexes) -> FeatureFit:
    """Following from frame to frame is fine, but drifts; the model is rough, but holds."""
    places = followed
    for stage in range(FIRST_TRACKING_STAGE, len(model.stages)):
        places = model.move(face, places, stage)
    scores, odds = model.judge(face, places)
    followed = places + model.as_faces_move(followed - places)
    apart = smoothstep(0.33, 1.0, np.abs(places - followed) / SPAN / DISAGREEMENT)
    places = followed + (places - followed) * (SETTLING + (1 - SETTLING) * apart)
    return FeatureFit(face.window.outside(places), face, scores, odds)


def find(model: JetModel, exposure: Exposure, guess: Complexes) -> FeatureFit:
    face, places = model.find(exposure, guess)
    return FeatureFit(face.window.outside(places), face, *model.judge(face, places))
