"""Muscle activations, lids and gaze as the numbers of a compact frame."""

import numpy as np

from shared.arrays import Floats
from shared.face import FaceState
from shared.muscles.anatomy import GAPS, MUSCLES

CLOSURE_STEP = 1 / 8
"""Of a lid's closure, from 0 to 1."""
GAZE_STEP = 3.0
"""In degrees."""
JAW_STEP = 1 / 48
"""Of the jaw muscle's activation, from 0 to 1."""
STEP = 1 / 14
"""Of any other activation."""
_GAZE_LIMIT = 63.0
"""In degrees."""


def _steps() -> Floats:
    """For each number, what one step of it adds to the closures, activations and gaze.

    A pair mostly moves as one, so its first number moves both sides and its second the right.
    """
    steps = np.diag([CLOSURE_STEP] * 2 + [JAW_STEP] + [STEP] * (len(MUSCLES) - 1) + [GAZE_STEP] * 2)
    for row, name in enumerate(("lid_left", "lid_right", *MUSCLES)):
        if name.endswith("left") and not name.startswith("pterygoid"):
            steps[row] += steps[row + 1]
    return steps


_STEPS = _steps()
_INVERSE_STEPS = np.linalg.inv(_STEPS)
_OPENS_LIPS = np.pad(GAPS > 0, 2)
# The jaw's steps are fine, like the pose's. The others' are coarse, so their dead zone is narrower.
_DEAD_ZONE_SHARES = np.array([0.4, 0.4, 1.0] + [0.5] * (len(MUSCLES) + 1))


def numbers_from(activations: Floats, state: FaceState) -> Floats:
    """The values in quantiser steps, not yet rounded."""
    values = state.closure_left, state.closure_right, *activations, state.gaze_yaw, state.gaze_pitch
    return np.asarray(np.array(values) @ _INVERSE_STEPS)


def dead_zone_shares(exact: Floats) -> Floats:
    """Each number's share of the encoder's dead zone: none where it shuts the lips or a lid."""
    shares = np.where(_OPENS_LIPS & (exact < 1), 0.0, _DEAD_ZONE_SHARES)
    lids, wink = exact[:2].tolist()
    shares[:2] *= 1 < lids < 1 / CLOSURE_STEP - 2, abs(wink) >= 1
    return shares


def values_from(numbers: Floats) -> tuple[Floats, Floats]:
    """The activations; and the gaze's yaw and pitch, with the right and the left closure."""
    values = numbers @ _STEPS
    shares = np.clip(values[:-2], 0, 1)
    return shares[2:], np.append(np.clip(values[-2:], -_GAZE_LIMIT, _GAZE_LIMIT), shares[1::-1])
