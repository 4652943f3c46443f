"""Pictures with a fourth channel, straight alpha, for outputs with and without one."""

import cv2
import numpy as np

from shared.arrays import Picture

BACKGROUND_COLOUR = (28, 34, 38)


def has_alpha(picture: Picture) -> bool:
    return bool(picture.shape[2] == 4)


def opaque(picture: Picture) -> Picture:
    """As RGB, composited over `BACKGROUND_COLOUR`."""
    if not has_alpha(picture):
        return picture
    alpha = cv2.cvtColor(cv2.extractChannel(picture, 3), cv2.COLOR_GRAY2RGB)
    foreground = cv2.multiply(cv2.cvtColor(picture, cv2.COLOR_RGBA2RGB), alpha, scale=1 / 255)
    background = cv2.transform(255 - alpha, np.diag(BACKGROUND_COLOUR) / 255)
    return np.asarray(cv2.add(foreground, background), np.uint8)
