"""Scores a tracker's output against a simulated clip's ground truth."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

import facewire
from benchmarks.infrared.films import InfraredClip
from shared.arrays import Floats, Mask
from shared.points import IRISES, POINT

OPEN_CLOSURE = 0.3
NEAR_PIXELS = 1.5
BLINK_START_CLOSURE = 0.7
BLINK_END_CLOSURE = 0.4
"""Hysteresis thresholds on the mean closure of both eyes."""
BLINK_TOLERANCE_FRAMES = 2
RECOVERED_ERROR_PERCENT = 6.0
"""Of the outer eye span."""
ANGLES = "yaw", "pitch", "roll"


@dataclass(frozen=True)
class InfraredScores:
    """Frames in which a hand covers any point count toward `recoveries` alone."""

    found: Mask
    pupils: Mask
    """For each open eye: whether its pupil was placed near enough. A lost face is a miss."""
    unhidden: Mask
    """For each open eye: whether half of its pupil or more could be seen."""
    blinks: tuple[int, int, int]
    """Found, true, and reported."""
    errors: Floats
    """The mean over the 22 points, for each frame, in percent of the outer eye span."""
    angles: Floats
    gaze: Floats
    mouth: float
    """The correlation of the lip gap with the true one."""
    recoveries: list[float]


def score_tracking(clip: InfraredClip, tracker: str) -> InfraredScores:
    truth, states = clip.truth(), list(facewire.faces(clip.video, tracker=tracker))

    def ours(*names: str) -> Floats:
        rows = [[getattr(s.pose if n in ANGLES else s, n) for n in names] for s in states]
        return np.where(found[:, None], np.array(rows, float), np.nan)

    def true(*names: str) -> Floats:
        return np.column_stack([truth[name] for name in names])

    found = np.array([state.found for state in states])
    misses = np.linalg.norm([state.points for state in states] - truth["points"], axis=2)
    corners = truth["points"][:, [POINT["eye_right_outer"], POINT["eye_left_outer"]]]
    spans = np.linalg.norm(corners[:, 0] - corners[:, 1], axis=1)
    errors = np.where(found, 100 * misses.mean(axis=1) / spans, np.nan)
    clear = (truth["found"] > 0) & (truth["covered"] == 0)
    closures = "closure_right", "closure_left"
    is_open = (true(*closures) < OPEN_CLOSURE) & clear[:, None]
    gaps = np.column_stack([ours("lip_gap"), true("lip_gap")])[clear & found]
    return InfraredScores(
        found=found[clear],
        pupils=(misses[:, IRISES] <= NEAR_PIXELS)[is_open],
        unhidden=true("pupil_right_shown", "pupil_left_shown")[is_open] >= 0.5,
        blinks=matched(*(blinks(each(*closures).mean(axis=1) * clear) for each in (ours, true))),
        errors=errors[clear],
        angles=np.abs(ours(*ANGLES) - true(*ANGLES))[clear],
        gaze=np.hypot(*(ours("gaze_yaw", "gaze_pitch") - true("gaze_yaw", "gaze_pitch")).T)[
            is_open.all(axis=1)
        ],
        mouth=float(np.corrcoef(gaps.T)[0, 1]) if np.ptp(gaps, axis=0).all() else np.nan,
        recoveries=recoveries(truth["time"], truth["covered"], errors),
    )


def blinks(closure: Floats) -> list[tuple[int, int]]:
    """The first and last frame of each."""
    found, start = [], None
    for number, value in enumerate([*np.nan_to_num(closure), 0.0]):
        if start is None and value > BLINK_START_CLOSURE:
            start = number
        elif start is not None and value < BLINK_END_CLOSURE:
            found.append((start, number - 1))
            start = None
    return found


def matched(
    reported: Sequence[tuple[int, int]], true: Sequence[tuple[int, int]]
) -> tuple[int, int, int]:
    """Each reported blink may stand for one true blink."""
    unused = list(reported)
    for first, last in true:
        near = [
            (a, b)
            for a, b in unused
            if a <= last + BLINK_TOLERANCE_FRAMES and b >= first - BLINK_TOLERANCE_FRAMES
        ]
        if near:
            unused.remove(near[0])
    return len(reported) - len(unused), len(true), len(reported)


def recoveries(times: Floats, covered: Floats, errors: Floats) -> list[float]:
    """Seconds from the end of each occlusion until the error is back under the threshold."""
    good = np.flatnonzero(errors < RECOVERED_ERROR_PERCENT)
    return [
        float(times[good[good >= left][0]] - times[left]) if (good >= left).any() else float("inf")
        for left in np.flatnonzero((covered[:-1] > 0) & (covered[1:] == 0)) + 1
    ]
