"""VRM's preset expressions, by their names in version 1.0, to and from blend shapes."""

from shared.arrays import Floats, clamp
from shared.shapes.arkit import BLEND_SHAPES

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
