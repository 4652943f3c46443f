"""What to tell someone whose face was not found."""

from collections import Counter

import cv2
import numpy as np

from shared.arrays import Picture

DARK_LEVEL = 32
"""Grey level, of 255. A picture is dark if nearly all of it is below this."""
BURNT_OUT_LEVEL = 190
"""Grey level, of 255. A picture is overexposed if nearly all of it is above this."""
OUTLYING_PERCENT = 1.0
"""Share of the pixels ignored at each end of the range, such as a lamp or a shadow."""
SAMPLED_SIDE = 128
"""Pixels. A picture is sampled at about this size."""

DARK = "the picture is very dark: add light from the front, or uncover the lens"
BURNT_OUT = "the picture is burnt out: use less light, or lower the camera's exposure"
NOT_THE_LIGHT = (
    "it may be covered (by a mask, a hand or dark glasses), turned away or too small: "
    "show all of it, from the front, with head and shoulders filling the picture"
)


class NoFaceAdvice:
    """Blames the light only if most of the pictures that had no face were dark or overexposed."""

    def __init__(self) -> None:
        self._votes: Counter[str] = Counter()

    def add(self, picture: Picture) -> None:
        """Give it each picture in which no face was found."""
        step = max(1, max(picture.shape[:2]) // SAMPLED_SIDE)
        grey = cv2.cvtColor(np.ascontiguousarray(picture[::step, ::step]), cv2.COLOR_RGB2GRAY)
        low, high = np.percentile(grey, [OUTLYING_PERCENT, 100 - OUTLYING_PERCENT])
        if high < DARK_LEVEL:
            self._votes[DARK] += 1
        else:
            self._votes[BURNT_OUT if low > BURNT_OUT_LEVEL else NOT_THE_LIGHT] += 1

    def __str__(self) -> str:
        """The cause and the cure, to follow "no face was found in SOURCE; "."""
        return self._votes.most_common(1)[0][0] if self._votes else NOT_THE_LIGHT
