"""Animation parameters as the 52 ARKit blend shapes.

Lengths are in eye spans. Each weight is a linear ramp, from a dead zone that hides tracking noise
up to 1 at a strong expression.
"""

from collections.abc import Sequence

import numpy as np

from receiver.animation.lip_sync import speaking
from receiver.animation.parameters import REST, AnimationParameters
from shared.arrays import Floats, clamp
from shared.points import MOUTH, POINT
from shared.shapes.arkit import weights_of, with_gaze
from shared.shapes.to_points import FULL_GAP

SIDES = ("Right", "Left")
SHUT_GAP = 0.008
"""Eye spans. Lips that touch are measured up to this far apart."""
CORNER_DROP = 0.35
"""The share of the lower lip's drop by which the mouth's corners follow it."""
LIP_TRAVEL = 0.07
"""Eye spans that a lip can move to bare the teeth while the jaw is still."""

Moves = Sequence[Sequence[float]]


def blend_shapes(parameters: AnimationParameters) -> Floats:
    """Weights from 0 to 1, in the order of `BLEND_SHAPES`. A tracker's own are preferred."""
    if parameters.face is None or parameters.face.blend_shapes is None:
        return _from_points(parameters)
    weights: Floats = parameters.face.blend_shapes * parameters.presence
    if parameters.has_voice:
        spoken = speaking(REST, parameters.speech * (1 - parameters.presence))
        weights = weights + _from_points(spoken)
    return np.clip(weights, 0, 1)


def _from_points(parameters: AnimationParameters) -> Floats:
    moves = parameters.offsets.tolist()
    shapes = _corners(moves)
    smile = (shapes["mouthSmileLeft"] + shapes["mouthSmileRight"]) / 2
    shapes |= _lips(moves, parameters.lip_gap, smile, shapes["mouthPucker"])
    shapes |= _brows_and_nose(moves, smile) | _lids(parameters.closure.tolist(), smile)
    return with_gaze(weights_of(shapes), parameters.gaze)


def _ramp(value: float, start: float, full: float) -> float:
    return clamp((value - start) / (full - start), 0.0, 1.0)


def _corners(moves: Moves) -> dict[str, float]:
    right, left = moves[POINT["mouth_right"]], moves[POINT["mouth_left"]]
    upper, lower = moves[POINT["lip_upper"]], moves[POINT["lip_lower"]]
    drop, widening = max(0.0, -lower[1]), (left[0] - right[0]) / 2
    aside, skew = sum(x for x, _ in moves[MOUTH]) / len(moves[MOUTH]), lower[0] - upper[0]
    # An opening jaw draws the corners in a little by itself.
    shapes = {"mouthPucker": _ramp(-widening - 0.06 * drop, 0.012, 0.07)}
    for side, (_, y), outward in zip(SIDES, (right, left), (-1, 1), strict=True):
        lift = y + CORNER_DROP * drop
        # A smile both widens and lifts. Either alone is a stretch, or puffed cheeks.
        smile = min(_ramp(1.3 * widening + 0.7 * lift, 0.025, 0.195), _ramp(lift, 0.0, 0.08))
        shapes |= {
            f"mouthSmile{side}": smile,
            f"cheekSquint{side}": smile / 2,
            f"mouthStretch{side}": _ramp(widening - 0.1 * smile, 0.015, 0.08),
            f"mouthFrown{side}": _ramp((upper[1] + lower[1]) / 2 - y, 0.014, 0.06),
            f"mouth{side}": _ramp(outward * aside, 0.02, 0.12),
            f"jaw{side}": _ramp(outward * skew, 0.015, 0.09),
        }
    return shapes


def _lips(moves: Moves, lip_gap: float, smile: float, pucker: float) -> dict[str, float]:
    """The gap is shared out among the shapes that part the lips, so that a shut mouth has none."""
    gap = max(0.0, lip_gap - SHUT_GAP)
    upper, lower = moves[POINT["lip_upper"]][1], moves[POINT["lip_lower"]][1]
    raised = clamp(upper - 0.01, 0.0, min(LIP_TRAVEL, gap / 2))
    lowered = min(LIP_TRAVEL * smile, (gap - raised) / 2)
    funnel = 0.6 * pucker * _ramp(gap, 0.01, 0.12)
    # Lips thin in a smile too.
    rolled = _ramp(lip_gap - (upper - lower) - 0.09 * smile, 0.03, 0.15) * _ramp(gap, 0.03, 0.0)
    shapes = {
        "jawOpen": (gap - raised - lowered - 0.05 * funnel) / FULL_GAP,
        "mouthFunnel": funnel,
        "mouthPucker": pucker - funnel / 3,
        "mouthLowerDown": lowered / LIP_TRAVEL,
        "mouthRollUpper": rolled,
        "mouthRollLower": rolled,
    }
    tilt = (moves[POINT["lip_upper_left"]][1] - moves[POINT["lip_upper_right"]][1]) / 2
    tilt = clamp(tilt, -raised, raised)
    shapes["mouthUpperUpLeft"] = (raised + tilt) / LIP_TRAVEL
    shapes["mouthUpperUpRight"] = (raised - tilt) / LIP_TRAVEL
    return shapes


def _brows_and_nose(moves: Moves, smile: float) -> dict[str, float]:
    inners = moves[POINT["brow_right_inner"]], moves[POINT["brow_left_inner"]]
    knit = (inners[0][0] - inners[1][0]) / 2
    shapes = {"browInnerUp": _ramp((inners[0][1] + inners[1][1]) / 2, 0.012, 0.065)}
    for side, (_, inner) in zip(SIDES, inners, strict=True):
        outer = moves[POINT[f"brow_{side.lower()}_outer"]][1]
        wing = moves[POINT[f"nose_{side.lower()}"]][1]
        # In a smile the brows seem to dip, and the nose's wings rise.
        lowered = knit / 2 - (inner + outer) / 2 - 0.03 * smile
        shapes[f"browDown{side}"] = _ramp(lowered, 0.01, 0.045)
        shapes[f"browOuterUp{side}"] = _ramp(outer, 0.012, 0.065)
        shapes[f"noseSneer{side}"] = _ramp(wing - 0.04 * smile, 0.015, 0.06)
    return shapes


def _lids(closure: Sequence[float], smile: float) -> dict[str, float]:
    shapes = {}
    for side, own, other in zip(SIDES, closure, closure[::-1], strict=True):
        # A wink narrows the open eye too, and a smile both: count that as a squint.
        by_cheek = max(_ramp(other - own, 0.25, 0.5), smile / 2) * _ramp(own, 0.8, 0.45)
        shapes[f"eyeBlink{side}"] = own * (1 - by_cheek)
        shapes[f"eyeSquint{side}"] = own * by_cheek
    return shapes
