"""Notices a hand over the face, which differs too little from the skin to be found as an object.

An expression changes both halves of a face alike, and so does a mask. A hand does not.
"""

import math

import cv2
import numpy as np

from sender.picture.sampling import THUMBNAIL_SPAN
from shared.arrays import Floats, Mask
from shared.warp.layout import soft_oval

UNLIKE_LOG_RATIO = 0.15
"""A texel is unlike its mirror image if their brightness has changed this differently."""
COVERED_SHARE, STILL_COVERED_SHARE = 0.25, 0.1
"""Of the face's texels that are so, for a cover to begin and to go on."""
ASYMMETRY_RATIO = 1.5
"""A covered face is at least this much less symmetric than the usual one."""
TURN_DEGREES, COVERED_TURN_DEGREES = 12.0, 22.0
"""A turn by more changes the two halves differently too: before a cover, and during one."""
YAW_SECONDS = 0.7
"""Time constant of the yaw that turns are measured from."""
RESTING_SHARE = 0.03
RESTING_SECONDS = 2.0
"""A hand rests once less than that share of the face has changed for this long."""
LONGEST_SECONDS = 12.0
"""After this long the picture follows the camera again, whatever it sees."""
_FACE = soft_oval(THUMBNAIL_SPAN, (0, -0.5), (0.62, 0.85), 0.9) > 0.5


class FaceCoverDetector:
    def __init__(self, first: Floats, yaw: float) -> None:
        self._last, self._yaw = _log_luma(first), yaw
        self._covered_seconds = self._resting_seconds = 0.0

    def __call__(self, now: Floats, usual: Floats, seen: Mask, yaw: float, seconds: float) -> bool:
        """Whether something covers the face, and is not at rest. The pictures are thumbnails."""
        luma, before, compared = _log_luma(now), _log_luma(usual), _FACE & seen & seen[:, ::-1]
        moved, self._last = _share(luma - self._last, compared), luma
        self._resting_seconds = (self._resting_seconds + seconds) * (moved < RESTING_SHARE)
        change = np.where(compared, luma - before, 0)
        share, turn = _share(change - change[:, ::-1], compared), abs(yaw - self._yaw)
        if self._covered_seconds:
            is_covered = share > STILL_COVERED_SHARE and turn < COVERED_TURN_DEGREES
        else:
            is_covered = share > COVERED_SHARE and turn < TURN_DEGREES
        if not is_covered or _asymmetry(luma, compared) <= ASYMMETRY_RATIO * _asymmetry(
            before, compared
        ):
            self._covered_seconds = 0.0
            self._yaw += (yaw - self._yaw) * -math.expm1(-seconds / YAW_SECONDS)
            return False
        self._covered_seconds += max(seconds, 1e-3)
        return self._resting_seconds < RESTING_SECONDS and self._covered_seconds < LONGEST_SECONDS


def _log_luma(thumbnail: Floats) -> Floats:
    return np.asarray(np.log(np.maximum(thumbnail[..., 0], 0) + 20))


def _share(differences: Floats, where: Mask) -> float:
    is_large = cv2.blur(np.abs(differences), (3, 3)) > UNLIKE_LOG_RATIO
    return float(np.sum(is_large & where) / max(where.sum(), 1))


def _asymmetry(luma: Floats, where: Mask) -> float:
    detail = luma - cv2.blur(luma, (9, 9))
    return float(np.abs(detail - detail[:, ::-1])[where].sum())
