"""Head pose, and the units and axes that go with it.

Head space: x toward the person's left, y up, z out of the face. Its origin is the mean of the four
eye corners, and its unit is the span between the outer corners.
Picture space: pixels, x to the right, y down, from the top left corner of the upright picture.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from shared.arrays import Floats

FLIP_Y = np.array([1.0, -1.0])
STEEPEST_VIEW = math.cos(math.radians(60))
"""Cosine of the steepest viewing angle for which foreshortening is fully undone."""


@dataclass(frozen=True)
class Pose:
    """Where a head is in the picture, and how it is turned."""

    yaw: float = 0.0
    """Degrees; positive when the nose moves toward the picture's right."""
    pitch: float = 0.0
    """Degrees; positive when the nose moves up."""
    roll: float = 0.0
    """Degrees; positive when the head leans clockwise in the picture."""
    x: float = 0.0
    y: float = 0.0
    """The pixel between the eyes."""
    scale: float = 1.0
    """Pixels per outer eye span. It grows as the person leans in."""

    @property
    def rotation(self) -> Floats:
        """Read-only, since a frame asks for it many times."""
        return _shared_rotation(self.yaw, self.pitch, self.roll)

    @property
    def slide(self) -> Floats:
        """How far the line of sight runs across the face, in x and y, for each unit of depth."""
        sight = self.rotation[2]
        across: Floats = sight[:2] / max(sight[2], STEEPEST_VIEW)
        return across

    def project(self, points: Floats) -> Floats:
        """Head-space points (n × 3) as pixels (n × 2): equation 4, in weak perspective."""
        pixels: Floats = points @ (self.rotation[:2].T * (self.scale, -self.scale)) + (
            self.x,
            self.y,
        )
        return pixels

    def unproject(self, pixels: Floats, neutral: Floats) -> Floats:
        """Pixels as x and y in head space, given the points at rest and so their depth pattern.

        Equations 9 to 17 of Wei et al. (2004), with two additions that the comments give.
        """
        rotation = self.rotation
        # T⁻¹ of equation 11. The paper takes Tz = 0; dividing by the scale allows for leaning in.
        centred = (pixels - (self.x, self.y)) * FLIP_Y / self.scale
        depth = neutral @ rotation[2]  # equation 16
        frontal = np.column_stack([centred, depth]) @ rotation  # equation 17, with H = Rᵀ
        # That foreshortens a turned face's movements. Skin slides along the face, so each
        # point goes back along the line of sight to the depth that it has at rest.
        flat: Floats = frontal[:, :2] - (frontal[:, 2:] - neutral[:, 2:]) * self.slide
        return flat


def rotation_matrix(yaw: float, pitch: float, roll: float) -> Floats:
    """Pitch first, then yaw, then roll, so that turning the picture changes roll alone."""
    cy, sy = math.cos(math.radians(yaw)), math.sin(math.radians(yaw))
    cp, sp = math.cos(math.radians(pitch)), math.sin(math.radians(pitch))
    cr, sr = math.cos(math.radians(roll)), math.sin(math.radians(roll))
    return np.array(
        [
            [cr * cy, sr * cp - cr * sy * sp, sr * sp + cr * sy * cp],
            [-sr * cy, cr * cp + sr * sy * sp, cr * sp - sr * sy * cp],
            [-sy, -cy * sp, cy * cp],
        ]
    )


@lru_cache(maxsize=32)
def _shared_rotation(yaw: float, pitch: float, roll: float) -> Floats:
    rotation = rotation_matrix(yaw, pitch, roll)
    rotation.flags.writeable = False
    return rotation


def rotation_angles(rotation: Floats) -> tuple[float, float, float]:
    """Yaw, pitch and roll in degrees: the inverse of `rotation_matrix`."""
    yaw = math.asin(min(1.0, max(-1.0, -float(rotation[2, 0]))))
    pitch = math.atan2(-rotation[2, 1], rotation[2, 2])
    roll = math.atan2(-rotation[1, 0], rotation[0, 0])
    return math.degrees(yaw), math.degrees(pitch), math.degrees(roll)
