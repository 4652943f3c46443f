"""The mirror tracker against ground truth: on a still dummy, in motion, and degraded."""

from collections.abc import Iterable, Sequence
from itertools import islice
from pathlib import Path

import numpy as np

from benchmarks.mirrors.films import USUAL, MirrorRun, run, run_clip
from benchmarks.mirrors.scores import rms, score
from benchmarks.report import face_clips, print_table
from facewire.jobs.mirrors.synthetic_motion import synthetic_motion
from sender.simulators.mirrors.optics import CameraDefects
from shared.arrays import Floats
from shared.face import FaceState

FIRST_SEED = 100
"""The tracker's thresholds were chosen on seeds below 10."""
PAPER_MAX_ERROR_MM = 2.94
DUMMIES = 8
DUMMY_FRAMES = 8
LONG_FRAMES = 1000
DEGRADED_FRAMES = 180
CLIP_SECONDS = 8.0
DEGRADATIONS = {
    "a hand": (USUAL, True),
    "noise 10": (CameraDefects(noise=10), False),
    "blur 1.2": (CameraDefects(blur=1.2), False),
}
MARKER_COLUMNS = [
    "found",
    "in two views or three",
    "their RMS, worst (mm)",
    "all markers' RMS, worst (mm)",
    f"over {PAPER_MAX_ERROR_MM} mm",
    "RMS, not aligned (mm)",
    "swapped",
]
FACE_COLUMNS = ["points (% of span)", "yaw, pitch, roll (°)", "frames/s; with decoding"]


def accuracy(clips: Path, output: Path) -> None:
    def rows() -> Iterable[Sequence[str]]:
        still = list(islice(synthetic_motion(), DUMMY_FRAMES))
        seeds = range(FIRST_SEED, FIRST_SEED + DUMMIES)
        yield _row(f"{DUMMIES} still dummies", [run(f"dummy-{n}", still, output, n) for n in seeds])
        long = run("long", islice(synthetic_motion(), LONG_FRAMES), output, FIRST_SEED)
        yield _row("built-in performance", [long])
        for name, (defects, hand) in DEGRADATIONS.items():
            faces = islice(synthetic_motion(), DEGRADED_FRAMES)
            degraded = run(name.replace(" ", "-"), faces, output, FIRST_SEED + 1, defects, hand)
            yield _row(f"with {name}", [degraded])
        runs = []
        for seed, clip in enumerate(face_clips(clips), FIRST_SEED):
            runs.append(run_clip(clip, output, seed, CLIP_SECONDS))
            yield _row(clip.stem, runs[-1:])
        yield _row("all clips", runs)

    print_table(["film", *MARKER_COLUMNS, *FACE_COLUMNS], rows())


def _row(name: str, runs: list[MirrorRun]) -> list[str]:
    frames = sum(len(each.tracked) for each in runs)
    faces = [
        (ours, true)
        for each in runs
        for ours, true in zip(each.tracked, each.truth, strict=True)
        if ours.found and true.found
    ]
    if not faces:
        return [name, f"0 of {frames}"]
    scores = [score(each) for each in runs if any(face.found for face in each.tracked)]
    errors, from_lens, views, swapped = (
        np.concatenate([getattr(each, part) for each in scores])
        for part in ("errors", "from_lens", "views", "swapped")
    )
    paired = errors[views > 1]
    points = [np.hypot(*(ours.points - true.points).T) / true.pose.scale for ours, true in faces]
    angles = np.abs([_angles(ours) - _angles(true) for ours, true in faces]).mean(axis=0)
    alone, whole = np.sum([(each.tracking_seconds, each.all_seconds) for each in runs], axis=0)
    return [
        name,
        f"{len(faces)} of {frames}",
        f"{paired.size / errors.size:.1%}",
        f"{rms(paired):.2f}, {paired.max():.2f}",
        f"{rms(errors):.2f}, {errors.max():.2f}",
        f"{(errors > PAPER_MAX_ERROR_MM).mean():.2%}",
        f"{rms(from_lens):.2f}",
        str(swapped.sum()),
        f"{100 * np.mean(points):.1f}",
        ", ".join(f"{each:.1f}" for each in angles),
        f"{frames / alone:.0f}; {frames / whole:.0f}",
    ]


def _angles(face: FaceState) -> Floats:
    return np.array([face.pose.yaw, face.pose.pitch, face.pose.roll])
