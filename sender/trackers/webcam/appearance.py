"""Re-identification by normalised correlation of thumbnails, and detection of an occluding face."""

from dataclasses import dataclass, replace

import numpy as np

from sender.trackers.webcam.crop import Crop, rotation_2d
from shared.arrays import Floats, Picture, unit

SIDE = 20
"""Of a thumbnail, in pixels."""
MIN_SHIFT_SHARE = 0.12
"""Of the crop's side: a smaller shift is not taken for a jump to another face."""
SAME_FACE_CORRELATION = 0.8
"""Above this, the tracked crop still shows the same face."""
SAME_CHEEK_CORRELATION = 0.75
"""Above this, the far cheek is still where it was."""
_CELLS = np.stack(np.meshgrid(*[np.linspace(-0.5, 0.5, SIDE)] * 2), axis=-1)


def appearance_descriptor(picture: Picture, crop: Crop) -> Floats:
    """A unit vector; its dot product with another is their normalised correlation."""
    thumbnail = replace(crop, side=0.65 * crop.side).cut(picture, SIDE).ravel()
    return unit(thumbnail - thumbnail.mean())


@dataclass(frozen=True)
class AppearanceSnapshot:
    """Where a face was a moment ago, and how it looked."""

    crop: Crop
    descriptor: Floats

    def track_has_switched(self, picture: Picture, tracked: Crop) -> bool:
        """Whether the landmark network has drifted onto someone else.

        A person who moves or turns moves their far cheek too. One who is being occluded does not.
        """
        shift = np.array([tracked.x - self.crop.x, tracked.y - self.crop.y]) / self.crop.side
        if (
            np.hypot(*shift) < MIN_SHIFT_SHARE
            or self.descriptor @ appearance_descriptor(picture, tracked) > SAME_FACE_CORRELATION
        ):
            return False
        along = _CELLS @ unit(shift @ rotation_2d(self.crop.angle))
        far_cheek = (along < -0.15) & (np.linalg.norm(_CELLS, axis=2) < 0.47)
        then, now = (
            each.reshape(SIDE, SIDE, 3)[far_cheek]
            for each in (self.descriptor, appearance_descriptor(picture, self.crop))
        )
        then, now = (unit((each - each.mean(axis=0)).ravel()) for each in (then, now))
        return bool(then @ now > SAME_CHEEK_CORRELATION)
