"""The 52 ARKit blend shapes, and their usual spellings. Left and right are the face's own."""

import re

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


def blend_shape_named(name: str) -> int | None:
    """Knows eyeBlinkLeft, EyeBlinkLeft, eyeBlink_L, eye_blink_left and blendShape1.eyeBlinkLeft."""
    name = re.sub(r"(?:[ _.-]|(?<=[a-z]))([LR])$|[ _.-]([lr])$", _spelled_out, name.strip())
    return _BY_LETTERS.get(re.sub(r"[ _-]", "", re.split(r"[.:]", name)[-1].lower()))


def _spelled_out(side: re.Match[str]) -> str:
    return _SIDES[(side[1] or side[2]).lower()]
