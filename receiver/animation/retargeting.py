"""From motion parameters to animation parameters: sections 3.1 and 3.2 of Wei et al. (2004)."""

import math
from dataclasses import replace

import numpy as np

from receiver.animation.parameters import REST, AnimationParameters
from shared.arrays import Floats
from shared.face import LOW_CONFIDENCE, FaceState
from shared.points import GENERIC_FACE, IRISES, POINT
from shared.proportions import region_sizes

GENERIC_SIZES = region_sizes(GENERIC_FACE)
HOLD_SECONDS = 3.0
"""Time constant at which a low-confidence point, held at its last value, returns to rest."""
USUAL_POSITION_SECONDS = 8.0
"""Time constant of the average position in the picture, from which `shift` is measured."""
NEUTRAL_SECONDS = 0.3
"""Time constant that smooths the neutral face, whose updates arrive as steps."""


class Retargeter:
    """Turns one person's FaceStates into animation parameters, holding low-confidence points."""

    def __init__(self) -> None:
        self._last = REST
        self._time: float | None = None
        self._usual_position: Floats | None = None
        self._neutral: Floats | None = None

    def __call__(self, state: FaceState) -> AnimationParameters | None:
        if not state.found:
            self._last, self._usual_position, self._neutral = REST, None, None
            return None
        seconds = 0.0 if self._time is None else max(0.0, state.time - self._time)
        self._time = state.time
        pose, trusted = state.pose, state.confidence >= LOW_CONFIDENCE
        neutral = self._neutral = _eased(self._neutral, state.neutral, seconds / NEUTRAL_SECONDS)
        scaling = GENERIC_SIZES / np.maximum(region_sizes(neutral), GENERIC_SIZES / 2)
        frontal = pose.unproject(state.points, neutral)
        offsets = (frontal - neutral[:, :2]) * scaling  # equation 18, scaled region by region
        held, is_whole = REST, trusted.all()
        if not is_whole:
            held = self._last.toward(REST, -math.expm1(-seconds / HOLD_SECONDS))
            offsets = np.where(trusted[:, None], offsets, held.offsets)

        upper, lower = POINT["lip_upper"], POINT["lip_lower"]
        if not (trusted[upper] and trusted[lower]):
            lip_gap = held.lip_gap
        elif state.lip_gap is None:
            lip_gap = max(0.0, float(offsets[upper, 1] - offsets[lower, 1]))
        else:
            lip_gap = state.lip_gap * float(scaling[upper, 0])
        sees_iris = is_whole or trusted[IRISES].any()
        gaze = np.array([state.gaze_yaw, state.gaze_pitch]) if sees_iris else held.gaze
        self._last = AnimationParameters(
            offsets=offsets,
            angles=np.array([pose.yaw, pose.pitch, pose.roll]),
            shift=self._shift(state, seconds),
            gaze=gaze,
            closure=np.array([state.closure_right, state.closure_left]),
            lip_gap=lip_gap,
            face=replace(state, neutral=neutral),
            presence=1.0,
        )
        return self._last

    def _shift(self, state: FaceState, seconds: float) -> Floats:
        (width, height), pose = state.picture, state.pose
        x, y, scale = np.array([pose.x - width / 2, height / 2 - pose.y, pose.scale]) / max(
            width, height
        )
        place = np.array([x, y, math.log(scale)])
        self._usual_position = _eased(self._usual_position, place, seconds / USUAL_POSITION_SECONDS)
        shift: Floats = (place - self._usual_position) / (scale, scale, 1.0)
        return shift


def _eased(current: Floats | None, target: Floats, time_constants: float) -> Floats:
    return target if current is None else target + (current - target) * math.exp(-time_constants)
