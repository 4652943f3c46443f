"""Which of a camera's sizes, rates and formats to ask for."""

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from math import log

WIDTH = 640
HEIGHT = 480
"""Pixels. More costs time and adds little to tracking."""
MIN_HEIGHT = 360
"""Pixels. A smaller picture makes a blurred portrait."""
RATE = 30
"""Frames a second."""
SMOOTH_RATE = 24
"""Frames a second. Below this, a faster mode is worth a less suitable size."""
MIN_RATE = 14
"""Frames a second. Below this, a faster mode is worth even a very small picture."""


@dataclass(frozen=True)
class CameraMode:
    width: int = WIDTH
    height: int = HEIGHT
    rate: Fraction = Fraction(RATE)
    format: str | None = None
    """FFmpeg's name for the pixel format or codec, where it can be chosen."""

    def options(self) -> dict[str, str]:
        options = {"video_size": f"{self.width}x{self.height}", "framerate": str(self.rate)}
        return options | ({"input_format": self.format} if self.format else {})


def best_first(modes: Iterable[CameraMode]) -> list[CameraMode]:
    usable = (mode for mode in modes if mode.width and mode.height and mode.rate)
    return sorted(dict.fromkeys(usable), key=_penalties)


def _penalties(mode: CameraMode) -> tuple[float, ...]:
    """A sort key, with the most serious penalty first."""
    return (
        mode.rate < MIN_RATE,
        mode.height < MIN_HEIGHT,
        max(0, SMOOTH_RATE - round(mode.rate)),
        abs(log(mode.width / WIDTH)) + abs(log(mode.height / HEIGHT)),
        abs(round(mode.rate) - RATE),
        mode.format == "mjpeg",
    )
