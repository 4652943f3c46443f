"""Thumbnails that tell one person from another, and from someone who steps in front."""

from dataclasses import dataclass, replace

import numpy as np

from sender.trackers.webcam.crop import Crop, rotation_2d
from shared.arrays import Floats, Picture, unit

SIDE = 20
MOVED, CHANGED, STILL_THERE = 0.12, 0.8, 0.75
"""A share of a crop's side, and two correlations."""
_CELLS = np.stack(np.meshgrid(*[np.linspace(-0.5, 0.5, SIDE)] * 2), axis=-1)


def appearance_descriptor(picture: Picture, crop: Crop) -> Floats:
    """A unit vector; its dot product with another is their normalised correlation."""
    thumbnail = replace(crop, side=0.65 * crop.side).cut(picture, SIDE).ravel()
    return unit(thumbnail - thumbnail.mean())


@dataclass(frozen=True)
class AppearanceSnapshot:
    """Where a face was a moment ago, and how it looked."""

    crop: Crop
    look: Floats

    def is_left_behind(self, picture: Picture, followed: Crop) -> bool:
        """Whether the network has slid onto someone else.

        A person who moves or turns takes their cheek along. One who is being covered does not.
        """
        way = np.array([followed.x - self.crop.x, followed.y - self.crop.y]) / self.crop.side
        if np.hypot(*way) < MOVED or self.look @ appearance_descriptor(picture, followed) > CHANGED:
            return False
        along = _CELLS @ unit(way @ rotation_2d(self.crop.angle))
        far_cheek = (along < -0.15) & (np.linalg.norm(_CELLS, axis=2) < 0.47)
        then, now = (
            each.reshape(SIDE, SIDE, 3)[far_cheek]
            for each in (self.look, appearance_descriptor(picture, self.crop))
        )
        then, now = (unit((each - each.mean(axis=0)).ravel()) for each in (then, now))
        return bool(then @ now > STILL_THERE)
