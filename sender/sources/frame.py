"""What every source yields, and how a decoded picture is made upright."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import av
import cv2
import numpy as np
from av.video.reformatter import VideoReformatter

from shared.arrays import Picture
from shared.errors import FacewireError

LONGEST_SIDE = 8192
"""Pixels."""
DEFAULT_FPS = 30.0
# Code points of ITU-T H.273, for transfer functions and for primaries.
PQ, HLG = 16, 18
UNSPECIFIED, BT2020, DISPLAY_P3 = 2, 9, 12


@dataclass(frozen=True)
class Frame:
    time: float
    """Seconds since the source's first frame; always rising."""
    picture: Picture
    """Upright, with square pixels."""
    stretch: tuple[float, float] = (1.0, 1.0)
    """How much the stored picture was widened and heightened to make its pixels square."""
    earlier: Picture | None = None
    """The frame before, even if that one was not tracked."""


class Source(Protocol):
    live: bool
    """A live source sets its own pace; any other is read as fast as it is asked."""
    duration: float | None

    def frames(self) -> Iterator[Frame]: ...

    def close(self) -> None: ...


def check_size(width: int, height: int, name: str) -> None:
    if max(width, height) > LONGEST_SIDE:
        raise FacewireError(
            f"{name} is {width}x{height}; scale it to at most {LONGEST_SIDE} pixels a side"
        )


class FrameConverter:
    """Any pixel format, colour space, pixel shape and orientation tag to upright 8-bit RGB."""

    def __init__(self, pixel_aspect: float) -> None:
        self._pixel_aspect = pixel_aspect if 0.25 <= pixel_aspect <= 4 else 1.0
        self._reformatter = VideoReformatter()

    def __call__(self, decoded: av.VideoFrame, time: float) -> Frame:
        width = max(1, round(decoded.width * self._pixel_aspect))
        picture = self._rgb(decoded, width)
        stretch = (width / decoded.width, 1.0)
        across, down = _display_axes(decoded)
        if abs(across[1]) > abs(across[0]):
            picture, stretch = np.asarray(cv2.transpose(picture), np.uint8), stretch[::-1]
            across, down = down, across
        if across[0] < 0:
            picture = np.asarray(cv2.flip(picture, 1), np.uint8)
        if down[1] < 0:
            picture = np.asarray(cv2.flip(picture, 0), np.uint8)
        return Frame(time, np.ascontiguousarray(picture), stretch)

    def _rgb(self, decoded: av.VideoFrame, width: int) -> Picture:
        if decoded.color_trc in (PQ, HLG) or decoded.color_primaries in (BT2020, DISPLAY_P3):
            from sender.sources.colour import to_bt709  # numba is slow to load

            return to_bt709(decoded, width, self._reformatter)
        converted = self._reformatter.reformat(decoded, width=width, format="rgb24", threads=1)
        return np.asarray(converted.to_ndarray(), np.uint8)


def _display_axes(decoded: av.VideoFrame) -> tuple[list[int], list[int]]:
    """Where the stored x and y axes point when shown. The angle alone would miss a mirror."""
    tag = decoded.side_data.get("DISPLAYMATRIX")
    if tag is None:
        return [1, 0], [0, 1]
    matrix = np.frombuffer(bytes(tag), np.int32).reshape(3, 3)
    return matrix[0, :2].tolist(), matrix[1, :2].tolist()
