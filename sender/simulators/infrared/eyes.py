"""Renders eyes under infrared: pale irises, the on-axis bright-pupil effect, and glints."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from sender.simulators.infrared.scene import MILLIMETRE, SKIN
from shared.arrays import Floats, smoothstep
from shared.face import FaceState
from shared.mesh import LIDS
from shared.points import IRISES
from shared.pose import FLIP_Y, rotation_matrix

SUPERSAMPLING = 4
"""Eyes are drawn at this many times the picture's resolution, and averaged down."""
IRIS_RADIUS_MM = 5.9
CORNEA_RADIUS_MM = 7.8
MAX_PUPIL_MM = 6.5
MIN_PUPIL_MM = 2.8
"""Diameters, in the dark and in bright light."""
PUPIL_REFLECTANCE = 0.02
OFF_AXIS_DEGREES = 40.0
"""At this angle from the lens, the bright-pupil effect falls to 1/e."""
GLINT_RADIUS_MM = 0.35
GLINT_STRENGTH = 7.0
"""Peak radiance, relative to the LED ring's illumination."""


@dataclass(frozen=True)
class SimulatedEyes:
    iris: float
    """Its reflectance."""
    retina: float
    """On-axis brightness of the widest pupil, on the scale where skin is `SKIN`."""
    pupil_depth: float
    """Millimetres behind the front of the cornea."""
    pupil_width: float
    """Millimetres."""

    @classmethod
    def sample(cls, rng: np.random.Generator, ambient: float) -> "SimulatedEyes":
        width = MIN_PUPIL_MM + (MAX_PUPIL_MM - MIN_PUPIL_MM) / (1 + 2 * ambient)
        return cls(
            iris=SKIN * rng.uniform(0.25, 0.5),
            retina=SKIN * rng.uniform(1.3, 2.8),
            pupil_depth=rng.uniform(3.0, 3.9),
            pupil_width=width * rng.uniform(0.85, 1.1),
        )

    def paint(
        self, radiance: Floats, face: FaceState, *, ring: float, ambient: float, on_axis: bool
    ) -> list[float]:
        """Draws in place, lit by LEDs of strength `ring`. Returns each pupil's visible share."""
        assert face.mesh is not None
        size = face.pose.scale * MILLIMETRE
        sight = face.pose.rotation @ rotation_matrix(face.gaze_yaw, face.gaze_pitch, 0)[:, 2]
        aside = sight[:2] * FLIP_Y
        off_axis = math.degrees(math.acos(min(1.0, sight[2])))
        shine = self.retina * (self.pupil_width / MAX_PUPIL_MM) ** 2
        shine *= math.exp(-((off_axis / OFF_AXIS_DEGREES) ** 2)) * ring * on_axis
        shown = []
        for centre, lids in zip(face.points[IRISES], _lids(face), strict=True):
            corner = np.floor(centre - 8 * size).astype(int)
            side = math.ceil(16 * size) + 1
            y, x = (np.indices((SUPERSAMPLING * side,) * 2, np.float32) + 0.5) / SUPERSAMPLING
            x, y = (x + corner[0] - centre[0]) / size, (y + corner[1] - centre[1]) / size
            # A disc seen from the side is narrower along the turn.
            radius = np.sqrt(
                x**2 + y**2 + ((x * aside[0] + y * aside[1]) / max(sight[2], 0.3)) ** 2
            )
            pupil = radius < self.pupil_width / 2
            light = ring + ambient
            seen = np.where(pupil, PUPIL_REFLECTANCE * light + shine, self.iris * light)
            glint_x, glint_y = -(CORNEA_RADIUS_MM - self.pupil_depth) * aside
            apart = ((x - glint_x) ** 2 + (y - glint_y) ** 2) / GLINT_RADIUS_MM**2
            seen += ring * GLINT_STRENGTH * np.exp(-apart)
            opening = np.zeros(x.shape, np.uint8)
            cv2.fillPoly(
                opening, [np.rint(SUPERSAMPLING * (lids - corner) - 0.5).astype(np.int32)], 1
            )
            opening *= cv2.contourArea(lids.astype(np.float32)) > size
            cover = opening * smoothstep(IRIS_RADIUS_MM + 0.5, IRIS_RADIUS_MM - 1, radius)
            _composite(radiance, seen, cover, corner)
            shown.append(float(opening[pupil].mean()) if pupil.any() else 0.0)
        return shown


def _lids(face: FaceState) -> Floats:
    """The outline of each opening, in pixels. The mesh leaves a slit where the lids have met."""
    assert face.mesh is not None
    upper, lower = face.mesh[LIDS[:, 0]], face.mesh[LIDS[:, 1]]
    shut = smoothstep(0.6, 0.95, np.array([face.closure_right, face.closure_left]))
    upper = upper + (lower - upper) * shut[:, None, None]
    return face.pose.project(np.concatenate([upper, lower[:, ::-1]], axis=1))


def _composite(radiance: Floats, fine: Floats, cover: Floats, corner: np.ndarray) -> None:
    low = np.maximum(corner, 0)
    high = np.minimum(corner + len(fine) // SUPERSAMPLING, radiance.shape[::-1])
    if (high > low).all():
        (left, top), (right, bottom) = low - corner, high - corner
        added, covered = (
            cv2.resize(
                each.astype(np.float32),
                None,
                None,
                1 / SUPERSAMPLING,
                1 / SUPERSAMPLING,
                cv2.INTER_AREA,
            )[top:bottom, left:right]
            for each in (fine * cover, cover)
        )
        part = radiance[low[1] : high[1], low[0] : high[0]]
        part += added - part * covered
