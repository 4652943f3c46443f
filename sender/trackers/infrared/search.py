"""Face candidates in a whole picture: pairs of bright pupils first, then pairs of dark blobs."""

from collections.abc import Iterator

import cv2
import numpy as np

from sender.trackers.features.exposure import Exposure, SamplingWindow
from sender.trackers.infrared.eyes.blobs import Blob, blob_response, eye_pairs, strongest_blobs
from sender.trackers.infrared.eyes.patch import KERNEL_3X3
from sender.trackers.infrared.illumination import InfraredFrame

WIDTH = 320
"""Pictures are searched at this width, or at their own if that is less."""
PUPIL_SIZES = (1.0, 1.8)
"""Blob scales of a bright pupil, in pixels of the searched picture."""
PUPILS_APART = (12.0, 80.0)
"""Least and most distance between two pupils, as multiples of their scale."""
EYE_SIZES = (1.5, 2.4, 4.0)
"""Blob scales of a dark eye, in pixels of the searched picture."""
EYES_APART = (7.0, 32.0)
"""Least and most distance between two eyes, as multiples of their scale."""
MIN_BRIGHT_RESPONSE = 5.0
"""In grey levels."""
MIN_DARK_RESPONSE = 3.0
"""In grey levels."""
MAX_BRIGHT_PAIRS = 3
MAX_DARK_PAIRS = 8
Guess = tuple[Exposure, complex, complex]
"""An exposure, and the person's right and left pupil in it."""


class EyePairDetector:
    def __init__(self, capture: InfraredFrame) -> None:
        self._capture = capture
        width, height = capture.whole.size
        self._step = max(1.0, max(width, height) / WIDTH)
        size = max(1, round(width / self._step)), max(1, round(height / self._step))
        self._window = SamplingWindow(0j, self._step, size)

    def bright_pupils(self) -> Iterator[Guess]:
        ranked = []
        for first, second in map(self._capture.pair, self._capture.scans):
            one, other = first.cut(self._window), second.cut(self._window)
            one *= (other.mean() + 1) / (one.mean() + 1)
            spots = [blob_response(one - other, size) for size in PUPIL_SIZES]
            for sign, dark, exposure in ((1, other, second), (-1, one, first)):
                # A spot of glare is in the difference too, but is not darker than its surroundings.
                darkness = cv2.blur(dark, (15, 15)) - cv2.erode(dark, KERNEL_3X3)
                maps = [np.minimum(sign * each, darkness) for each in spots]
                for right, left in eye_pairs(
                    strongest_blobs(maps, PUPIL_SIZES, MIN_BRIGHT_RESPONSE, 8), PUPILS_APART
                ):
                    ranked.append((min(right.strength, left.strength), exposure, right, left))
        ranked.sort(key=lambda each: -each[0])
        for _, exposure, right, left in ranked[:MAX_BRIGHT_PAIRS]:
            yield exposure, right.place * self._step, left.place * self._step

    def dark_eyes(self) -> Iterator[Guess]:
        whole = self._capture.whole
        picture = whole.cut(self._window)
        glint_removed = np.asarray(
            cv2.morphologyEx(picture, cv2.MORPH_OPEN, KERNEL_3X3), np.float32
        )
        maps = [-blob_response(glint_removed, size) for size in EYE_SIZES]
        found = eye_pairs(strongest_blobs(maps, EYE_SIZES, MIN_DARK_RESPONSE, 32), EYES_APART)
        blurred = Exposure(np.asarray(cv2.GaussianBlur(glint_removed, (0, 0), 1.5), np.float32))
        found.sort(key=lambda pair: -_face_score(blurred, *pair))
        for right, left in found[:MAX_DARK_PAIRS]:
            yield whole, right.place * self._step, left.place * self._step


def _face_score(blurred: Exposure, right: Blob, left: Blob) -> float:
    """High where the cheeks and nose are paler than the eyes, and the two sides are symmetric."""
    step = (left.place - right.place) / 12
    window = SamplingWindow(right.place - step * (4.5 + 5.5j), step, (21, 13))
    face = blurred.cut(window, supersample=False)
    eyes = face[4:7, [2, 3, 4, 5, 6, 14, 15, 16, 17, 18]].mean()
    paler = min(face[9:12, 2:7].mean(), face[9:12, 14:19].mean(), face[4:10, 9:12].mean()) - eyes
    face = face - face.mean(axis=0)
    symmetry = float((face * face[:, ::-1]).sum() / ((face**2).sum() + 1))
    return (
        symmetry
        * float(np.sqrt(max(paler, 0)))
        * float(np.sqrt(min(right.strength, left.strength)))
    )
