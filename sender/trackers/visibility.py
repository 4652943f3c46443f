"""How well a camera can see each point, whichever tracker is looking."""

import numpy as np

from shared.arrays import Floats, smoothstep
from shared.points import GENERIC_FACE
from shared.pose import Pose

_OUTWARD = np.degrees(np.arcsin(GENERIC_FACE[:, 0]))


def in_view(points: Floats, pose: Pose, picture: tuple[int, int]) -> Floats:
    """Low for points outside the picture, and for those turned away."""
    inside = np.minimum(points, picture - points).min(axis=1) / pose.scale
    return smoothstep(-0.03, 0.03, inside) * smoothstep(90, 60, np.abs(_OUTWARD + pose.yaw))


def iris_visibility(closure: Floats) -> Floats:
    return smoothstep(0.85, 0.45, closure)
