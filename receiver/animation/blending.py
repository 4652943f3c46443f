"""Animation parameters as the 52 ARKit blend shapes."""

import numpy as np

from receiver.animation.parameters import AnimationParameters
from shared.arrays import Floats
from shared.points import POINT
from shared.shapes.arkit import BLEND_SHAPE, BLEND_SHAPES

FULL_LOOK_DEGREES = 35.0


def blend_shapes(parameters: AnimationParameters) -> Floats:
    """Weights from 0 to 1, in the order of `BLEND_SHAPES`."""
    weights = np.zeros(len(BLEND_SHAPES))
    offsets, (yaw, pitch) = parameters.offsets, parameters.gaze / FULL_LOOK_DEGREES
    weights[BLEND_SHAPE["jawOpen"]] = parameters.lip_gap / 0.35
    for side, closure, outward in zip(("right", "left"), parameters.closure, (-1, 1), strict=True):
        x, y = offsets[POINT[f"mouth_{side}"]]
        brow = offsets[POINT[f"brow_{side}_outer"], 1]
        sided = {
            "eyeBlink": closure,
            "eyeLookOut": outward * yaw,
            "eyeLookIn": -outward * yaw,
            "eyeLookUp": pitch,
            "eyeLookDown": -pitch,
            "mouthSmile": (outward * x + y) / 0.18,
            "browOuterUp": brow / 0.08,
            "browDown": -brow / 0.05,
        }
        for name, weight in sided.items():
            weights[BLEND_SHAPE[name + side.title()]] = weight
    return np.clip(weights, 0, 1)
