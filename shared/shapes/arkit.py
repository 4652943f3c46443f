"""The 52 ARKit blend shapes, and their usual spellings. Left and right are the face's own."""

import re
from collections.abc import Mapping

import numpy as np

from shared.arrays import Floats

_IN_LIVE_LINK_ORDER = """
    eyeBlinkLeft eyeLookDownLeft eyeLookInLeft eyeLookOutLeft eyeLookUpLeft eyeSquintLeft
    eyeWideLeft eyeBlinkRight eyeLookDownRight eyeLookInRight eyeLookOutRight eyeLookUpRight
    eyeSquintRight eyeWideRight jawForward jawRight jawLeft jawOpen mouthClose mouthFunnel
    mouthPucker mouthRight mouthLeft mouthSmileLeft mouthSmileRight mouthFrownLeft mouthFrownRight
    mouthDimpleLeft mouthDimpleRight mouthStretchLeft mouthStretchRight mouthRollLower
    mouthRollUpper mouthShrugLower mouthShrugUpper mouthPressLeft mouthPressRight
    mouthLowerDownLeft mouthLowerDownRight mouthUpperUpLeft mouthUpperUpRight browDownLeft
    browDownRight browInnerUp browOuterUpLeft browOuterUpRight cheekPuff cheekSquintLeft
    cheekSquintRight noseSneerLeft noseSneerRight tongueOut
"""
BLEND_SHAPES = tuple(_IN_LIVE_LINK_ORDER.split())
BLEND_SHAPE = {name: number for number, name in enumerate(BLEND_SHAPES)}
_BY_LETTERS = {name.lower(): number for name, number in BLEND_SHAPE.items()}
_SIDES = {"l": "left", "r": "right"}

FULL_LOOK_DEGREES = 35.0
"""How far an eye is turned when an `eyeLook` shape is 1."""
_LOOKS = "OutLeft InRight InLeft OutRight UpLeft UpRight DownLeft DownRight"
LOOKS = [BLEND_SHAPE[f"eyeLook{way}"] for way in _LOOKS.split()]
_LOOK_DIRECTIONS = np.repeat([[1.0, 0.0], [-1.0, 0.0], [0.0, 1.0], [0.0, -1.0]], 2, axis=0)
"""The yaw and pitch of each of `LOOKS`."""


def blend_shape_named(name: str) -> int | None:
    """Knows eyeBlinkLeft, EyeBlinkLeft, eyeBlink_L, eye_blink_left and blendShape1.eyeBlinkLeft."""
    name = re.sub(r"(?:[ _.-]|(?<=[a-z]))([LR])$|[ _.-]([lr])$", _spelled_out, name.strip())
    return _BY_LETTERS.get(re.sub(r"[ _-]", "", re.split(r"[.:]", name)[-1].lower()))


def weights_of(named: Mapping[str, float]) -> Floats:
    """All 52, from 0 to 1. A name with its side left off stands for both."""
    weights = np.zeros(len(BLEND_SHAPES))
    for name, weight in named.items():
        for each in (name,) if name in BLEND_SHAPE else (f"{name}Left", f"{name}Right"):
            weights[BLEND_SHAPE[each]] = weight
    return np.clip(weights, 0, 1)


def gaze_of(weights: Floats) -> Floats:
    """The yaw and pitch in degrees that the two eyes share."""
    return np.asarray(weights[LOOKS] @ _LOOK_DIRECTIONS * FULL_LOOK_DEGREES / 2)


def with_gaze(weights: Floats, gaze: Floats) -> Floats:
    """`weights` with both eyes turned to a yaw and pitch in degrees."""
    turned = weights.copy()
    turned[LOOKS] = np.clip(_LOOK_DIRECTIONS @ gaze / FULL_LOOK_DEGREES, 0, 1)
    return turned


def _spelled_out(side: re.Match[str]) -> str:
    return _SIDES[(side[1] or side[2]).lower()]
