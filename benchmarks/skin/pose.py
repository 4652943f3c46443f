"""The head's pose against drawn truth: through ±30°, and after a hand has passed."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from benchmarks.report import print_table
from benchmarks.skin.films import (
    SWEEPS,
    RenderedHeadClip,
    behind_a_hand,
    of_built_in_head,
    of_portrait,
)
from benchmarks.turning import FPS
from receiver.avatars.head import Head as BuiltInHead
from sender.enrolment.segmentation import PersonSegmenter
from sender.simulators.infrared.occluders import (
    HAND_HOLD_SECONDS,
    HAND_MOVE_SECONDS,
    HAND_START_SECONDS,
)
from sender.trackers.skin.detection.colour import grey_exposure
from sender.trackers.skin.head import CylinderHeadTracker
from sender.trackers.skin.tracker import SkinTracker
from sender.trackers.webcam.models import models_folder
from sender.trackers.webcam.tracker import WebcamTracker
from shared.arrays import Floats
from shared.face import LOW_CONFIDENCE, FaceState
from shared.pose import Pose
from tools.jets.portraits import AnimatedPortrait
from tools.london_set import people

HAND_GONE_FRAME = round(FPS * (HAND_START_SECONDS + HAND_HOLD_SECONDS + 2 * HAND_MOVE_SECONDS))
TURN_AWAY = np.outer(np.interp(np.arange(HAND_GONE_FRAME + 30), (40, 60), (0, 1)), (15, -5, 5))
"""The head moves while it is hidden."""


def angle_errors(poses: Iterable[Pose | None], clip: RenderedHeadClip) -> Floats:
    """Frames × yaw, pitch and roll; not a number where there is no pose."""
    seen = [(each.yaw, each.pitch, each.roll) if each else (np.nan,) * 3 for each in poses]
    true = [(each.pose.yaw, each.pose.pitch, each.pose.roll) for each in clip.truth]
    return np.asarray(np.subtract(seen, true))


def poses_of(states: Iterable[FaceState]) -> list[Pose | None]:
    return [state.pose if state.found else None for state in states]


def cylinder_alone(clip: RenderedHeadClip, *, renewed: bool = True) -> Iterator[Pose]:
    """As in the paper: given the first pose, and with no correction from feature points."""
    exposures = [grey_exposure(frame.picture) for frame in clip.frames]
    head = CylinderHeadTracker(exposures[0], clip.truth[0].pose)
    for exposure in exposures:
        yield head.settle(head.follow(exposure), float(renewed), 0.0)


def _portraits(stills: Path) -> list[AnimatedPortrait]:
    segmenter = PersonSegmenter(models_folder())
    return [
        AnimatedPortrait(person.neutral, segmenter) for person in people(stills) if person.held_out
    ]


def turning(stills: Path) -> None:
    errors: dict[tuple[str, str], list[Floats]] = {}
    for portrait in [*_portraits(stills), None]:
        clip = (
            of_portrait(portrait, SWEEPS) if portrait else of_built_in_head(BuiltInHead(), SWEEPS)
        )
        ways: dict[str, Iterable[Pose | None]] = {
            "`--tracker skin`": poses_of(map(SkinTracker().track, clip.frames)),
            "cylinder alone, dynamic template": cylinder_alone(clip),
            "cylinder alone, first template": cylinder_alone(clip, renewed=False),
        }
        if portrait is None:
            ways["`--tracker webcam`"] = poses_of(map(WebcamTracker().track, clip.frames))
        for way, poses in ways.items():
            heads = "held-out portraits" if portrait else "built-in head"
            errors.setdefault((heads, way), []).append(angle_errors(poses, clip))
    header = ["found", "mean error", "all within 5°", "largest", "less the first frame's error"]
    rows = [(*key, *_summary(np.array(each))) for key, each in errors.items()]
    print_table(["heads", "by", *header], rows)


def _summary(errors: Floats) -> list[str]:
    """`errors` are clips × frames × angles."""
    sizes = np.abs(errors).reshape(-1, 3)
    changes = np.abs(errors - errors[:, :1]).reshape(-1, 3)
    return [
        f"{np.isfinite(sizes[:, 0]).mean():.1%}",
        " / ".join(f"{each:.1f}°" for each in np.nanmean(sizes, axis=0)),
        f"{(sizes.max(axis=1) <= 5).mean():.0%}",
        f"{np.nanmax(sizes):.1f}°",
        " / ".join(f"{each:.1f}°" for each in np.nanmean(changes, axis=0)),
    ]


def hand(stills: Path) -> None:
    """Recovered: from then on, the pose is within 5° and the points within 6% of the truth."""
    delays, falsely_trusted, alone = [], [], []
    for portrait in _portraits(stills):
        clip = behind_a_hand(of_portrait(portrait, TURN_AWAY))
        states = list(map(SkinTracker().track, clip.frames))
        misses = np.array(
            [
                np.linalg.norm(state.points - true.points, axis=1) / true.pose.scale
                for state, true in zip(states, clip.truth, strict=True)
            ]
        )
        turned_right = np.abs(angle_errors(poses_of(states), clip)).max(axis=1) <= 5
        wrong = np.flatnonzero(~(turned_right & (misses.mean(axis=1) <= 0.06))[HAND_GONE_FRAME:])
        delays.append((wrong[-1] + 1) / FPS if len(wrong) else 0.0)
        trusted = np.array([state.confidence for state in states]) >= LOW_CONFIDENCE
        falsely_trusted.append(
            (trusted & (misses > 0.15))[round(FPS * HAND_START_SECONDS) : HAND_GONE_FRAME].mean()
        )
        alone.append(np.abs(angle_errors(cylinder_alone(clip), clip)[-1]).max() <= 5)
    recovered = [delay for delay in delays if delay < 1]
    row = (
        f"{len(recovered)} of {len(delays)}",
        f"{max(recovered, default=np.nan):.2f} s",
        f"{np.mean(falsely_trusted):.1%}",
        f"{sum(alone)} of {len(alone)}",
    )
    header = ["recovered", "slowest", "points trusted but 15% off", "cylinder alone recovered"]
    print_table(header, [row])
