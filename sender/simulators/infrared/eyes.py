"""Eyes under infrared: pale irises, pupils that shine back along the lens's axis, and glints."""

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

FINE = 4
"""Eyes are drawn this much finer than the picture, and averaged down."""
IRIS_RADIUS, CORNEA_RADIUS = 5.9, 7.8
"""Millimetres, like every length here."""
WIDEST_PUPIL, NARROWEST_PUPIL = 6.5, 2.8
PUPIL_REFLECTANCE = 0.02
OFF_AXIS_DEGREES = 40.0
"""An eye turned this far from the lens shines with 1/e of its strength."""
GLINT_RADIUS, GLINT_STRENGTH = 0.35, 7.0


@dataclass(frozen=True)
class SimulatedEyes:
    iris: float
    """Its reflectance."""
    retina: float
    """How bright the widest pupil shines on axis, where skin in the same light is `SKIN`."""
    pupil_depth: float
    """Behind the front of the cornea."""
    pupil_width: float

    @classmethod
    def of_anyone(cls, chance: np.random.Generator, ambient: float) -> "SimulatedEyes":
        width = NARROWEST_PUPIL + (WIDEST_PUPIL - NARROWEST_PUPIL) / (1 + 2 * ambient)
        return cls(
            iris=SKIN * chance.uniform(0.25, 0.5),
            retina=SKIN * chance.uniform(1.3, 2.8),
            pupil_depth=chance.uniform(3.0, 3.9),
            pupil_width=width * chance.uniform(0.85, 1.1),
        )

    def paint(
        self, radiance: Floats, face: FaceState, *, ring: float, ambient: float, on_axis: bool
    ) -> list[float]:
        """Lit by LEDs of strength `ring`. Gives the share of each pupil that the lids leave."""
        assert face.mesh is not None
        size = face.pose.scale * MILLIMETRE
        sight = face.pose.rotation @ rotation_matrix(face.gaze_yaw, face.gaze_pitch, 0)[:, 2]
        aside = sight[:2] * FLIP_Y
        off_axis = math.degrees(math.acos(min(1.0, sight[2])))
        shine = self.retina * (self.pupil_width / WIDEST_PUPIL) ** 2
        shine *= math.exp(-((off_axis / OFF_AXIS_DEGREES) ** 2)) * ring * on_axis
        shown = []
        for centre, lids in zip(face.points[IRISES], _lids(face), strict=True):
            corner = np.floor(centre - 8 * size).astype(int)
            side = math.ceil(16 * size) + 1
            y, x = (np.indices((FINE * side,) * 2, np.float32) + 0.5) / FINE
            x, y = (x + corner[0] - centre[0]) / size, (y + corner[1] - centre[1]) / size
            # A disc seen from the side is narrower along the turn.
            radius = np.sqrt(
                x**2 + y**2 + ((x * aside[0] + y * aside[1]) / max(sight[2], 0.3)) ** 2
            )
            pupil = radius < self.pupil_width / 2
            light = ring + ambient
            seen = np.where(pupil, PUPIL_REFLECTANCE * light + shine, self.iris * light)
            glint_x, glint_y = -(CORNEA_RADIUS - self.pupil_depth) * aside
            apart = ((x - glint_x) ** 2 + (y - glint_y) ** 2) / GLINT_RADIUS**2
            seen += ring * GLINT_STRENGTH * np.exp(-apart)
            opening = np.zeros(x.shape, np.uint8)
            cv2.fillPoly(opening, [np.rint(FINE * (lids - corner) - 0.5).astype(np.int32)], 1)
            opening *= cv2.contourArea(lids.astype(np.float32)) > size
            cover = opening * smoothstep(IRIS_RADIUS + 0.5, IRIS_RADIUS - 1, radius)
            _lay_over(radiance, seen, cover, corner)
            shown.append(float(opening[pupil].mean()) if pupil.any() else 0.0)
        return shown


def _lids(face: FaceState) -> Floats:
    """The outline of each opening, in pixels. The mesh leaves a slit where the lids have met."""
    assert face.mesh is not None
    upper, lower = face.mesh[LIDS[:, 0]], face.mesh[LIDS[:, 1]]
    shut = smoothstep(0.6, 0.95, np.array([face.closure_right, face.closure_left]))
    upper = upper + (lower - upper) * shut[:, None, None]
    return face.pose.project(np.concatenate([upper, lower[:, ::-1]], axis=1))


def _lay_over(radiance: Floats, fine: Floats, cover: Floats, corner: np.ndarray) -> None:
    low = np.maximum(corner, 0)
    high = np.minimum(corner + len(fine) // FINE, radiance.shape[::-1])
    if (high > low).all():
        (left, top), (right, bottom) = low - corner, high - corner
        added, covered = (
            cv2.resize(each.astype(np.float32), None, None, 1 / FINE, 1 / FINE, cv2.INTER_AREA)[
                top:bottom, left:right
            ]
            for each in (fine * cover, cover)
        )
        part = radiance[low[1] : high[1], low[0] : high[0]]
        part += added - part * covered
