"""Simulated occlusions of the face: glare on glasses, and a hand."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from sender.simulators.infrared.scene import EYE_SPAN, EYES_AT, MILLIMETRE, SIZE, SKIN
from shared.arrays import Floats, as_complex, smoothstep
from shared.face import FaceState
from shared.points import IRISES

LENS_CENTRES = np.array([[-0.35, 0.0, 0.17], [0.35, 0.0, 0.17]])
"""In head space, in eye spans."""
SURFACE_RADII_MM = 55.0, 95.0
"""Of a lens's two reflecting surfaces. Each one's glare moves by its radius a radian."""
GLARE_STRENGTH = 3.0
"""Radiance, relative to the LED ring's illumination."""
_PUPIL = np.outer([0.8, 1.8], np.exp(2j * np.pi * np.arange(8) / 8)).ravel()
HAND_PERIOD_SECONDS = 3.0
HAND_START_SECONDS = 1.2
HAND_HOLD_SECONDS = 0.8
HAND_MOVE_SECONDS = 0.2
"""To rise, and again to sink."""


@dataclass(frozen=True)
class SimulatedGlasses:
    tilt: Floats
    """Each surface's angle to the face: degrees outward, and upward."""

    @classmethod
    def sample(cls, rng: np.random.Generator) -> "SimulatedGlasses":
        return cls(rng.normal((3, -3), 4, (2, 2)))

    def glare(self, radiance: Floats, face: FaceState, ring: float, *, on_axis: bool) -> Floats:
        """The inner ring's image is a spot the size of a pupil; the outer one's, a circle.

        Gives the share of each pupil that lies outside the circles.
        """
        size, pose = face.pose.scale * MILLIMETRE, face.pose
        glare = np.zeros(radiance.shape, np.uint8)
        pupils = as_complex(face.points[IRISES])[:, None] + _PUPIL * size
        clear = np.ones(pupils.shape, bool)
        for centre in LENS_CENTRES:
            for (outward, up), radius in zip(self.tilt, SURFACE_RADII_MM, strict=True):
                turn = np.radians([pose.yaw + outward * np.sign(centre[0]), pose.pitch + up])
                slide = -radius * MILLIMETRE * turn
                if np.hypot(*slide) < 0.26:
                    at = pose.project((centre + np.append(slide, 0))[None])[0]
                    inner, outer = radius / 40 * size * np.array([1, 1.8])
                    clear &= np.abs(pupils - complex(*at)) > outer + 1
                    width = inner if on_axis else outer
                    x, y, reach = np.rint(16 * np.append(at - 0.5, width)).astype(int).tolist()
                    cv2.circle(glare, (x, y), reach, 255, -1 if on_axis else 1, cv2.LINE_AA, 4)
        radiance += glare * np.float32(ring * GLARE_STRENGTH / 255)
        return np.asarray(clear.mean(axis=1))


def hand_at(time: float) -> tuple[Floats, Floats] | None:
    """The hand's alpha and reflectance, or None while it is down. It rises periodically."""
    since = time % HAND_PERIOD_SECONDS - HAND_START_SECONDS
    edges = np.array([since, HAND_HOLD_SECONDS + 2 * HAND_MOVE_SECONDS - since])
    raised = float(smoothstep(0, HAND_MOVE_SECONDS, edges).min())
    if raised == 0:
        return None
    palm = EYES_AT + EYE_SPAN * np.array([0.0, 0.75 + 3.2 * (1 - raised)])
    shape = np.zeros(SIZE[::-1], np.uint8)

    def limb(start: Floats, end: Floats, width: float) -> None:
        one, other = np.rint(palm + EYE_SPAN * np.array([start, end])).astype(int).tolist()
        for shade, share in ((110, 1.0), (200, 0.8), (255, 0.5)):
            cv2.line(shape, one, other, shade, round(share * width * EYE_SPAN), cv2.LINE_AA)

    limb(np.zeros(2), np.array([0.2, 3.0]), 0.85)
    for degrees, length in ((-50, 1.0), (-17, 1.3), (-5, 1.45), (7, 1.4), (20, 1.15)):
        along = np.array([math.sin(math.radians(degrees)), -math.cos(math.radians(degrees))])
        limb(along * (1.2, 0.1), along * length + (0.6 * along[0], 0), 0.31)
    limb(np.array([0.0, -0.05]), np.array([0.0, 0.15]), 1.25)
    shading = cv2.GaussianBlur(shape.astype(np.float32), (0, 0), 3) / 255
    cover = np.asarray(cv2.blur((shape > 0).astype(np.float32), (3, 3)), np.float32)
    return cover, np.asarray(1.3 * SKIN * shading)
