"""Closure from the pupil's ellipse, and gaze from pupil and glint."""

import numpy as np

from sender.trackers.features.model import ROW
from sender.trackers.infrared.eyes.pupils import Pupil
from sender.trackers.running_median import RunningMedian
from shared.arrays import Complexes, Floats, as_pairs, smoothstep
from shared.kalman import AdaptiveKalman
from shared.points import EYE_CORNERS, IRISES
from shared.pose import Pose

GLINT_LEVER = 4.2 / 90
"""In eye spans: the pupil lies 4.2 mm in front of the cornea's centre, whose image the glint is."""
EYEBALL_RADIUS_SPANS = 10.5 / 90
GAZE_NOISE_DEGREES = 2.0
USUAL_OPENING_SPANS = 0.105
OPEN_SHARE = 0.9
"""Of the person's usual opening: from here up, an eye is fully open."""
SHUT_SHARE = 0.35
"""From here down it is shut. The jet model leaves a slit when the lids meet."""
ROUND_AXIS_RATIO = 0.8
"""Of an uncovered pupil's ellipse."""
COVERED_AXIS_RATIO = 0.3
"""Of a pupil that the lid almost covers."""
TOUCHING_CLOSURE = 0.3
"""Closure, from 0 to 1, at which the lid reaches the pupil."""
COVERING_CLOSURE = 0.75
"""Closure at which it almost covers the pupil."""
_UPPER = [ROW["lid_right_upper"], ROW["lid_left_upper"]]
_LOWER = [ROW["lid_right_lower"], ROW["lid_left_lower"]]


class InfraredEyeEstimator:
    def __init__(self) -> None:
        self._usual_opening = RunningMedian(np.full(2, USUAL_OPENING_SPANS), reach=0.06)
        self._detection_rate = np.zeros(2)
        """How often each eye shows a bright pupil or a glint when its lids look open."""
        self._gaze_filter = AdaptiveKalman(np.array([0]))
        self._gaze: Floats = np.zeros(2)
        self._straight_ahead = RunningMedian(np.array([0.0, 0.03]), reach=0.04)

    def closure(
        self, pupils: list[Pupil], shape: Complexes, facing: float, seconds: float
    ) -> Floats:
        """Right and left, from 0 to 1. Without a bright pupil, it is read from the lids' points."""
        opening = (shape[_UPPER] - shape[_LOWER]).imag
        wide = float(smoothstep(0.04, 0.08, opening).min())
        usual = self._usual_opening.update(opening, facing * wide, seconds)
        lids = np.clip((OPEN_SHARE - opening / usual) / (OPEN_SHARE - SHUT_SHARE), 0, 1)
        closure = lids.copy()
        for side, pupil in enumerate(pupils):
            if pupil.outline:
                cut = np.clip(
                    (ROUND_AXIS_RATIO - pupil.outline.ratio)
                    / (ROUND_AXIS_RATIO - COVERED_AXIS_RATIO),
                    0,
                    1,
                )
                closure[side] = max(
                    cut * COVERING_CLOSURE, min(lids[side], TOUCHING_CLOSURE + 0.15 + cut)
                )
            elif pupil.glared and pupil.seen:
                closure[side] = min(lids[side], TOUCHING_CLOSURE)
            elif pupil.is_sure:
                closure[side] = min(lids[side], (TOUCHING_CLOSURE + COVERING_CLOSURE) / 2)
            elif not pupil.glared:
                sure = smoothstep(0.1, 0.4, lids[side]) * smoothstep(
                    0.5, 0.9, self._detection_rate[side]
                )
                closure[side] += (1 - closure[side]) * sure
            if lids[side] < TOUCHING_CLOSURE:
                self._detection_rate[side] += 0.1 * (pupil.is_sure - self._detection_rate[side])
        return closure

    def gaze(
        self, pupils: list[Pupil], shape: Complexes, visible: Floats, pose: Pose, seconds: float
    ) -> Floats:
        """Yaw and pitch within the head. With both eyes shut, the gaze stays."""
        if visible.max() == 0:
            return self._gaze
        by_glint = np.array([pupil.glint is not None for pupil in pupils]) * visible
        offset = visible @ (shape[IRISES] - shape[EYE_CORNERS].reshape(2, 2).mean(axis=1))
        in_socket = as_pairs(offset / visible.sum())
        if by_glint.any():
            lever = by_glint @ np.array([pupil.glint or 0 for pupil in pupils]) / by_glint.sum()
            aside = np.clip(as_pairs(lever.conj()) / (GLINT_LEVER * pose.scale), -0.7, 0.7)
            sines = (np.append(aside, np.sqrt(1 - aside @ aside)) @ pose.rotation)[:2]
            self._straight_ahead.update(in_socket - EYEBALL_RADIUS_SPANS * sines, 1.0, seconds)
        else:
            ahead = self._straight_ahead.update(in_socket, 0.02, seconds)
            sines = (in_socket - ahead) / EYEBALL_RADIUS_SPANS
        seen = np.degrees(np.arcsin(np.clip(sines, -0.7, 0.7)))
        steady = self._gaze_filter.update(seen[None], GAZE_NOISE_DEGREES, seconds)[0]
        self._gaze = self._gaze + (steady - self._gaze) * visible.max()
        return np.asarray(self._gaze)
