"""Chooses the quantiser at which a correction costs a given number of bytes."""

from functools import cache

import cv2
import numpy as np

from sender.picture.vp9 import COARSEST, step_of
from shared.arrays import Floats

BLOCK = 16
"""Texels: the side of the transform that stands in for the encoder's."""
DEAD_ZONE = 0.75
"""A coefficient under this many steps is not coded."""
BITS_PER_COEFFICIENT = 6.0
LEARNING_RATE = 0.4
HEADER_BYTES = 25
"""What a frame costs that changes nothing."""
_BINS = np.geomspace(1, 4096, 97)


class RateModel:
    """Bits follow the count of coefficients that survive quantising (He and Mitra's rho model)."""

    def __init__(self) -> None:
        self._scale, self._expected = 1.0, 0.0

    def quantiser_for(self, change: Floats, size: float, finest: int) -> tuple[int, float]:
        """Also gives the bytes that it expects."""
        counts = _histogram(change)
        sizes = HEADER_BYTES + self._scale * (_bytes_per_coefficient() @ counts)
        fitting = np.flatnonzero(sizes[finest:] <= size)
        quantiser = finest + int(fitting[0]) if len(fitting) else COARSEST
        self._expected = float(sizes[quantiser])
        return quantiser, self._expected

    def learn(self, size: int) -> None:
        """From the size of the frame that was coded as `quantiser_for` last said."""
        ratio = np.clip(size / self._expected, 0.4, 2.5)
        self._scale = float(np.clip(self._scale * ratio**LEARNING_RATE, 0.1, 4.0))


def _histogram(change: Floats) -> Floats:
    height, width = (side // BLOCK * BLOCK for side in change.shape[:2])
    rows = np.ascontiguousarray(change[:height, :width, 0]).reshape(-1, BLOCK)
    across = cv2.dct(rows, flags=cv2.DCT_ROWS).reshape(-1, BLOCK, width)
    columns = np.ascontiguousarray(across.swapaxes(1, 2)).reshape(-1, BLOCK)
    sizes = np.abs(cv2.dct(columns, flags=cv2.DCT_ROWS))
    return np.histogram(sizes[sizes > 1], _BINS)[0].astype(float)


@cache
def _bytes_per_coefficient() -> Floats:
    """Quantisers × the histogram's bins."""
    steps = np.array([step_of(each) for each in range(COARSEST + 1)])
    levels = np.sqrt(_BINS[1:] * _BINS[:-1]) / steps[:, None]
    is_coded = np.clip((levels - DEAD_ZONE) / 0.2 + 0.5, 0, 1)
    return np.asarray(is_coded * (BITS_PER_COEFFICIENT + 2 * np.log2(np.maximum(levels, 1))) / 8)
