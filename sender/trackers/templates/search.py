"""Face search by correlating the mean view at every position, scale and roll.

These are the replicated units of section 3 of Darrell et al.
"""

import math

import cv2
import numpy as np

from sender.trackers.templates.rectification import LEFT, LOGARITHM, SPAN, TOP, local_contrast
from shared.arrays import Floats, Picture
from shared.pose import Pose

SEARCH_SPAN = 14.0
"""Pixels to an eye span, in the pictures that are searched."""
SMALLEST_FACE = 24.0
"""The smallest eye span that is searched for, in pixels."""
SMALLEST_SHARE = 1 / 14
"""The same, as a share of the picture's shorter side."""
LARGEST_SHARE = 0.62
"""The largest, likewise."""
SIZE_STEP = 1.2
"""Ratio between the pyramid's levels."""
ROLLS_DEGREES = (0.0, -18.0, 18.0)
MAX_CANDIDATES = 12
SIZE = (18, 22)
"""The template's width and height in pixels."""
BETWEEN_EYES = np.array([9.0, 6.0])
"""The point between the eyes in it."""


class TemplateSearch:
    def __init__(self, looks: Floats) -> None:
        soft = cv2.GaussianBlur(looks.mean(axis=0), (0, 0), 0.9)
        origin = np.array([-LEFT, TOP]) * SPAN / 2 - 0.5
        self._templates = []
        for roll in ROLLS_DEGREES:
            cos, sin = math.cos(math.radians(roll)), math.sin(math.radians(roll))
            turn = np.array([[cos, sin], [-sin, cos]]) * SPAN / 2 / SEARCH_SPAN
            matrix = np.column_stack([turn, origin - turn @ (BETWEEN_EYES - 0.5)])
            flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
            self._templates.append(cv2.warpAffine(soft, matrix, SIZE, flags=flags))

    def __call__(self, picture: Picture) -> list[Pose]:
        """The likeliest places first."""
        grey = cv2.cvtColor(picture, cv2.COLOR_RGB2GRAY)
        size, shorter = np.array(picture.shape[1::-1]), min(picture.shape[:2])
        span, found = max(SMALLEST_FACE, SMALLEST_SHARE * shorter), []
        while span < LARGEST_SHARE * shorter:
            wanted = np.rint(size * SEARCH_SPAN / span).astype(int)
            while grey.shape[1] > 2 * wanted[0]:
                grey = cv2.pyrDown(grey)
            small = cv2.resize(grey, wanted.tolist(), interpolation=cv2.INTER_AREA)
            searched = local_contrast(np.asarray(cv2.LUT(small, LOGARITHM), np.float32), 5)
            for roll, template in zip(ROLLS_DEGREES, self._templates, strict=True):
                scores = cv2.matchTemplate(searched, template, cv2.TM_CCOEFF_NORMED)
                _, score, _, corner = cv2.minMaxLoc(scores)
                x, y = ((corner + BETWEEN_EYES) * size / wanted).tolist()
                found.append((score, Pose(0.0, 0.0, roll, x, y, span)))
            span *= SIZE_STEP
        return [pose for _, pose in sorted(found, key=lambda each: -each[0])[:MAX_CANDIDATES]]
