"""Animation parameters: a face's movement, with its owner's proportions and pose taken out."""

from dataclasses import dataclass, field

import numpy as np

from shared.arrays import Floats
from shared.face import FaceState, between
from shared.points import POINT_COUNT


@dataclass(frozen=True, eq=False)
class AnimationParameters:
    """All zero for a face at rest. Lengths are in eye spans of the generic face."""

    offsets: Floats = field(default_factory=lambda: np.zeros((POINT_COUNT, 2)))
    """Each point's movement in x and y, seen from the front."""
    angles: Floats = field(default_factory=lambda: np.zeros(3))
    """The head's yaw, pitch and roll in degrees."""
    shift: Floats = field(default_factory=lambda: np.zeros(3))
    """From where the person usually sits: x, y, and the logarithm of their growth by leaning in."""
    gaze: Floats = field(default_factory=lambda: np.zeros(2))
    closure: Floats = field(default_factory=lambda: np.zeros(2))
    """Right, left."""
    lip_gap: float = 0.0
    face: FaceState | None = None
    """What they were taken from, for an avatar that has its owner's proportions."""
    presence: float = 0.0
    """1 for a face in view, falling to 0 as it is eased to rest."""
    speech: Floats = field(default_factory=lambda: np.zeros(2))
    """What the voice does to the lips of a face that is not in view: open, and spread."""

    @property
    def has_voice(self) -> bool:
        return bool(self.speech.any())

    def toward(self, other: "AnimationParameters", share: float) -> "AnimationParameters":
        ours, theirs = vars(self), vars(other)
        mixed = {k: ours[k] + (theirs[k] - ours[k]) * share for k in ours if k != "face"}
        if self.face and other.face:
            return AnimationParameters(**mixed, face=between(self.face, other.face, share))
        return AnimationParameters(**mixed, face=self.face or other.face)


REST = AnimationParameters()
