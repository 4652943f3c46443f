"""Face detection by skin colour and eigenfaces on a pyramid (section 2 of the cylinder paper)."""

import cmath
import math
from dataclasses import dataclass

import cv2
import numpy as np

from sender.trackers.features.exposure import Exposure, SamplingWindow
from sender.trackers.skin.detection import eigenfaces
from sender.trackers.skin.detection.colour import grey_exposure, skin_map
from sender.trackers.skin.tables import tables
from shared.arrays import Picture

MIN_SPAN_PIXELS = 28.0
"""The smallest eye span that is searched for."""
MIN_SPAN_SHARE = 1 / 13
"""The same, as a share of the picture's shorter side."""
MAX_ASPECT_RATIO = 3.0
"""A picture that is longer than this many times its width is searched more coarsely."""
SIZE_STEP = 1.19
"""Ratio between the pyramid's levels."""
MARGIN = 4
"""Pixels by which a window may hang over the picture's edge."""
REJECT_LOG_ODDS = -5.0
MOST_CANDIDATES = 8


@dataclass(frozen=True)
class FaceCandidate:
    between_eyes: complex
    """The pixel, as x + iy."""
    eye_line: complex
    """From the outer corner of the right eye to that of the left."""
    odds: float
    """The log odds that this is a face."""


def candidates(picture: Picture, roll: float = 0.0, *, on_skin: bool = True) -> list[FaceCandidate]:
    """The likeliest places for a face that leans by about `roll` degrees, the best first."""
    height, width = picture.shape[:2]
    side = max(min(height, width), max(height, width) / MAX_ASPECT_RATIO)
    shrink = max(MIN_SPAN_PIXELS, MIN_SPAN_SHARE * side) / eigenfaces.SPAN
    size = round(width / shrink), round(height / shrink)
    if min(size) < eigenfaces.HEIGHT - 2 * MARGIN:
        return []
    thinned = picture[:: (skip := max(1, int(shrink / 3))), ::skip]
    small = np.asarray(cv2.resize(thinned, size, interpolation=cv2.INTER_AREA), np.uint8)
    known, grey = tables(), grey_exposure(small)
    skin = Exposure((255 * skin_map(small, known.skin)).astype(np.uint8)) if on_skin else None
    found, zoom = [], 1.0
    while min(size) / zoom >= eigenfaces.HEIGHT - 2 * MARGIN:
        level = round(size[0] / zoom) + 2 * MARGIN, round(size[1] / zoom) + 2 * MARGIN
        window = SamplingWindow.round(
            complex(*size) / 2, cmath.rect(zoom, math.radians(roll)), level
        )
        corners, windows = eigenfaces.likely_windows(
            eigenfaces.normalise_contrast(grey.cut(window)),
            known.eigenfaces[0],
            skin.cut(window) / 255 if skin else None,
        )
        coordinates = eigenfaces.in_face_space(windows, known.eigenfaces)
        odds = eigenfaces.face_odds(coordinates, known.face_planes, known.face_weights)
        odds += 2 * math.log(zoom)  # each size is as likely, but a small one has more windows
        places = window.outside(corners + eigenfaces.BETWEEN_EYES)
        places = places.real * width / size[0] + 1j * places.imag * height / size[1]
        line = window.step * shrink * eigenfaces.SPAN
        found += [
            FaceCandidate(places[n], line, odds[n]) for n in np.flatnonzero(odds > REJECT_LOG_ODDS)
        ]
        zoom *= SIZE_STEP
    return _distinct(found)


def _distinct(found: list[FaceCandidate]) -> list[FaceCandidate]:
    kept: list[FaceCandidate] = []
    for each in sorted(found, key=lambda each: -each.odds):
        if len(kept) < MOST_CANDIDATES and not any(_same(each, other) for other in kept):
            kept.append(each)
    return kept


def _same(one: FaceCandidate, other: FaceCandidate) -> bool:
    apart = abs(one.between_eyes - other.between_eyes) + abs(one.eye_line - other.eye_line)
    return apart < 0.35 * abs(other.eye_line)
