"""VRM's preset expressions, by their names in version 1.0, to and from blend shapes."""

from collections.abc import Mapping

import numpy as np

from shared.arrays import Floats, clamp
from shared.shapes.arkit import BLEND_SHAPES, weights_of

OLD_NAMES = {
    "aa": "A",
    "ih": "I",
    "ou": "U",
    "ee": "E",
    "oh": "O",
    "blink": "Blink",
    "blinkLeft": "Blink_L",
    "blinkRight": "Blink_R",
    "happy": "Joy",
    "angry": "Angry",
    "sad": "Sorrow",
    "relaxed": "Fun",
    "lookUp": "LookUp",
    "lookDown": "LookDown",
    "lookLeft": "LookLeft",
    "lookRight": "LookRight",
    "neutral": "Neutral",
}
"""As VRM 0.x spells them. It has no `surprised`."""

_AS_SHAPES = {
    "aa": {"jawOpen": 0.67},
    "ih": {"jawOpen": 0.1, "mouthStretch": 0.5, "mouthUpperUp": 0.4, "mouthLowerDown": 0.5},
    "ou": {"jawOpen": 0.1, "mouthPucker": 0.8, "mouthFunnel": 0.2},
    "ee": {"jawOpen": 0.3, "mouthStretch": 0.7, "mouthUpperUp": 0.2, "mouthLowerDown": 0.3},
    "oh": {"jawOpen": 0.5, "mouthPucker": 0.5, "mouthFunnel": 0.5},
    "blink": {"eyeBlink": 1.0},
    "blinkLeft": {"eyeBlinkLeft": 1.0},
    "blinkRight": {"eyeBlinkRight": 1.0},
    "happy": {"mouthSmile": 1.0, "cheekSquint": 0.5, "eyeSquint": 0.4},
    "angry": {"browDown": 1.0, "noseSneer": 0.3, "mouthFrown": 0.3},
    "sad": {"browInnerUp": 0.7, "mouthFrown": 0.8},
    "relaxed": {"mouthSmile": 0.5, "eyeSquint": 0.2},
    "surprised": {"browInnerUp": 0.9, "browOuterUp": 0.9, "eyeWide": 0.8},
    "lookUp": {"eyeLookUp": 1.0},
    "lookDown": {"eyeLookDown": 1.0},
    "lookLeft": {"eyeLookOutLeft": 1.0, "eyeLookInRight": 1.0},
    "lookRight": {"eyeLookInLeft": 1.0, "eyeLookOutRight": 1.0},
}
_MATRIX = np.array([weights_of(shapes) for shapes in _AS_SHAPES.values()])
_BY_LETTERS = {
    spelling.lower(): name for name in _AS_SHAPES for spelling in (name, OLD_NAMES.get(name, name))
}


def preset_named(name: str) -> str | None:
    """Knows the names of both versions, in any case. `neutral` moves nothing, and gives None."""
    return _BY_LETTERS.get(name.lower())


def shapes_of(presets: Mapping[str, float]) -> Floats:
    """The 52 weights that look most like these presets."""
    weights: Floats = np.array([presets.get(name, 0.0) for name in _AS_SHAPES]) @ _MATRIX
    return np.clip(weights, 0, 1)


def presets_of(weights: Floats) -> dict[str, float]:
    """Vowels, blinks and moods. `blink` holds what both eyes share; gaze is left to the caller."""
    shape = dict(zip(BLEND_SHAPES, weights.tolist(), strict=True))

    def both(name: str) -> float:
        return float(shape[f"{name}Left"] + shape[f"{name}Right"]) / 2

    opening = clamp(1.5 * (shape["jawOpen"] - shape["mouthClose"]), 0, 1)
    rounding = clamp(shape["mouthPucker"] + shape["mouthFunnel"], 0, 1)
    smile = both("mouthSmile")
    spread = clamp(smile + both("mouthStretch"), 0, 1) * (1 - rounding)
    teeth = clamp(both("mouthUpperUp") + both("mouthLowerDown"), 0, 1)
    blink = min(shape["eyeBlinkLeft"], shape["eyeBlinkRight"])
    return {
        "aa": opening * (1 - rounding) * (1 - spread),
        "ih": (1 - opening) * spread * teeth,
        "ou": (1 - opening) * rounding,
        "ee": opening * spread,
        "oh": opening * rounding,
        "blink": blink,
        "blinkLeft": shape["eyeBlinkLeft"] - blink,
        "blinkRight": shape["eyeBlinkRight"] - blink,
        # A mood moves the whole face, lids too, so only a clear one is shown, and gently.
        "happy": 0.4 * clamp((smile - 0.3) / 0.7, 0, 1),
        "angry": 0.6 * clamp((both("browDown") - 0.3) / 0.7, 0, 1) * (1 - smile),
        "surprised": 0.4 * clamp((both("browOuterUp") - 0.3) / 0.7, 0, 1),
    }
