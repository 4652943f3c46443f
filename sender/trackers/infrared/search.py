"""Where in a whole picture a face might be: pairs of bright pupils first, then of dark spots."""

from collections.abc import Iterator

import cv2
import numpy as np

from sender.trackers.features.exposure import Exposure, SamplingWindow
from sender.trackers.infrared.eyes.blobs import Blob, blob_response, eye_pairs, strongest_blobs
from sender.trackers.infrared.eyes.patch import KERNEL_3X3
from sender.trackers.infrared.illumination import InfraredFrame
from shared.arrays import Floats

WIDTH = 320
"""Pictures are searched at this width, or at their own if that is less."""
PUPIL_SIZES, PUPILS_APART = (1.0, 1.8), (12.0, 80.0)
EYE_SIZES, EYES_APART = (1.5, 2.4, 4.0), (7.0, 32.0)
LEAST_SHINE, LEAST_HOLLOW = 5.0, 3.0
"""Grey levels."""
BRIGHT_TRIES, DARK_TRIES = 3, 8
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
                hollow = cv2.blur(dark, (15, 15)) - cv2.erode(dark, KERNEL_3X3)
                maps = [np.minimum(sign * each, hollow) for each in spots]
                for right, left in eye_pairs(
                    strongest_blobs(maps, PUPIL_SIZES, LEAST_SHINE, 8), PUPILS_APART
                ):
                    ranked.append((min(right.strength, left.strength), exposure, right, left))
        ranked.sort(key=lambda each: -each[0])
        for _, exposure, right, left in ranked[:BRIGHT_TRIES]:
            yield exposure, right.place * self._step, left.place * self._step

    def dark_eyes(self) -> Iterator[Guess]:
        whole = self._capture.whole
        picture = whole.cut(self._window)
        matt = np.asarray(cv2.morphologyEx(picture, cv2.MORPH_OPEN, KERNEL_3X3), np.float32)
        maps = [-blob_response(matt, size) for size in EYE_SIZES]
        found = eye_pairs(strongest_blobs(maps, EYE_SIZES, LEAST_HOLLOW, 32), EYES_APART)
        smooth = np.asarray(cv2.GaussianBlur(matt, (0, 0), 1.5), np.float32)
        found.sort(key=lambda pair: -_like_a_face(smooth, *pair))
        for right, left in found[:DARK_TRIES]:
            yield whole, right.place * self._step, left.place * self._step


def _like_a_face(picture: Floats, right: Blob, left: Blob) -> float:
    """Eyes have cheeks below them and a nose between, all paler, and are each other's image."""
    step = (left.place - right.place) / 12
    corner = right.place - step * (4 + 5j) - (0.5 + 0.5j)
    matrix = np.array([[step.real, -step.imag, corner.real], [step.imag, step.real, corner.imag]])
    flags = cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP
    face = cv2.warpAffine(picture, matrix, (21, 13), None, flags, cv2.BORDER_REPLICATE)
    eyes = face[4:7, [2, 3, 4, 5, 6, 14, 15, 16, 17, 18]].mean()
    paler = min(face[9:12, 2:7].mean(), face[9:12, 14:19].mean(), face[4:10, 9:12].mean()) - eyes
    face = face - face.mean(axis=0)
    mirrored = float((face * face[:, ::-1]).sum() / ((face**2).sum() + 1))
    return (
        mirrored
        * float(np.sqrt(max(paler, 0)))
        * float(np.sqrt(min(right.strength, left.strength)))
    )
