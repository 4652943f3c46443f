"""One exposure of the sensor (a whole frame or one field), and resampled windows of it."""

import copy
import math
from dataclasses import dataclass
from typing import TypeVar

import cv2
import numpy as np

from shared.arrays import Complexes, Floats, Picture

SATURATED_LEVEL = 235
Points = TypeVar("Points", complex, Complexes)


@dataclass(frozen=True)
class SamplingWindow:
    """Maps a crop to the picture. Points are x + iy, with pixel corners at whole numbers."""

    corner: complex
    step: complex
    """One pixel along the crop's top edge, in the picture's pixels."""
    size: tuple[int, int]

    @classmethod
    def round(cls, centre: complex, step: complex, size: tuple[int, int]) -> "SamplingWindow":
        return cls(centre - step * complex(*size) / 2, step, size)

    def inside(self, points: Points) -> Points:
        return (points - self.corner) / self.step

    def outside(self, points: Points) -> Points:
        return points * self.step + self.corner


class Exposure:
    def __init__(self, picture: Picture | Floats, field: int | None = None) -> None:
        """`picture` is grey. Field 0 is its even rows, and 1 its odd ones."""
        self._rows = picture if field is None else picture[field::2]
        self._row_step, self._top = (1, 0.5) if field is None else (2, field + 0.5)
        self.size = picture.shape[1], picture.shape[0]

    def without_glare(self, eyes: list[SamplingWindow]) -> "Exposure":
        """A copy in which saturated pixels near the `eyes` are inpainted from their neighbours."""
        inpainted = copy.copy(self)
        inpainted._rows = self._rows.copy()
        for window in eyes:
            middle, reach = window.outside(complex(*window.size) / 2), abs(window.step) * 36
            left, right = (max(0, round(middle.real + side * reach)) for side in (-1, 1))
            top, bottom = (
                max(0, round((middle.imag + side * reach) / self._row_step)) for side in (-1, 1)
            )
            if (part := inpainted._rows[top:bottom, left:right]).size:
                halo = np.ones((5 - 2 * (self._row_step - 1), 5), np.uint8)
                glare = cv2.dilate((part > SATURATED_LEVEL).astype(np.uint8), halo)
                clear = (1 - glare).astype(np.float32)
                blur = abs(window.step) * 2.5
                total, weight = (
                    cv2.GaussianBlur(each, (0, 0), blur, sigmaY=blur / self._row_step)
                    for each in (part * clear, clear)
                )
                np.copyto(part, total / (weight + 1e-6), casting="unsafe", where=glare > 0)
        return inpainted

    def cut(self, window: SamplingWindow, *, supersample: bool = True) -> Floats:
        """The window's grey levels as float32. The picture's border is replicated."""
        step, (width, height) = window.step, window.size
        first = window.corner + step * (0.5 + 0.5j)
        along, down = (
            np.array([each.real, each.imag / self._row_step]) for each in (step, 1j * step)
        )
        origin = np.array([first.real - 0.5, (first.imag - self._top) / self._row_step])
        # Supersampling keeps noise and aliasing out of a crop that shrinks.
        factor = min(max(1, math.floor(abs(step) + 0.3)), 4) if supersample else 1
        origin += (along + down) * (1 - factor) / (2 * factor)
        warped = cv2.warpAffine(
            self._rows,
            np.column_stack([along / factor, down / factor, origin]),
            (width * factor, height * factor),
            flags=cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP,
            borderMode=cv2.BORDER_REPLICATE,
        )
        if factor > 1:
            warped = cv2.resize(warped, window.size, interpolation=cv2.INTER_AREA)
        return np.asarray(warped, np.float32)
