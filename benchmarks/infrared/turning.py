"""Heads turned through ±30°, whose true pose is known because they are drawn."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import facewire
from benchmarks.infrared.films import simulated_clips
from benchmarks.infrared.scores import score_tracking
from benchmarks.infrared.tables import pool
from benchmarks.report import print_table
from benchmarks.turning import FPS, SIZE, true_states
from receiver.animation.parameters import AnimationParameters
from receiver.avatars.head import Head
from receiver.renderers.software import SoftwareRenderer
from sender.enrolment.segmentation import PersonSegmenter
from sender.simulators.infrared.rig import InfraredConditions
from sender.sources.frame import Frame
from sender.trackers.webcam.models import models_folder
from shared.arrays import Floats, Picture
from shared.pose import Pose
from tools.jets.portraits import AnimatedPortrait
from tools.london_set import people

_SWEEP = 30 * np.sin(np.linspace(0, 2 * np.pi, 40, endpoint=False))
ANGLES = np.concatenate([np.outer(_SWEEP, axis) for axis in np.eye(3)[:2]])
"""One sweep in yaw, and then one in pitch."""


def _portrait(picture: Picture) -> Iterator[Frame]:
    portrait = AnimatedPortrait(picture, PersonSegmenter(models_folder()))
    backdrop = np.full((*SIZE[::-1], 3), 120, np.uint8)
    for number, (yaw, pitch, _) in enumerate(ANGLES):
        face = portrait.acting(AnimationParameters(), Pose(yaw, pitch, 0, 320, 185, 130), SIZE)
        yield Frame(number / FPS, portrait.draw(face, backdrop))


def _errors(output: Path, person: tuple[str, Picture | None]) -> Floats:
    """Frames × errors: of three angles, the points, and the angles less their error at rest.

    A picture of None selects the built-in head.
    """
    name, picture = person
    if picture is None:
        head, renderer = Head(), SoftwareRenderer()
        motion = [AnimationParameters(angles=angles) for angles in ANGLES]
        true = np.array(
            [(s.pose.yaw, s.pose.pitch, s.pose.roll) for s in true_states(head, motion)]
        )
        frames: Iterator[Frame] = (
            Frame(number / FPS, renderer.draw(head.scene(parameters), SIZE))
            for number, parameters in enumerate(motion)
        )
    else:
        true, frames = ANGLES, _portrait(picture)
    clip = simulated_clips(name, frames, {"turning": InfraredConditions()}, output / "infrared")[
        "turning"
    ]
    poses = [
        (s.pose.yaw, s.pose.pitch, s.pose.roll) if s.found else (np.nan,) * 3
        for s in facewire.faces(clip.video, tracker="infrared")
    ]
    errors = poses - true
    unbiased = errors - errors[~ANGLES.round(6).any(axis=1)].mean(axis=0)
    return np.column_stack(
        [np.abs(errors), score_tracking(clip, "infrared").errors, np.abs(unbiased)]
    )


def turning(stills: Path, output: Path) -> None:
    unseen = [(f"still{n}", each.neutral) for n, each in enumerate(people(stills)) if each.held_out]
    with pool() as workers:
        head, *portraits = workers.map(partial(_errors, output), [("head", None), *unseen])
    rows = []
    for label, errors in {
        f"{len(portraits)} held-out portraits": np.concatenate(portraits),
        "the built-in head": head,
    }.items():
        angles = errors[:, :3]
        rows.append(
            (
                label,
                f"{np.isfinite(errors[:, 0]).mean():.1%}",
                " / ".join(f"{each:.1f}°" for each in np.nanmean(angles, axis=0)),
                f"{(angles.max(axis=1) <= 5).mean():.0%}",
                f"{np.nanmax(angles):.1f}°",
                " / ".join(f"{each:.1f}°" for each in np.nanmean(errors[:, 4:], axis=0)),
                f"{np.nanmean(errors[:, 3]):.1f}%",
            )
        )
    header = ["found", "mean error", "all within 5°", "largest", "less the error at rest", "points"]
    print_table(["heads", *header], rows)
