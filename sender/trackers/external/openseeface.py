"""OpenSeeFace's landmarks as a FaceState. It has no blend shapes, so it gives the 22 points."""

from dataclasses import replace

import numpy as np

from protocol.external.openseeface import LANDMARKS, OpenSeeFaceRecord, parse_face_record
from sender.trackers.neutral import NeutralFaceEstimator, neutral_weights
from sender.trackers.visibility import in_view, iris_visibility
from sender.trackers.webcam.eyes import WebcamEyeEstimator
from shared.arrays import Floats, clamp
from shared.face import FaceState
from shared.kalman import AdaptiveKalman
from shared.points import EYE_CORNERS, GENERIC_FACE, IRISES, NOSE, POINT, POINT_COUNT
from shared.pose import Pose, rotation_angles, rotation_matrix

# Each of the 22 points, and then the inside of each lip, is the mean of these landmarks.
LANDMARK_GROUPS = (
    *((17, 18), (21,), (22,), (25, 26)),
    *((36,), (39,), (42,), (45,), (66,), (67,)),
    *((27,), (31,), (30,), (35,)),
    *((58,), (48,), (50,), (52,), (62,), (53,), (55,), (57,)),
    *((59, 60, 61), (63, 64, 65)),
)
_BLEND = np.array([np.isin(np.arange(LANDMARKS), each) / len(each) for each in LANDMARK_GROUPS])
AT_REST = GENERIC_FACE[[*range(POINT_COUNT), POINT["lip_upper"], POINT["lip_lower"]]]
BIAS = np.zeros((len(LANDMARK_GROUPS), 3))
"""From its points to ours: it marks the nostrils, where we mark the nose's wings."""
BIAS[NOSE, :2] = (0, 0.05), (-0.09, 0.06), (0, 0.02), (0.09, 0.06)
MODEL_TILT = rotation_matrix(0, -10, 0)
"""It reads every head as tipped further back than the webcam tracker does."""
SHUT_GAP_SPANS = 0.02
"""The gap that it reports between closed lips."""
OPEN = 0.7
"""Its eye openness, from 0 to 1, from which an eye is fully open."""
SHUT = 0.2
"""And up to which it is shut."""
POINT_NOISE_SPANS = 0.008
ANGLE_NOISE_DEGREES = 1.0
MIN_SPAN_PIXELS = 4.0
MAX_STEP_SECONDS = 0.2
_RIGID_POINTS = np.r_[EYE_CORNERS, NOSE]
_GROUPS = np.repeat([0, 1, 2, 1, 3], [4, 4, 2, 4, 10])


class OpenSeeFaceReader:
    def __init__(self) -> None:
        self._subject, self._person = _OpenSeeFaceSubject(), 0

    def read_packet(self, packet: bytes, time: float) -> FaceState:
        if (seen := parse_face_record(packet)) is None:
            return FaceState(time)
        if seen.person != self._person:
            self._subject, self._person = _OpenSeeFaceSubject(), seen.person
        return self._subject.face(seen, time)


class _OpenSeeFaceSubject:
    """What is learned of one person."""

    def __init__(self) -> None:
        self._neutral, self._eyes = NeutralFaceEstimator(), WebcamEyeEstimator()
        self._shape_filter = AdaptiveKalman(_GROUPS)
        self._angle_filter = AdaptiveKalman(np.array([0]))
        self._time = float("-inf")

    def face(self, seen: OpenSeeFaceRecord, time: float) -> FaceState:
        seconds, self._time = clamp(time - self._time, 1e-3, MAX_STEP_SECONDS), time
        angles = np.array([rotation_angles(seen.rotation @ MODEL_TILT)])
        (steady,) = self._angle_filter.update(angles, ANGLE_NOISE_DEGREES, seconds).tolist()
        pose = _placed(Pose(*steady), pixels := _BLEND @ seen.pixels)
        if pose.scale < MIN_SPAN_PIXELS:
            return FaceState(time, picture=seen.picture)
        flat: Floats = pose.unproject(pixels, AT_REST) + BIAS[:, :2]
        flat = self._shape_filter.update(flat, POINT_NOISE_SPANS, seconds)
        shape = np.column_stack([flat[:POINT_COUNT], GENERIC_FACE[:, 2]])
        points, gap = (
            pose.project(shape),
            max(0.0, float(flat[-2, 1] - flat[-1, 1]) - SHUT_GAP_SPANS),
        )

        closure = np.clip((OPEN - seen.eyes_open) / (OPEN - SHUT), 0, 1)
        confidence = in_view(points, pose, seen.picture)
        confidence[IRISES] *= iris_visibility(closure)
        gaze = self._eyes.gaze(shape, confidence[IRISES], pose.pitch, seconds)
        relaxed = confidence * neutral_weights(shape, gap, 0.0, closure)
        return FaceState(
            time=time,
            found=True,
            picture=seen.picture,
            points=points,
            confidence=confidence,
            pose=pose,
            gaze_yaw=float(gaze[0]),
            gaze_pitch=float(gaze[1]),
            closure_right=float(closure[0]),
            closure_left=float(closure[1]),
            lip_gap=gap,
            neutral=self._neutral.update(points, pose, relaxed, seconds),
        )


def _placed(turned: Pose, pixels: Floats) -> Pose:
    """With the place and scale that best lay the eyes and nose on `pixels`."""
    model, seen = turned.project((AT_REST - BIAS)[_RIGID_POINTS]), pixels[_RIGID_POINTS]
    centred = model - model.mean(axis=0)
    scale = float((centred * seen).sum() / (centred**2).sum())
    x, y = (seen.mean(axis=0) - scale * model.mean(axis=0)).tolist()
    return replace(turned, x=x, y=y, scale=scale)
