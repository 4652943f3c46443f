"""The templates tracker against rendered truth. No tested frame is from a training sequence."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.muscles import films
from benchmarks.muscles.trials import (
    TrainingRun,
    angles_of,
    controls_of,
    correlations,
    frames_of,
    tracked,
)
from benchmarks.report import print_table
from sender.sources.frame import Frame
from shared.arrays import Floats
from shared.muscles.anatomy import MUSCLES

COUNT = len(MUSCLES)
OCCLUSION_PERIOD_FRAMES = 45
OCCLUSION_FRAMES = 8


def activations(output: Path) -> None:
    script = films.performing(13, 40)
    test = films.film(script, output / "muscles-test.mp4")
    imitated = TrainingRun(
        films.film(films.imitating(11), output / "muscles-imitating.mp4"), output
    )
    free = TrainingRun(films.film(films.performing(12, 30, 8), output / "muscles-free.mp4"), output)
    wide = TrainingRun(films.film(films.performing(12, 30), output / "muscles-wide.mp4"), output)
    truth, rows, by_muscle = np.hstack([script.activations, script.eyes]), [], {}
    for name, training, method, more_views in (
        ("imitate, θ alone", imitated, "imitate", False),
        ("points", free, "points", True),
        ("flow", free, "flow", True),
        ("flow, turning as in the test", wide, "flow", True),
        ("imitate", imitated, "imitate", True),
    ):
        templates = training.templates(method, more_views=more_views)
        faces, speed = tracked(templates, frames_of(test))
        r = correlations(controls_of(faces), truth)
        by_muscle[name] = r[:COUNT]
        figures = r[:COUNT].mean(), r[:COUNT].min(), r[-2:].mean(), r[COUNT]
        costs = sum(training.views), f"{training.seconds:.0f}", f"{speed:.0f}"
        rows.append([name, *(f"{each:.2f}" for each in figures), (r[:COUNT] >= 0.9).sum(), *costs])
    header = "mean r", "worst r", "lids", "gaze yaw", "muscles at 0.9", "views", "training, s"
    print_table(["training", *header, "frames/s"], rows)
    print_table(
        ["muscle", *by_muscle],
        ([name, *(f"{r[n]:.2f}" for r in by_muscle.values())] for n, name in enumerate(MUSCLES)),
    )
    _movement(templates, output)


def regions(output: Path) -> None:
    """The paper's section 6: trained on full-face expressions, tested on new combinations."""
    training_clip = films.film(
        films.full_faces(21, 11, recombined=False), output / "muscles-full.mp4"
    )
    training, rows = TrainingRun(training_clip, output), []
    for name, decoupled in (("whole face", False), ("regions", True)):
        templates = training.templates("flow", decoupled=decoupled)
        row: list[object] = [name, sum(training.views)]
        for recombined in (False, True):
            script = films.full_faces(22, 13, recombined=recombined)
            video = films.film(script, output / f"muscles-recombined-{recombined}.mp4")
            ours = controls_of(tracked(templates, frames_of(video))[0])
            truth = np.hstack([script.activations, script.eyes])
            row.append(f"{correlations(ours, truth)[truth.std(axis=0) > 0].mean():.2f}")
        rows.append([*row, _wink(ours[:, -2:], truth[:, -2:])])
    print_table(["", "views", "r, seen faces", "r, new combinations", "wink: shut, open eye"], rows)


def _wink(ours: Floats, truth: Floats) -> str:
    winking = np.abs(truth[:, 0] - truth[:, 1]) > 0.75
    is_shut = truth[winking] > 0.5
    return f"{ours[winking][is_shut].mean():.2f}, {ours[winking][~is_shut].mean():.2f}"


def _movement(templates: Path, output: Path) -> None:
    rows = []
    for turn in (10, 20, 30):
        script = films.performing(30 + turn, 15, turn)
        video = films.film(script, output / f"muscles-turn-{turn}.mp4")
        faces, _ = tracked(templates, frames_of(video))
        found = np.array([face.found for face in faces])
        errors = (angles_of(faces) - script.angles)[found]
        r = correlations(controls_of(faces)[:, :COUNT], script.activations)
        moving = script.activations.std(axis=0) > 0
        offset = ", ".join(f"{each:.1f}" for each in errors.mean(axis=0))
        spread = ", ".join(f"{each:.1f}" for each in errors.std(axis=0))
        rows.append([f"±{turn}°", f"{found.mean():.0%}", f"{r[moving].mean():.2f}", offset, spread])
    print_table(["turning", "found", "mean r", "yaw, pitch, roll: offset", "spread"], rows)
    faces, speed = tracked(templates, _with_occlusions(output / "muscles-test.mp4"))
    found = np.array([face.found for face in faces])
    periods = found[: len(found) // OCCLUSION_PERIOD_FRAMES * OCCLUSION_PERIOD_FRAMES].reshape(
        -1, OCCLUSION_PERIOD_FRAMES
    )
    waits = [np.append(period[OCCLUSION_FRAMES:], True).argmax() / films.FPS for period in periods]
    false = int(periods[:, :OCCLUSION_FRAMES].sum())
    print_table(
        ["hidden, then elsewhere", "longest wait, s", "false faces", "frames/s"],
        [[f"{len(periods)} times", f"{max(waits):.2f}", false, f"{speed:.0f}"]],
    )


def _with_occlusions(video: Path) -> Iterator[Frame]:
    """The face disappears periodically, and returns at another place."""
    for number, frame in enumerate(frames_of(video)):
        period, within = divmod(number, OCCLUSION_PERIOD_FRAMES)
        picture = np.roll(frame.picture, 70 if period % 2 else -70, axis=1)
        if within < OCCLUSION_FRAMES:
            picture[:240] = picture[0, 0]  # the backdrop
        yield replace(frame, picture=picture)
