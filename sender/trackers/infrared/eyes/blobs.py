"""Blob detection by the Hessian's eigenvalues, and pairing of blobs that could be eyes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import cv2
import numpy as np

from shared.arrays import Floats

GREATEST_ROLL = math.radians(35)


@dataclass(frozen=True)
class Blob:
    place: complex
    size: float
    """The Gaussian scale of its strongest response, in pixels."""
    strength: float


def blob_response(picture: Floats, size: float) -> Floats:
    """How much each place is a bright spot of `size`, in grey levels; negative for a dark one.

    It is the lesser of the two curvatures there, so an edge that has moved counts for nothing.
    """
    smooth = cv2.GaussianBlur(picture, (0, 0), size)
    xx, yy, xy = (
        cv2.Sobel(smooth, cv2.CV_32F, across, down, scale=-(size**2) / 4)
        for across, down in ((2, 0), (0, 2), (1, 1))
    )
    mean, spread = xx + yy, cv2.magnitude(xx - yy, 2 * xy)
    return np.asarray(np.maximum(mean - spread, 0) + np.minimum(mean + spread, 0))


def strongest_blobs(
    maps: Sequence[Floats], sizes: Sequence[float], floor: float, most: int
) -> list[Blob]:
    """The peaks of one map for each size."""
    best = np.maximum.reduce(maps)
    rows, columns = np.nonzero((best >= cv2.dilate(best, np.ones((7, 7)))) & (best > floor))
    return [
        Blob(
            complex(x + 0.5, y + 0.5),
            sizes[int(np.argmax([each[y, x] for each in maps]))],
            float(best[y, x]),
        )
        for n in np.argsort(-best[rows, columns])[:most]
        for y, x in [(rows[n], columns[n])]
    ]


def eye_pairs(blobs: Sequence[Blob], apart: tuple[float, float]) -> list[tuple[Blob, Blob]]:
    """Level pairs of similar blobs, the right eye first. `apart` bounds distance over size."""
    found = []
    for two in combinations(blobs, 2):
        right, left = sorted(two, key=lambda blob: blob.place.real)
        line, sizes = left.place - right.place, sorted((right.size, left.size))
        if (
            abs(math.atan2(line.imag, line.real)) < GREATEST_ROLL
            and apart[0] * sizes[0] < abs(line) < apart[1] * sizes[1]
            and sizes[1] < 2.1 * sizes[0]
        ):
            found.append((right, left))
    return found
