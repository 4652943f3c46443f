"""Per-person state that is kept when the track is lost: verifier, lip gap and neutral face."""

from dataclasses import dataclass

from sender.trackers.features.lips import LipGapEstimator
from sender.trackers.features.model import JetModel
from sender.trackers.features.verification import FeatureVerifier
from sender.trackers.neutral import NeutralFaceEstimator, neutral_weights
from shared.arrays import Complexes, Floats, as_pairs
from shared.face import FaceState
from shared.points import GENERIC_FACE, MOUTH
from shared.pose import Pose

NEUTRAL_SECONDS = 0.09
"""Interval between updates of the neutral face, which changes slowly."""


@dataclass(frozen=True)
class FeatureMeasurement:
    """One frame's measurements."""

    pixels: Floats
    shape: Complexes
    """All the model's points, seen from the front."""
    pose: Pose
    trust: Floats
    confidence: Floats
    """The trust, less what is turned away, out of the picture or behind a lid."""
    closure: Floats
    gaze: Floats


class SubjectModel:
    """Each tracker adds its own way of reading the eyes."""

    def __init__(self, model: JetModel) -> None:
        self.verifier, self._lip_gap = FeatureVerifier(model.mean), LipGapEstimator()
        self._neutral_estimator, self._since_update = NeutralFaceEstimator(), NEUTRAL_SECONDS
        self._neutral: Floats = GENERIC_FACE

    def state(
        self, seen: FeatureMeasurement, size: tuple[int, int], time: float, seconds: float
    ) -> FaceState:
        gap = self._lip_gap(seen.shape, seconds * seen.trust[MOUTH].min())
        self._since_update += seconds
        if self._since_update >= NEUTRAL_SECONDS:
            relaxed = seen.confidence * neutral_weights(
                as_pairs(seen.shape), gap, 0.0, seen.closure
            )
            self._neutral = self._neutral_estimator.update(
                seen.pixels, seen.pose, relaxed, self._since_update
            )
            self._since_update = 0.0
        return FaceState(
            time=time,
            found=True,
            picture=size,
            points=seen.pixels,
            confidence=seen.confidence,
            pose=seen.pose,
            gaze_yaw=float(seen.gaze[0]),
            gaze_pitch=float(seen.gaze[1]),
            closure_right=float(seen.closure[0]),
            closure_left=float(seen.closure[1]),
            lip_gap=gap,
            neutral=self._neutral,
        )
