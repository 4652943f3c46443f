"""Head pose by a weak-perspective fit of the mean face (section 2.4 of Wei et al.).

A bare plane looks the same turned left as right, and hardly changes when turned a little, so the
points' depth is what gives small angles their size and all angles their sign.
"""

import math
from dataclasses import astuple

import numpy as np

from shared.arrays import Complexes, Floats, as_complex, as_pairs
from shared.kalman import AdaptiveKalman
from shared.pose import FLIP_Y, Pose, rotation_angles, rotation_matrix
from shared.rigid import fit_flat_similarity

POINT_NOISE = 0.012
"""In eye spans: how far the jet model's points stray from the true ones."""
ANGLE_NOISE_DEGREES = 0.9
POSITION_NOISE_SPANS = 0.004
MAX_TURN_DEGREES = 60.0


class PlanePoseEstimator:
    def __init__(self, mean: Floats, spread: Floats) -> None:
        self._mean = mean.astype(float)
        # Generalised least squares: points that expressions move, such as the lips, count less.
        self._weights = np.linalg.inv(spread + POINT_NOISE**2 * np.eye(len(spread)))
        x, y, z = self._mean.T
        one, none = np.ones(len(x)), np.zeros(len(x))
        # How the points move in head space for a small yaw, pitch, roll, shift and growth.
        turns = [(z, none, -x), (none, z, -y), (y, -x, none)]
        moves = [*turns, (one, none, none), (none, one, none), (x, y, z)]
        self._moves = np.array([np.column_stack(move) for move in moves])
        self._filter = AdaptiveKalman(np.array([0, 1]))

    def measure(self, points: Complexes, guess: Pose | None = None) -> Pose:
        """Gauss-Newton steps from `guess`, or from a face that looks at the camera."""
        pose, pixels = guess or self._facing(points), as_pairs(points)
        for _ in range(1 if guess else 4):
            residuals = pose.unproject(pixels, self._mean) - self._mean[:, :2]
            seen = self._moves[..., :2] - self._moves[..., 2:] * pose.slide
            jacobian = seen.reshape(len(seen), -1)
            weighted = jacobian @ self._weights
            change = np.linalg.solve(weighted @ jacobian.T, weighted @ residuals.ravel())
            *turn, right, up, growth = change.tolist()
            rotation = pose.rotation @ rotation_matrix(*np.degrees(turn))
            yaw, pitch, roll = rotation_angles(rotation)
            x, y = pose.project(np.array([[right, up, 0.0]]))[0].tolist()
            yaw, pitch = np.clip([yaw, pitch], -MAX_TURN_DEGREES, MAX_TURN_DEGREES).tolist()
            pose = Pose(yaw, pitch, roll, x, y, pose.scale * math.exp(np.clip(growth, -0.5, 0.5)))
        return pose

    def steadied(self, pose: Pose, seconds: float) -> Pose:
        noise = np.array([[ANGLE_NOISE_DEGREES], [POSITION_NOISE_SPANS * pose.scale]])
        measured = np.reshape(astuple(pose), (2, 3))
        return Pose(*self._filter.update(measured, noise, seconds).ravel().tolist())

    def _facing(self, points: Complexes) -> Pose:
        origin, step = fit_flat_similarity(as_complex(self._mean[:, :2] * FLIP_Y), points)
        roll = math.degrees(math.atan2(step.imag, step.real))
        return Pose(0.0, 0.0, roll, origin.real, origin.imag, max(abs(step), 1.0))
