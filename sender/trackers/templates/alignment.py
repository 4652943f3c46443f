"""Pose alignment of the face to its views, by learned linear predictors.

The paper replicates its correlation units over every transformation, and allows a search in their
place. Over six dimensions, ours is a few learned linear steps (Jurie and Dhome 2002).
"""

import math

import numpy as np

from sender.trackers.templates.rectification import (
    MIDDLE,
    PIXEL_POSITIONS,
    FaceRegion,
    half_size_detail,
)
from sender.trackers.templates.views import normalised
from shared.arrays import Floats, clamp, within
from shared.pose import Pose, rotation_angles, rotation_matrix

MAX_TURN_DEGREES = 50.0
MAX_POSE_STEP = np.array([20.0, 20.0, 20.0, 0.3, 0.3, 0.3])
"""Yaw, pitch and roll in degrees, x and y in eye spans, and the logarithm of scale."""
_X, _Y = PIXEL_POSITIONS[::2, ::2].transpose(2, 0, 1)
FACE_MASK = ((_X / 0.66) ** 2 + (np.minimum(_Y, 0) / 1.15) ** 2 < 1) & (_Y < 0.4)
"""The part of the half-size rectified face that is skin on anybody, not hair or background."""
RIGID_MASK = FACE_MASK & (_Y < 0.14) & ((_Y > -0.55) | (np.abs(_X) > 0.45))
"""The same without brows and mouth, whose movements would pass for the head's."""


def apply_pose_delta(pose: Pose, change: Floats) -> Pose:
    """Turned about the face's middle, shifted in head space, and grown by a logarithm."""
    yaw, pitch, roll, right, up, growth = change.tolist()
    turn, grown = rotation_matrix(yaw, pitch, roll), math.exp(growth)
    origin = MIDDLE - grown * turn @ MIDDLE + (right, up, 0)
    x, y = pose.project(origin[None])[0].tolist()
    yaw, pitch, roll = rotation_angles(pose.rotation @ turn)
    yaw, pitch = (clamp(each, -MAX_TURN_DEGREES, MAX_TURN_DEGREES) for each in (yaw, pitch))
    return Pose(yaw, pitch, roll, x, y, pose.scale * grown)


def align_pose(region: FaceRegion, surface: Floats, stages: Floats, pose: Pose) -> Pose:
    for stage in stages:
        change = (
            stage[:, :-1] @ half_size_detail(region.rectified(surface, pose)).ravel() + stage[:, -1]
        )
        pose = apply_pose_delta(pose, within(change, 0.0, MAX_POSE_STEP))
    return pose


def masked_face_vectors(faces: Floats) -> Floats:
    return normalised(faces[:, FACE_MASK])
