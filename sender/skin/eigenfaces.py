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
LEAST_CORRELATION = 0.15
LEAST_SKIN = 0.3


def evened(grey: Floats) -> Floats:
    """Only local contrast, at one strength: the same for any skin and in any light."""
    levels = np.log(grey + 4)
    detail = levels - cv2.GaussianBlur(levels, (11, 11), 2.5)
    return np.asarray(detail / np.sqrt(cv2.blur(detail * detail, (9, 9)) + FAINT**2), np.float32)


def likely_windows(
    even: Floats, average: Floats, skin: Floats | None = None
) -> tuple[Complexes, Floats]:
    """Where the `average` face fits better than nearby, on `skin`: the corners, and the pixels."""
    fit = cv2.matchTemplate(even, average.reshape(HEIGHT, WIDTH), cv2.TM_CCORR_NORMED)
    peaks = (fit >= cv2.dilate(fit, np.ones((3, 3), np.uint8))) & (fit > LEAST_CORRELATION)
    if skin is not None:
        share = cv2.blur(skin, (WIDTH - 6, HEIGHT - 6))[HEIGHT // 2 :, WIDTH // 2 :]
        peaks &= share[: fit.shape[0], : fit.shape[1]] > LEAST_SKIN
    rows, columns = np.nonzero(peaks)
    windows = sliding_window_view(even, (HEIGHT, WIDTH))[rows, columns]
    return columns + 1j * rows, unit(windows.reshape(-1, HEIGHT * WIDTH))


def describe(windows: Floats, eigenfaces: Floats) -> Floats:
    """Coordinates in face space, their squares and a 1.

    A weighted sum of these holds both of Moghaddam and Pentland's distances: in face space, and
    from it.
    """
    places = 4 * windows @ eigenfaces.T
    return np.column_stack([places, places**2, np.ones(len(places), np.float32)])
