"""Tracking of a detected face in infrared frames: pupils, features, verification and pose."""

import cmath
import math

from sender.trackers.features.jet_tracking import FeatureFit, JetTracker
from sender.trackers.features.model import JetModel
from sender.trackers.features.pose import PlanePoseEstimator
from sender.trackers.features.subject import FeatureMeasurement, SubjectModel
from sender.trackers.features.verification import KEEP_LOG_ODDS, PUPIL_BONUS_LOG_ODDS, repair_points
from sender.trackers.infrared.eyes import patch
from sender.trackers.infrared.eyes.estimator import InfraredEyeEstimator
from sender.trackers.infrared.eyes.pupils import Pupil, PupilTracker
from sender.trackers.infrared.illumination import IlluminationDetector, InfraredFrame
from sender.trackers.neutral import facing
from sender.trackers.visibility import in_view, iris_visibility
from shared.arrays import Floats, as_pairs
from shared.face import FaceState
from shared.points import EYE_CORNERS, IRISES, POINT_COUNT


class InfraredSubjectModel(SubjectModel):
    def __init__(self, model: JetModel) -> None:
        super().__init__(model)
        self.eyes = InfraredEyeEstimator()


class InfraredFaceTrack:
    def __init__(
        self,
        model: JetModel,
        illumination: IlluminationDetector,
        subject: InfraredSubjectModel,
        fit: FeatureFit,
    ) -> None:
        self._model, self._illumination, self._subject = model, illumination, subject
        self._pose_estimator = PlanePoseEstimator(model.mean, model.spread)
        self.points, self.odds, self._pupil_bonus = fit.points, fit.odds, 0.0
        self._pose = self._pose_estimator.measure(fit.points)
        self._features = JetTracker(model, fit)
        self._pupils = PupilTracker(fit.points[IRISES], self._pose.scale)

    def follow(self, capture: InfraredFrame, time: float, seconds: float) -> FaceState | None:
        """None if the face is lost."""
        step = cmath.rect(self._pose.scale / patch.SPAN, math.radians(self._pose.roll))
        observation = self._illumination.look(capture, self._pupils.predict(seconds), step)
        moves = [(each.centre - patch.MIDDLE) * step for each in observation.outlines if each]
        head_motion = sum(moves) / 2 if len(moves) == 2 else 0j
        glaring = [
            at
            for at, each in zip(observation.windows, observation.patches, strict=True)
            if each.glares
        ]
        exposure = observation.exposure.without_glare(glaring) if glaring else observation.exposure
        fit = self._features.follow(exposure, head_motion, seconds)
        self.odds = fit.odds + self._pupil_bonus
        if self.odds < KEEP_LOG_ODDS or not fit.is_plausible:
            return None
        self._pose = self._pose_estimator.measure(fit.points, self._pose)
        shape = self._model.frontal(fit.points, self._pose)
        trust = self._subject.verifier(shape, fit.scores, fit.detail, seconds)
        self.points = repair_points(fit.points, trust, self.points)
        self._features.accept(fit, self.points)
        if trust.min() < 0.5:
            self._pose = self._pose_estimator.measure(self.points, self._pose)
        eyes = self.points[EYE_CORNERS].reshape(2, 2).mean(axis=1)
        pupils = self._pupils.read(observation, eyes, self.points[IRISES])
        agreement = fit.agreement([pupil.place if pupil.is_sure else None for pupil in pupils])
        # The bonus is smoothed, so that it lasts through a blink but not a long occlusion.
        self._pupil_bonus += (PUPIL_BONUS_LOG_ODDS * agreement - self._pupil_bonus) * min(
            1.0, 5 * seconds
        )
        return self._state(pupils, trust[:POINT_COUNT], observation.exposure.size, time, seconds)

    def _state(
        self, pupils: list[Pupil], trust: Floats, size: tuple[int, int], time: float, seconds: float
    ) -> FaceState:
        subject, points = self._subject, self.points.copy()
        points[IRISES] = [pupil.place for pupil in pupils]
        pose = self._pose_estimator.steadied(self._pose, seconds)
        shape, pixels = self._model.frontal(points, pose), as_pairs(points[:POINT_COUNT])
        # An occluded eye must not read as shut, nor update the person's usual opening.
        eyes = trust[EYE_CORNERS].reshape(2, 2).mean(axis=1)
        closure = eyes * subject.eyes.closure(pupils, shape, facing(pose) * eyes.min(), seconds)
        confidence = trust * in_view(pixels, pose, size)
        confidence[IRISES] *= iris_visibility(closure)
        confidence[IRISES] *= [1.0 if pupil.seen else 0.4 for pupil in pupils]
        gaze = subject.eyes.gaze(pupils, shape, confidence[IRISES], pose, seconds)
        reading = FeatureMeasurement(pixels, shape, pose, trust, confidence, closure, gaze)
        return subject.state(reading, size, time, seconds)
