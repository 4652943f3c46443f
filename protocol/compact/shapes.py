"""Blend shapes as the numbers of a compact frame."""

import numpy as np

from shared.arrays import Floats
from shared.shapes.arkit import BLEND_SHAPE, BLEND_SHAPES, gaze_of, with_gaze

GAZE_STEP = 2.0
"""In degrees."""
FINE_STEP = 1 / 40
"""Of the weights of `jawOpen` and `mouthClose`, from 0 to 1."""
STEP = 1 / 20
"""Of any other weight."""
WITHOUT_DEAD_ZONE = 4
"""How many of the first numbers get no dead zone, because they shut the lips and the lids."""
_IN_ORDER = """
    jawOpen mouthClose eyeBlink mouthSmile mouthPucker mouthFunnel mouthLowerDown mouthUpperUp
    mouthStretch mouthFrown browInnerUp browOuterUp browDown eyeSquint eyeWide mouthShrugLower
    mouthShrugUpper mouthRollLower mouthRollUpper mouthPress mouthDimple cheekSquint noseSneer
    mouthLeft mouthRight jawLeft jawRight jawForward cheekPuff tongueOut
"""


def _steps() -> Floats:
    """For each number, what one step of it adds to the weights.

    A pair mostly moves as one, so its first number moves both sides and its second the right.
    """
    rows, identity = [], np.eye(len(BLEND_SHAPES))
    for name in _IN_ORDER.split():
        if name in BLEND_SHAPE:
            step = FINE_STEP if name in ("jawOpen", "mouthClose") else STEP
            rows.append(step * identity[BLEND_SHAPE[name]])
        else:
            left, right = identity[[BLEND_SHAPE[f"{name}Left"], BLEND_SHAPE[f"{name}Right"]]]
            rows += [STEP * (left + right), STEP * right]
    return np.array(rows)


_STEPS = _steps()
_INVERSE_STEPS = np.linalg.pinv(_STEPS)


def numbers_from(weights: Floats) -> Floats:
    """In quantiser steps, not yet rounded. The eight `eyeLook` shapes come last, as one gaze."""
    return np.append(weights @ _INVERSE_STEPS, gaze_of(weights) / GAZE_STEP)


def weights_from(numbers: Floats) -> Floats:
    return with_gaze(np.clip(numbers[:-2] @ _STEPS, 0, 1), numbers[-2:] * GAZE_STEP)
