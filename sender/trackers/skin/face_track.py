"""A face that has been found, from one frame to the next: cylinder, features, checks, eyes."""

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

MOSTLY_HIDDEN, BLIND_SECONDS = 0.4, 1.0
"""With no features to see, the cylinder goes on alone until so much is hidden, or for this long."""
FAMILIAR, FAMILIAR_SECONDS, LEAST_GRIP = (2.0, 3.5), 5.0, 0.01
"""Where the log odds are usually below these, the features wander: the cylinder knows better."""


class SkinSubjectModel(SubjectModel):
    def __init__(self, model: JetModel) -> None:
        super().__init__(model)
        self.eyes = SkinEyeEstimator()
        self._usual_odds = self._known_seconds = 0.0

    def grip(self, odds: float, seconds: float) -> float:
        """From 0 to 1: how well the feature templates know this face."""
        self._known_seconds = min(self._known_seconds + seconds, FAMILIAR_SECONDS)
        self._usual_odds += (odds - self._usual_odds) * seconds / self._known_seconds
        return max(LEAST_GRIP, float(smoothstep(*FAMILIAR, np.array(self._usual_odds))))


class SkinFaceTrack:
    def __init__(
        self, model: JetModel, person: SkinSubjectModel, exposure: Exposure, fit: FeatureFit
    ) -> None:
        self._model, self._person = model, person
        self._plane = PlanePoseEstimator(model.mean, model.spread)
        self._head = CylinderHeadTracker(exposure, self._plane.measure(fit.points))
        self._flow = FeatureFlow(model, exposure, fit)
        self._shape = self._model.frontal(fit.points, self._head.pose)
        self._blind_seconds = 0.0
        self.points, self.odds = fit.points, fit.odds

    def follow(self, exposure: Exposure, time: float, seconds: float) -> FaceState | None:
        """None if the face is lost."""
        pose = self._head.follow(exposure)
        carried = self._placed(self._shape, pose)
        fit = self._flow.follow(exposure, carried)
        self.odds = fit.odds
        if fit.odds > KEEP_LOG_ODDS and fit.is_plausible:
            self._blind_seconds = 0.0
            anchor = self._plane.measure(fit.points, pose)
            shape = self._model.frontal(fit.points, anchor)
            trust = self._person.verifier(shape, fit.scores, fit.detail, seconds)
            self.points = repair_points(fit.points, trust, carried)
            if trust.min() < 0.5:
                anchor = self._plane.measure(self.points, anchor)
            grip = self._person.grip(fit.odds, seconds)
            whole = float(smoothstep(0.6, 0.95, trust.mean()))
            pose = self._head.settle(anchor, whole, seconds, grip)
            self._shape = self._model.frontal(self.points, pose)
        else:
            self._blind_seconds += seconds
            if self._head.hidden > MOSTLY_HIDDEN or self._blind_seconds > BLIND_SECONDS:
                return None
            self.points, trust = carried, np.zeros(len(carried))
        self._flow.accept(fit, self.points)
        return self._state(exposure, pose, trust[:POINT_COUNT], time, seconds)

    def _state(
        self, exposure: Exposure, pose: Pose, trust: Floats, time: float, seconds: float
    ) -> FaceState:
        person, shape = self._person, self._shape.copy()
        person.eyes.look(exposure, self.points, pose.scale, seconds)
        # An eye that is hidden has not shut, and what is in doubt teaches nothing.
        eyes = trust[EYE_CORNERS].reshape(2, 2).mean(axis=1)
        closure = eyes * person.eyes.closure(facing(pose) * eyes.min(), seconds)
        middles = shape[EYE_CORNERS].reshape(2, 2).mean(axis=1)
        shape[IRISES] += eyes * (middles + as_complex(person.eyes.irises) - shape[IRISES])
        pixels = as_pairs(self._placed(shape, pose)[:POINT_COUNT])
        pose = self._plane.steadied(pose, seconds)
        confidence = trust * in_view(pixels, pose, exposure.size)
        confidence[IRISES] *= iris_visibility(closure)
        gaze = person.eyes.gaze(confidence[IRISES], pose.pitch, seconds)
        reading = FeatureMeasurement(pixels, shape, pose, trust, confidence, closure, gaze)
        return person.state(reading, exposure.size, time, seconds)

    def _placed(self, shape: Complexes, pose: Pose) -> Complexes:
        return as_complex(pose.project(np.column_stack([as_pairs(shape), self._model.mean[:, 2]])))
