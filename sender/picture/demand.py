"""What the receivers can take of the picture, as plain data from the links to the encoders."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from protocol.control import TextureHeld
from shared.arrays import clamp

LEAST_RATE, MOST_RATE = 600.0, 300_000.0
"""Bits a second that refreshes are planned for, whatever the budget."""
INTERVALS = {600: 2.0, 2500: 0.7, 15_000: 0.22, 45_000: 0.11, 200_000: 1 / 30}
"""Seconds between refreshes, by bits a second. A longer one is sharper, but later."""


@dataclass(frozen=True)
class PictureDemand:
    rate: float
    """Bits a second."""
    refreshes_taken: int | None = None
    """How many the link has been given. None if there is no link, as for a take."""
    bytes_waiting: int = 0
    """Of those refreshes."""
    held: TextureHeld | None = None
    """The receiver's answer to an offer of remembered textures, once it has come."""
    least_interval: float = 0.0
    """Seconds that this machine needs between refreshes. Fewer are then larger."""

    @property
    def planned_rate(self) -> float:
        return clamp(self.rate, LEAST_RATE, MOST_RATE)

    @property
    def interval(self) -> float:
        rates, seconds = np.log(list(INTERVALS.items())).T
        usual = math.exp(np.interp(math.log(self.planned_rate), rates, seconds))
        return max(usual, self.least_interval)


@dataclass(frozen=True)
class PictureNeeds:
    live: Mapping[int, PictureDemand] = field(default_factory=dict)
    """By receiver."""
    portrait_rate: float | None = None
    """Bits a second for a portrait's views. None if nobody is known to want a portrait."""
    motion_bytes: int = 0
    """The running total of the motion frames' bytes."""
