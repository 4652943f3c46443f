"""A head turned on its neck, and the body moved under it."""

import numpy as np

from receiver.animation.parameters import AnimationParameters
from shared.arrays import Floats, within
from shared.pose import rotation_matrix

ANGLE_LIMITS = np.array([60.0, 40.0, 45.0])
"""Degrees of yaw, pitch and roll."""
SHIFT_LIMITS = np.array([0.35, 0.15, 0.18])
"""Eye spans in x and y, and the logarithm of the scale."""
SHOULDER_SHARE = 0.12
"""The share of the head's yaw and roll that the shoulders follow."""


class Neck:
    def __init__(self, pivot: Floats, head_share: Floats) -> None:
        """`head_share` is 1 for a vertex that turns with the head, and 0 for the body's."""
        self.pivot, self.head_share = pivot, head_share

    def pose(self, parameters: AnimationParameters) -> tuple[Floats, Floats, Floats, float]:
        """The body's and the head's rotation about the pivot, its new position, and the scale."""
        angles = within(parameters.angles, 0.0, ANGLE_LIMITS)
        head = rotation_matrix(*angles.tolist())
        body = rotation_matrix(*angles * (1, 0, 1) * SHOULDER_SHARE)
        # Turning on the neck has already moved the eyes; the body makes up what is left.
        left_over = parameters.shift - np.append((self.pivot - head @ self.pivot)[:2] / 2, 0.0)
        shift = SHIFT_LIMITS * np.tanh(left_over / SHIFT_LIMITS / 2)
        scale = float(np.exp(shift[2]))
        return body, head, scale * self.pivot + np.append(shift[:2], 0), scale

    def place(self, vertices: Floats, parameters: AnimationParameters) -> Floats:
        """The posed vertices: T · R of equation 4 of Wei et al. (2004)."""
        body, head, origin, scale = self.pose(parameters)
        rotations = scale * np.concatenate([body, head - body])
        return self._blended(
            vertices, rotations, np.append(origin, np.zeros(3)) - rotations @ self.pivot
        )

    def turn(self, normals: Floats, parameters: AnimationParameters) -> Floats:
        body, head, _, _ = self.pose(parameters)
        return self._blended(normals, np.concatenate([body, head - body]), np.zeros(6))

    def _blended(self, vectors: Floats, rotations: Floats, origins: Floats) -> Floats:
        # One product gives the body's placement, and how the head's differs. Axes come first
        # because numpy is slow over rows of three.
        both = rotations.astype(np.float32) @ vectors.T
        both += origins.astype(np.float32)[:, None]
        both[3:] *= self.head_share
        both[:3] += both[3:]
        return np.asarray(both[:3].T)
