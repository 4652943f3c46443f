"""Online estimation of a person's neutral face and depth pattern, with no calibration step."""

import math

import numpy as np

from sender.trackers.running_median import MEMORY_SECONDS, RunningMedian
from shared.arrays import Floats
from shared.points import GENERIC_FACE, MOUTH, POINT, POINT_COUNT
from shared.pose import Pose

FRONTAL_DEGREES = 20.0
RESTING_MOUTH_SPREAD = 0.05
"""In eye spans: how much the corners of resting mouths vary between people."""
MAX_DEPTH_OFFSET_SPANS = 0.2
DEPTH_PRIOR = 0.05
"""The weight of the generic depth, in radians² × seconds: as much as a second at 13°."""
AXIS_TRUST = np.array([1.0, 0.3])
"""Brows and lips move up and down with a nod far more often than sideways with a turn."""


def facing(pose: Pose) -> float:
    """1 when the face is seen squarely, falling toward 0 as it turns away."""
    return math.exp(-(pose.yaw**2 + pose.pitch**2) / FRONTAL_DEGREES**2 / 2)


def neutral_weights(shape: Floats, lip_gap: float, smile: float, closure: Floats) -> Floats:
    """For each point, a weight from 0 to 1 for how relaxed `shape`, in head space, looks."""
    corners = [POINT["mouth_left"], POINT["mouth_right"]]
    left, right = (shape[corners, 0] - GENERIC_FACE[corners, 0]) / RESTING_MOUTH_SPREAD
    deviations = np.array([max(0.0, smile) / 0.3, lip_gap / 0.03, left - right, left + right])
    # A heavy tail: someone whose lips never quite meet is still learned in the end.
    mouth_at_rest = (1 + float(deviations @ deviations) / 4) ** -3
    # Narrowed eyes pull the brows and the nose with them.
    relaxed = np.full(POINT_COUNT, max(mouth_at_rest, 0.1) * (1.05 - closure.max()) ** 3)
    relaxed[MOUTH] = mouth_at_rest
    return relaxed


class NeutralFaceEstimator:
    """Starts as the generic face, and becomes the person's.

    A point whose depth is wrong seems to slide as the head turns. Regressing that slide on the
    turn corrects the generic depth pattern, which the paper needs a profile photograph for.
    """

    def __init__(self) -> None:
        self._frontal = RunningMedian(GENERIC_FACE[:, :2], reach=0.2)
        # Weighted sums, for each point and axis, of: 1, turn, slide, turn², turn × slide.
        self._sums = np.zeros((5, POINT_COUNT, 2))

    def update(self, points: Floats, pose: Pose, relaxed: Floats, seconds: float) -> Floats:
        """22 × 3, after a frame's `points` in pixels, each weighed by how `relaxed` it looks."""
        turn = np.broadcast_to(pose.slide, (POINT_COUNT, 2))
        seen = pose.unproject(points, GENERIC_FACE)
        weights = relaxed[:, None] * AXIS_TRUST * seconds
        self._sums *= math.exp(-seconds / MEMORY_SECONDS)
        self._sums += weights * np.array([turn**0, turn, seen, turn**2, turn * seen])

        total, turns, slides, squares, products = self._sums
        mean_turn = turns / np.maximum(total, 1e-9)
        spread = (squares - mean_turn * turns).sum(axis=1) + DEPTH_PRIOR
        depth_offset = np.clip(
            (products - mean_turn * slides).sum(axis=1) / spread,
            -MAX_DEPTH_OFFSET_SPANS,
            MAX_DEPTH_OFFSET_SPANS,
        )
        frontal = seen - depth_offset[:, None] * turn
        resting = self._frontal.update(frontal, facing(pose) * relaxed[:, None], seconds)
        return np.column_stack([resting, GENERIC_FACE[:, 2] - depth_offset])
