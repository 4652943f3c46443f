"""The webcam tracker: fits the pose to the dense mesh, and filters both into a FaceState."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from sender.sources.frame import Frame
from sender.trackers.neutral import NeutralFaceEstimator, facing, neutral_weights
from sender.trackers.visibility import in_view, iris_visibility
from sender.trackers.webcam.eyes import WebcamEyeEstimator
from sender.trackers.webcam.landmarks import Landmarks
from sender.trackers.webcam.mean_face import mean_face
from sender.trackers.webcam.models import models_folder
from sender.trackers.webcam.subject_tracking import ACQUIRE_LOG_ODDS, SubjectTracker
from shared.arrays import Floats, Indices, Picture
from shared.face import FaceState
from shared.kalman import AdaptiveKalman
from shared.mesh import VERTICES, lip_gap, measured_points
from shared.points import IRISES, POINT_COUNT
from shared.pose import Pose, rotation_angles
from shared.rigid import Similarity

# The network's frame-to-frame noise on a still face.
POINT_NOISE_SPANS = 0.003
POSITION_NOISE_SPANS = 0.003
ANGLE_NOISE_DEGREES = 0.3
SMALL_FACE = 50.0
"""Pixels per eye span below which the noise grows as the face shrinks."""
MAX_STEP_SECONDS = 0.2
ADAPTATION_SECONDS = 0.15
"""Interval between updates of the person's resting values, which change slowly."""

# Points that move together are filtered together.
_PARTS = ("brow_right", "brow_left", "eye", "iris", "nose", "lid_right", "lid_left")
_GROUPS = np.array(
    [
        next((n for n, part in enumerate(_PARTS) if name.startswith(part)), len(_PARTS))
        for name in VERTICES
    ]
)


def _mesh_groups(mean: Floats) -> Indices:
    """Each vertex is filtered with the measured point nearest to it."""
    nearest = np.linalg.norm(mean[:, None] - measured_points(mean), axis=2).argmin(axis=1)
    return np.asarray(_GROUPS[nearest])


class WebcamTracker:
    has_mesh = True

    def __init__(self, models: Path | None = None, *, flows: bool = True) -> None:
        self._subject_tracker = SubjectTracker(models_folder(models), flows=flows)
        self._mean = mean_face()
        self._eyes = WebcamEyeEstimator()
        self._neutral = NeutralFaceEstimator()
        # The points and the mesh share one filter, for speed, but no group.
        groups = np.append(_GROUPS, _GROUPS.max() + 1 + _mesh_groups(self._mean.mesh))
        self._shape_filter = AdaptiveKalman(groups)
        self._pose_filter = AdaptiveKalman(np.array([0, 1]))
        self._subject_count, self._since_adaptation = 0, 0.0
        self._last: FaceState | None = None
        self.frames_propagated = 0
        """Frames tracked by optical flow alone."""

    def track(self, frame: Frame) -> FaceState:
        height, width = frame.picture.shape[:2]
        face = self._subject_tracker(frame.picture, frame.time)
        if face is None:
            self._last = None
            return FaceState(frame.time, picture=(width, height))
        seconds = self._begin_step(frame.time)
        placement, frontal_mesh = self._mean.align(face.mesh)
        noisiness = max(1.0, SMALL_FACE / placement.scale)
        pose = self._steady_pose(placement, noisiness, seconds)
        rows = np.concatenate([self._mean.points(frontal_mesh), frontal_mesh])
        rows = self._shape_filter.update(rows, POINT_NOISE_SPANS * noisiness, seconds)
        shape, mesh = rows[: len(_GROUPS)], rows[len(_GROUPS) :]
        points, gap = pose.project(shape[:POINT_COUNT]), lip_gap(shape)
        self._since_adaptation += seconds
        if face.is_propagated and self._last:
            self.frames_propagated += 1
            self._last = replace(
                self._last, time=frame.time, pose=pose, points=points, lip_gap=gap, mesh=mesh
            )
            return self._last

        belief = min(1.0, 0.5 + 0.5 * face.presence / ACQUIRE_LOG_ODDS)
        confidence = belief * in_view(points, pose, (width, height))
        adaptation = self._adaptation_step()
        closure = self._eyes.closure(shape, facing(pose), adaptation)
        confidence[IRISES] *= iris_visibility(closure)
        gaze = self._eyes.gaze(shape, confidence[IRISES], pose.pitch, adaptation)
        if adaptation or self._last is None:
            relaxed = confidence * neutral_weights(
                shape, gap, self._mean.smile(frontal_mesh), closure
            )
            neutral = self._neutral.update(points, pose, relaxed, adaptation)
        else:
            neutral = self._last.neutral
        self._last = FaceState(
            time=frame.time,
            found=True,
            picture=(width, height),
            points=points,
            confidence=confidence,
            pose=pose,
            gaze_yaw=float(gaze[0]),
            gaze_pitch=float(gaze[1]),
            closure_right=float(closure[0]),
            closure_left=float(closure[1]),
            lip_gap=gap,
            neutral=neutral,
            mesh=mesh,
            trim=self._mean.trim,
        )
        return self._last

    def faces(self, picture: Picture) -> list[Landmarks]:
        """Every face in a picture, which need not be one of the frames."""
        return self._subject_tracker.faces(picture)

    def _begin_step(self, time: float) -> float:
        """Resets the state after a loss or a change of subject, and gives the frame's time step."""
        if self._subject_count != self._subject_tracker.subject_count:
            self._subject_count = self._subject_tracker.subject_count
            self._neutral = NeutralFaceEstimator()
            self._eyes, self._last = WebcamEyeEstimator(), None
        if self._last is None:
            self._shape_filter.reset()
            self._pose_filter.reset()
            return MAX_STEP_SECONDS
        return min(max(time - self._last.time, 1e-3), MAX_STEP_SECONDS)

    def _adaptation_step(self) -> float:
        """The seconds that this frame counts for in the resting values; 0 between updates."""
        if self._since_adaptation < ADAPTATION_SECONDS:
            return 0.0
        adaptation, self._since_adaptation = min(self._since_adaptation, 2 * MAX_STEP_SECONDS), 0.0
        return adaptation

    def _steady_pose(self, placement: Similarity, noisiness: float, seconds: float) -> Pose:
        x, y, _ = placement.shift.tolist()
        measured = np.array([rotation_angles(placement.rotation), (x, -y, placement.scale)])
        noise = noisiness * np.array(
            [[ANGLE_NOISE_DEGREES], [POSITION_NOISE_SPANS * placement.scale]]
        )
        return Pose(*self._pose_filter.update(measured, noise, seconds).ravel().tolist())
