"""Which of a model's morph targets and expressions a face drives, and under what names."""

import re
from collections.abc import Collection

from receiver.gltf.document import Document
from receiver.gltf.expressions import BLINKS, LOOKS, VOWELS, Expression, read_expressions
from receiver.gltf.meshes import target_names
from shared.shapes.arkit import BLEND_SHAPES, blend_shape_named

MOODS = "happy", "angry", "surprised"
FALLBACK_PRESETS = {
    "jawOpen": VOWELS,
    "eyeBlinkLeft": BLINKS,
    "eyeLookOutLeft": LOOKS,
    "mouthSmileLeft": MOODS,
}
"""Presets are driven only where a model lacks this blend shape."""
_DRIVABLE = (*BLEND_SHAPES, *VOWELS, *BLINKS, *LOOKS, *MOODS)
IN_HALVES = "browInnerUp", "cheekPuff"
"""Some models have a target for each side of these."""

_VROID_OCULUS_VRCHAT_MMD = {
    "aa": "Fcl_MTH_A viseme_aa v_aa あ mouthOpen",
    "ih": "Fcl_MTH_I viseme_I viseme_ih v_ih い",
    "ou": "Fcl_MTH_U viseme_U viseme_ou v_ou う",
    "ee": "Fcl_MTH_E viseme_E v_e v_ee え",
    "oh": "Fcl_MTH_O viseme_O viseme_oh v_oh お",
    "blink": "Fcl_EYE_Close eyesClosed まばたき",
    "blinkLeft": "Fcl_EYE_Close_L blink_left blink_L",
    "blinkRight": "Fcl_EYE_Close_R blink_right blink_R",
    "happy": "Fcl_ALL_Fun mouthSmile",
    "angry": "Fcl_BRW_Angry",
    "surprised": "Fcl_BRW_Surprised",
}
# Autodesk's Character Generator, as in the VALID library. Its sides are the face's own.
_AUTODESK = {
    "MouthOpen": ("jawOpen", 2.0),
    "JawFront": ("jawForward", 1.0),
    "Kiss": ("mouthPucker", 0.8),
    "Chin": ("mouthShrugLower", 0.6),
    "?jaw": ("jaw?", 0.6),
    "?eyeClose": ("eyeBlink?", 1.0),
    "?eyeOpen": ("eyeWide?", 0.7),
    "?lowLid": ("eyeSquint?", 0.6),
    "?smileClose": ("mouthSmile?", 1.0),
    "?mouthSad": ("mouthFrown?", 0.7),
    "?lipUp": ("mouthUpperUp?", 0.7),
    "?lipDown": ("mouthLowerDown?", 0.7),
    "?lipSide": ("mouth?", 0.6),
    "?blow": ("cheekPuff", 1.0),
    "?disgust": ("noseSneer?", 0.6),
    "?browUp": ("browInnerUp", 1.0),
    "??browUp": ("browOuterUp?", 1.0),
    "?browDown": ("browDown?", 1.0),
}
_OTHER_SPELLINGS = {
    spelling.lower(): (preset, 1.0)
    for preset, spellings in _VROID_OCULUS_VRCHAT_MMD.items()
    for spelling in (preset, *spellings.split())
} | {
    f"{spelling.replace('?', side[0])}_h".lower(): (name.replace("?", side), weight)
    for spelling, (name, weight) in _AUTODESK.items()
    for side in ("Left", "Right")
}
_OTHER_SPELLINGS |= {
    f"{name}{side}".lower(): (name, 1.0)
    for name in IN_HALVES
    for side in ("Left", "Right", "_L", "_R")
}


def map_morph_names(document: Document) -> dict[str, Expression]:
    """By the names of blend shapes and presets. A VRM's expressions override target names."""
    found: dict[str, Expression] = {}
    for mesh, target, name in target_names(document):
        if meaning := _meaning(name[:200]):
            morph = found.setdefault(meaning[0], Expression()).morph
            # A mesh may have one shape under several naming schemes: drive only the first.
            if meaning[0] in IN_HALVES or all(other != mesh for other, _ in morph):
                morph[mesh, target] = meaning[1]
    for name, expression in read_expressions(document).items():
        shape = blend_shape_named(name)
        found[name if shape is None else BLEND_SHAPES[shape]] = expression
    return {name: found[name] for name in _DRIVABLE if name in found}


def driven_expressions(working: Collection[str]) -> list[str]:
    """Those of `working` to drive: all but the presets whose blend shape also works."""
    idle = [name for shape, names in FALLBACK_PRESETS.items() if shape in working for name in names]
    return [name for name in working if name not in idle]


def is_from_vroid(document: Document) -> bool:
    """Its textures are painted for toon shading, which a conversion from VRM loses."""
    return any("Fcl_" in name for _, _, name in target_names(document))


def _meaning(name: str) -> tuple[str, float] | None:
    if (shape := blend_shape_named(name)) is not None:
        return BLEND_SHAPES[shape], 1.0
    return _OTHER_SPELLINGS.get(re.sub(r"^.*(?:[.:](?:t_)?|(?=fcl_))", "", name.lower()))
