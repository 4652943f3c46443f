"""Animation parameters: a face's movement, with its owner's proportions and pose taken out."""

from dataclasses import dataclass, field

import numpy as np

from shared.arrays import Floats
from shared.face import FaceState, between
from shared.points import POINT_COUNT

_NOT_BLENDED = "face", "has_voice"


@dataclass(frozen=True, eq=False)
class AnimationParameters:
    """All zero for a face at rest. Lengths are in eye spans of the generic face."""

    offsets: Floats = field(default_factory=lambda: np.zeros((POINT_COUNT, 2)))
    """Each point's movement in x and y, seen from the front."""
    angles: Floats = field(default_factory=lambda: np.zeros(3))
    """The head's yaw, pitch and roll in degrees."""
    shift: Floats = field(default_factory=lambda: np.zeros(3))
    """From the person's usual position: x, y, and the logarithm of their change in scale."""
    gaze: Floats = field(default_factory=lambda: np.zeros(2))
    closure: Floats = field(default_factory=lambda: np.zeros(2))
    """Of the right and the left eye, from 0 (open) to 1 (shut)."""
    lip_gap: float = 0.0
    face: FaceState | None = None
    """The tracked face that these came from, for drawing the person's own portrait."""
    presence: float = 0.0
    """1 for a face in view, falling to 0 as it is eased to rest."""
    speech: Floats = field(default_factory=lambda: np.zeros(2))
    """Lip sync's mouth opening and spread, for a face that is not in view."""
    has_voice: bool = False
    """Whether lip sync drives the mouth. It stays true in pauses, when `speech` is zero."""

    def toward(self, other: "AnimationParameters", share: float) -> "AnimationParameters":
        """Linear interpolation: `share` is 0 for these parameters, and 1 for `other`."""
        if share == 1 and other.face and not self.face:
            return other  # the usual case of a face that is in view
        ours, theirs = vars(self), vars(other)
        mixed = {k: ours[k] + (theirs[k] - ours[k]) * share for k in ours if k not in _NOT_BLENDED}
        mixed["has_voice"] = (self.has_voice and share < 1) or (other.has_voice and share > 0)
        if self.face and other.face:
            return AnimationParameters(**mixed, face=between(self.face, other.face, share))
        return AnimationParameters(**mixed, face=self.face or other.face)


REST = AnimationParameters()
