"""Section 2's face template: the average face picks windows, and principal components judge."""

import cv2
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from shared.arrays import Complexes, Floats, unit

SPAN, BETWEEN_EYES = 12.0, 10 + 7j
"""The eye span and the place of a face in its window."""
WIDTH, HEIGHT = 20, 22
FAINT = 0.03
"""Contrast below this share of the brightness is taken for noise."""
LEAST_CORRELATION, MOST_WINDOWS = 0.1, 350
"""The average face only thins the field: many a real one is little like it."""
LEAST_SKIN = 0.3


def normalise_contrast(grey: Floats) -> Floats:
    """Only local contrast, at one strength: the same for any skin and in any light."""
    levels = np.log(grey + 4)
    detail = levels - cv2.GaussianBlur(levels, (11, 11), 2.5)
    return np.asarray(detail / np.sqrt(cv2.blur(detail * detail, (9, 9)) + FAINT**2), np.float32)


def likely_windows(
    even: Floats, average: Floats, skin: Floats | None = None
) -> tuple[Complexes, Floats]:
    """Where the `average` face fits best, on `skin`: the corners, and the pixels."""
    fit = cv2.matchTemplate(even, average.reshape(HEIGHT, WIDTH), cv2.TM_CCORR_NORMED)
    if skin is not None:
        share = cv2.blur(skin, (WIDTH - 6, HEIGHT - 6))[HEIGHT // 2 :, WIDTH // 2 :]
        fit *= share[: fit.shape[0], : fit.shape[1]] > LEAST_SKIN
    likely = np.flatnonzero(fit > LEAST_CORRELATION)
    rows, columns = np.divmod(likely[np.argsort(-fit.flat[likely])[:MOST_WINDOWS]], fit.shape[1])
    windows = sliding_window_view(even, (HEIGHT, WIDTH))[rows, columns]
    return columns + 1j * rows, unit(windows.reshape(-1, HEIGHT * WIDTH))


def in_face_space(windows: Floats, eigenfaces: Floats) -> Floats:
    """Each window's coordinates, its distance from that space, and a 1."""
    places = windows @ eigenfaces.T
    distances = np.sqrt(np.maximum(1 - np.square(places).sum(axis=1), 0))
    return np.column_stack([8 * places, distances, np.ones(len(places), np.float32)])


def face_odds(places: Floats, planes: Floats, weights: Floats) -> Floats:
    """Logarithms. Faces do not lie in one ball round their average, so planes fence them in."""
    return np.asarray(np.maximum(places @ planes, 0) @ weights)
