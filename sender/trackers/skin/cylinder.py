"""Head pose by Lucas-Kanade alignment of a textured cylinder (section 2 of the cylinder paper).

The template is the brightness at each point of a grid on the cylinder. Motion is equation 3 in
weak perspective, since a webcam's focal length is not known.
"""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from sender.trackers.features.exposure import Exposure, SamplingWindow
from shared.arrays import Floats, smoothstep
from shared.pose import Pose, rotation_angles

RADIUS_SPANS = 0.62
FRONT_SPANS = 0.22
"""How far the cylinder's front lies before the eye corners."""
ROWS = 36
"""Of the template's grid."""
COLUMNS = 32
SPAN = 32.0
"""Pixels to an eye span in the crop in which the head is tracked."""
SIDE = 96
"""That crop's side in pixels."""
BLURS = (3.0, 0.9)
"""Gaussian sigma of each level in pixels, coarse to fine."""
STEPS = (4, 4)
"""Most iterations at each level."""
CONVERGED_STEP = 0.002
"""In radians or eye spans, per pixel of blur: a smaller step ends a level."""
CONTRAST_FLOOR = 0.03
"""Contrast below this share of the brightness is taken for noise."""
OUTLIER = 0.5
"""Scale of the robust weights, as a multiple of the face's contrast."""
OCCLUSION_RAMP = 0.45, 0.8
"""Mean residuals of a patch, in the same unit, between which it comes to count as occluded."""
DAMPING = np.diag([0.02, 0.02, 0.02, 0.002, 0.002, 0.05])
"""Keeps a step small along any motion that the picture says little about."""

_ROUND, _UP = np.meshgrid(np.radians(np.linspace(-58, 58, COLUMNS)), np.linspace(0.5, -1.0, ROWS))
NORMALS = np.column_stack([np.sin(_ROUND).ravel(), np.zeros(_UP.size), np.cos(_ROUND).ravel()])
SURFACE = RADIUS_SPANS * NORMALS + np.outer(_UP, (0, 1, 0)) + (0, 0, FRONT_SPANS - RADIUS_SPANS)


def _rigidity() -> Floats:
    """Lips and lids move by themselves, so they say less of the head."""
    across, up = np.abs(SURFACE[:, 0]), SURFACE[:, 1]
    mouth = smoothstep(1.3, 0.9, np.hypot(across / 0.4, (up + 0.85) / 0.28))
    eyes = smoothstep(1.3, 0.8, np.hypot((across - 0.35) / 0.14, up / 0.08))
    return np.asarray((1 - 0.9 * mouth) * (1 - 0.8 * eyes))


RIGIDITY = _rigidity()


class HeadRegion:
    """The region round a head in one frame, high-pass filtered to remove the lighting."""

    def __init__(self, exposure: Exposure, near: Pose) -> None:
        middle = complex(*near.project(np.array([[0, -0.25, 0]]))[0])
        self.window = SamplingWindow.round(middle, near.scale / SPAN, (SIDE, SIDE))
        levels = np.log(exposure.cut(self.window) + 8)
        light = cv2.blur(cv2.blur(levels, (15, 15)), (15, 15))
        self._layers = []
        for blur in BLURS:
            detail = cv2.GaussianBlur(levels, (0, 0), blur) - light
            slopes = (cv2.Sobel(detail, -1, *axis, ksize=1) / 2 for axis in ((1, 0), (0, 1)))
            self._layers.append(cv2.merge([detail, *slopes]))

    def on_cylinder(self, pose: Pose, level: int) -> Floats:
        """For each point of the grid: the brightness, and its slopes across and down."""
        corner, step = self.window.corner, abs(self.window.step)
        places = (pose.project(SURFACE) - (corner.real, corner.imag)) / step - 0.5
        grid = places.astype(np.float32).reshape(ROWS, COLUMNS, 2)
        seen = cv2.remap(self._layers[level], grid[..., 0], grid[..., 1], cv2.INTER_LINEAR)
        return np.asarray(seen, np.float32).reshape(-1, 3)


@dataclass(frozen=True)
class CylinderFit:
    pose: Pose
    hidden: float
    """The share of the template that no longer looks as it did."""


class CylinderTemplate:
    def __init__(self, region: HeadRegion, pose: Pose) -> None:
        self.pose = pose
        self._weights = RIGIDITY * _density(pose)
        self._intensities = [region.on_cylinder(pose, level)[:, 0] for level in range(len(BLURS))]

    def match(self, region: HeadRegion, guess: Pose) -> CylinderFit:
        """Equations 1 and 2, reweighted at each step so that a hand does not drag the head."""
        pose, weights = guess, self._weights * _density(guess)
        weights = weights / (weights.sum() + 1e-9)
        for level, (intensity, steps) in enumerate(zip(self._intensities, STEPS, strict=True)):
            contrast = math.sqrt(weights @ intensity**2) + CONTRAST_FLOOR
            for _ in range(steps):
                seen = region.on_cylinder(pose, level) / contrast
                residuals = intensity / contrast - seen[:, 0]
                slopes = _jacobian(pose, seen[:, 1:] * pose.scale / abs(region.window.step))
                weighted = slopes * (weights / (1 + (residuals / OUTLIER) ** 2) ** 2)
                motion = np.linalg.solve(weighted @ slopes.T + DAMPING, weighted @ residuals)
                pose = _moved(pose, np.clip(motion, -0.2, 0.2))
                if np.abs(motion).max() < CONVERGED_STEP * BLURS[level]:
                    break
        patches = cv2.blur(np.abs(residuals).reshape(ROWS, COLUMNS), (5, 5)).ravel()
        return CylinderFit(
            pose, float(weights @ smoothstep(*OCCLUSION_RAMP, patches.astype(float)))
        )


def _density(pose: Pose) -> Floats:
    """A part that is turned away has few pixels to its area, and the far side has none."""
    return np.asarray(np.maximum(NORMALS @ pose.rotation[2], 0) ** 2)


def _jacobian(pose: Pose, gradients: Floats) -> Floats:
    """I_u F_μ of equation 2, for a turn about each of the camera's axes, a shift and a growth."""
    x, y, z = pose.rotation @ SURFACE.T
    right, up = gradients[:, 0], -gradients[:, 1]
    return np.array([-up * z, right * z, up * x - right * y, right, up, right * x + up * y])


def _moved(pose: Pose, motion: Floats) -> Pose:
    right, up, growth = motion[3:].tolist()
    angles = rotation_angles(np.asarray(cv2.Rodrigues(motion[:3])[0], float) @ pose.rotation)
    x, y = pose.x + right * pose.scale, pose.y - up * pose.scale
    return Pose(*angles, x, y, pose.scale * math.exp(growth))
