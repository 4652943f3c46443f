"""The interface of a live output, and the data that it is given."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Protocol

import cv2
import numpy as np

from receiver.animation.parameters import AnimationParameters
from receiver.outputs.alpha import BACKGROUND_COLOUR
from shared.arrays import Picture
from shared.audio.samples import Samples, silence

OUTLINE = (62, 72, 79)


@dataclass(frozen=True)
class OutputFormat:
    """What all the pictures of one run have in common."""

    size: tuple[int, int]
    fps: float
    transparent: bool = False

    @cached_property
    def nobody(self) -> Picture:
        """A placeholder picture, since some programs take a camera with no picture as broken."""
        (width, height), unit = self.size, min(self.size) // 12
        if self.transparent:
            return np.zeros((height, width, 4), np.uint8)
        picture = np.full((height, width, 3), BACKGROUND_COLOUR, np.uint8)
        head, shoulders = (width // 2, height - 7 * unit), (width // 2, height)
        cv2.circle(picture, head, 5 * unit // 2, OUTLINE, cv2.FILLED, cv2.LINE_AA)
        cv2.ellipse(
            picture, shoulders, (5 * unit, 4 * unit), 0, 0, 360, OUTLINE, cv2.FILLED, cv2.LINE_AA
        )
        return picture


@dataclass(frozen=True)
class Instant:
    time: float
    """On the monotonic clock."""
    picture: Picture | None = None
    """None while there is nobody to show. Nothing changes it afterwards."""
    face: AnimationParameters | None = None
    """For an output that moves one avatar of its own."""
    sound: Samples = field(default_factory=lambda: silence(0))
    """What was to be heard since the last instant."""


class Output(Protocol):
    notice: str
    """What the user is told once it is open, if anything."""

    def show(self, instant: Instant) -> None:
        """Called for each picture on the thread that draws, so it must wait for no reader."""

    def close(self) -> None: ...
