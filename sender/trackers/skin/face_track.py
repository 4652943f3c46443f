"""Tracking of a detected face in colour frames: cylinder, features, verification and eyes."""

import numpy as np

from sender.trackers.features.exposure import Exposure
from sender.trackers.features.jet_tracking import FeatureFit
from sender.trackers.features.model import JetModel
from sender.trackers.features.pose import PlanePoseEstimator
from sender.trackers.features.subject import FeatureMeasurement, SubjectModel
from sender.trackers.features.verification import KEEP_LOG_ODDS, repair_points
from sender.trackers.neutral import facing
from sender.trackers.skin.eyes import SkinEyeEstimator
from sender.trackers.skin.flow import FeatureFlow
from sender.trackers.skin.head import CylinderHeadTracker
from sender.trackers.visibility import in_view, iris_visibility
from shared.arrays import Complexes, Floats, as_complex, as_pairs, smoothstep
from shared.face import FaceState
from shared.points import EYE_CORNERS, IRISES, POINT_COUNT
from shared.pose import Pose

MAX_OCCLUDED_SHARE = 0.4
"""With the features lost, the cylinder tracks alone until this much of it is occluded."""
MAX_FEATURELESS_SECONDS = 1.0
"""Or for this long."""
RELIABLE_LOG_ODDS = (2.0, 3.5)
"""Mean log odds between which the features' pose goes from ignored to fully used."""
RELIABILITY_SECONDS = 5.0
"""Time constant of that mean."""
MIN_RELIABILITY = 0.01


class SkinSubjectModel(SubjectModel):
    def __init__(self, model: JetModel) -> None:
        super().__init__(model)
        self.eyes = SkinEyeEstimator()
        self._usual_odds = self._known_seconds = 0.0

    def reliability(self, odds: float, seconds: float) -> float:
        """From 0 to 1: how well the jet model usually fits this face."""
        self._known_seconds = min(self._known_seconds + seconds, RELIABILITY_SECONDS)
        self._usual_odds += (odds - self._usual_odds) * seconds / self._known_seconds
        return max(
            MIN_RELIABILITY, float(smoothstep(*RELIABLE_LOG_ODDS, np.array(self._usual_odds)))
        )


class SkinFaceTrack:
    def __init__(
        self, model: JetModel, subject: SkinSubjectModel, exposure: Exposure, fit: FeatureFit
    ) -> None:
        self._model, self._subject = model, subject
        self._pose_estimator = PlanePoseEstimator(model.mean, model.spread)
        self._head = CylinderHeadTracker(exposure, self._pose_estimator.measure(fit.points))
        self._flow = FeatureFlow(model, exposure, fit)
        self._shape = self._model.frontal(fit.points, self._head.pose)
        self._featureless_seconds = 0.0
        self.points, self.odds = fit.points, fit.odds

    def follow(self, exposure: Exposure, time: float, seconds: float) -> FaceState | None:
        """None if the face is lost."""
        pose = self._head.follow(exposure)
        predicted = self._project(self._shape, pose)
        fit = self._flow.follow(exposure, predicted)
        self.odds = fit.odds
        if fit.odds > KEEP_LOG_ODDS and fit.is_plausible:
            self._featureless_seconds = 0.0
            anchor = self._pose_estimator.measure(fit.points, pose)
            shape = self._model.frontal(fit.points, anchor)
            trust = self._subject.verifier(shape, fit.scores, fit.detail, seconds)
            self.points = repair_points(fit.points, trust, predicted)
            if trust.min() < 0.5:
                anchor = self._pose_estimator.measure(self.points, anchor)
            reliability = self._subject.reliability(fit.odds, seconds)
            whole = float(smoothstep(0.6, 0.95, trust.mean()))
            pose = self._head.settle(anchor, whole, seconds, reliability)
            self._shape = self._model.frontal(self.points, pose)
        else:
            self._featureless_seconds += seconds
            if (
                self._head.hidden > MAX_OCCLUDED_SHARE
                or self._featureless_seconds > MAX_FEATURELESS_SECONDS
            ):
                return None
            self.points, trust = predicted, np.zeros(len(predicted))
        self._flow.accept(fit, self.points)
        return self._state(exposure, pose, trust[:POINT_COUNT], time, seconds)

    def _state(
        self, exposure: Exposure, pose: Pose, trust: Floats, time: float, seconds: float
    ) -> FaceState:
        subject, shape = self._subject, self._shape.copy()
        subject.eyes.look(exposure, self.points, pose.scale, seconds)
        # An occluded eye must not read as shut, nor update the person's usual opening.
        eyes = trust[EYE_CORNERS].reshape(2, 2).mean(axis=1)
        closure = eyes * subject.eyes.closure(facing(pose) * eyes.min(), seconds)
        middles = shape[EYE_CORNERS].reshape(2, 2).mean(axis=1)
        shape[IRISES] += eyes * (middles + as_complex(subject.eyes.irises) - shape[IRISES])
        pixels = as_pairs(self._project(shape, pose)[:POINT_COUNT])
        pose = self._pose_estimator.steadied(pose, seconds)
        confidence = trust * in_view(pixels, pose, exposure.size)
        confidence[IRISES] *= iris_visibility(closure)
        gaze = subject.eyes.gaze(confidence[IRISES], pose.pitch, seconds)
        reading = FeatureMeasurement(pixels, shape, pose, trust, confidence, closure, gaze)
        return subject.state(reading, exposure.size, time, seconds)

    def _project(self, shape: Complexes, pose: Pose) -> Complexes:
        return as_complex(pose.project(np.column_stack([as_pairs(shape), self._model.mean[:, 2]])))
