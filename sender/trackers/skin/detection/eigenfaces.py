"""Eigenface classifier (section 2 of the cylinder paper).

Correlation with the mean face selects windows, and their principal components score them.
"""

import cv2
import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from shared.arrays import Complexes, Floats, unit

SPAN = 12.0
"""The eye span in a window, in pixels."""
BETWEEN_EYES = 10 + 7j
"""The point between the eyes there."""
WIDTH = 20
"""Of a window, in pixels."""
HEIGHT = 22
CONTRAST_FLOOR = 0.03
"""Contrast below this share of the brightness is taken for noise."""
LEAST_CORRELATION = 0.1
"""With the mean face. It is low, since many real faces correlate weakly."""
MOST_WINDOWS = 350
LEAST_SKIN = 0.3
"""Least mean skin likelihood of a window, from 0 to 1."""


def normalise_contrast(grey: Floats) -> Floats:
    """Only local contrast, at one strength: the same for any skin and in any light."""
    levels = np.log(grey + 4)
    detail = levels - cv2.GaussianBlur(levels, (11, 11), 2.5)
    return np.asarray(
        detail / np.sqrt(cv2.blur(detail * detail, (9, 9)) + CONTRAST_FLOOR**2), np.float32
    )


def likely_windows(
    normalised: Floats, average: Floats, skin: Floats | None = None
) -> tuple[Complexes, Floats]:
    """Where the `average` face fits best, on `skin`: the corners, and the pixels."""
    fit = cv2.matchTemplate(normalised, average.reshape(HEIGHT, WIDTH), cv2.TM_CCORR_NORMED)
    if skin is not None:
        share = cv2.blur(skin, (WIDTH - 6, HEIGHT - 6))[HEIGHT // 2 :, WIDTH // 2 :]
        fit *= share[: fit.shape[0], : fit.shape[1]] > LEAST_SKIN
    likely = np.flatnonzero(fit > LEAST_CORRELATION)
    rows, columns = np.divmod(likely[np.argsort(-fit.flat[likely])[:MOST_WINDOWS]], fit.shape[1])
    windows = sliding_window_view(normalised, (HEIGHT, WIDTH))[rows, columns]
    return columns + 1j * rows, unit(windows.reshape(-1, HEIGHT * WIDTH))


def in_face_space(windows: Floats, eigenfaces: Floats) -> Floats:
    """Each window's coordinates, its distance from that space, and a 1."""
    places = windows @ eigenfaces.T
    distances = np.sqrt(np.maximum(1 - np.square(places).sum(axis=1), 0))
    return np.column_stack([8 * places, distances, np.ones(len(places), np.float32)])


def face_odds(places: Floats, planes: Floats, weights: Floats) -> Floats:
    """Log odds from one layer of rectified linear units, since faces form no single cluster."""
    return np.asarray(np.maximum(places @ planes, 0) @ weights)
