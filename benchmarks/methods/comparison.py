"""Every tracker and every deformer, on the same clips."""

import os
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path
from time import process_time
from unittest.mock import patch

import numpy as np

import facewire
from benchmarks.mirrors.films import run_clip
from benchmarks.report import face_clips, print_table
from receiver.animation.choice import DEFORMERS
from receiver.animation.parameters import REST, AnimationParameters
from receiver.animation.retargeting import Retargeter
from receiver.avatars.head import Head
from sender.sources.lighting import replace_unlit_frames
from sender.sources.opening import open_source
from sender.trackers import make_tracker
from shared.arrays import Floats
from shared.face import FaceState
from shared.points import BROWS, POINT, POINT_COUNT, POINT_NAMES

SECONDS = 8.0
PAPERS = {
    "infrared": "real time, to ±30°",
    "skin": "10 frames/s, with `rbf`",
    "templates": "over 5 frames/s, with `muscles`",
    "mirrors": "1.95 mm RMS on a dummy",
}
CORNERS = [POINT["mouth_right"], POINT["mouth_left"]]


@dataclass(frozen=True)
class TrackerRun:
    faces: list[FaceState]
    true_points: Floats
    seconds: float


def _tracked(
    video: Path, tracker: str, truth: Floats | None = None, file: Path | None = None
) -> TrackerRun:
    track, faces, spent = make_tracker(tracker, None, file).track, [], 0.0
    with closing(open_source(str(video))) as source:
        for frame in takewhile(
            lambda each: each.time < SECONDS, replace_unlit_frames(source.frames())
        ):
            began = process_time()
            faces.append(track(frame))
            spent += process_time() - began
    return TrackerRun(
        faces, np.array([each.points for each in faces]) if truth is None else truth, spent
    )


def _every_tracker(clip: Path, output: Path) -> dict[str, TrackerRun]:
    webcam = _tracked(clip, "webcam")
    templates, half = output / f"{clip.stem}.fwt", webcam.faces[len(webcam.faces) // 2].time
    with patch.dict(os.environ, FACEWIRE_DATA=str(output)):  # training keeps a copy there
        facewire.train(clip, templates, seconds=half, force=True)
    infrared_clip = output / f"{clip.stem}-infrared.mkv"
    table = facewire.simulate_infrared(clip, infrared_clip, seconds=SECONDS, force=True).truth
    columns = np.genfromtxt(table, delimiter=",", names=True)
    lit = np.array([[columns[f"{name}_{axis}"] for name in POINT_NAMES] for axis in "xy"]).T
    dots = run_clip(clip, output, seconds=SECONDS)
    return {
        "webcam": webcam,
        "infrared": _tracked(infrared_clip, "infrared", lit),
        "skin": _tracked(clip, "skin", webcam.true_points),
        "templates": _tracked(clip, "templates", webcam.true_points, templates),
        "mirrors": TrackerRun(
            dots.tracked, np.array([f.points for f in dots.truth]), dots.tracking_seconds
        ),
    }


def _moves(faces: list[FaceState]) -> list[AnimationParameters]:
    return [each or REST for each in map(Retargeter(), faces)]


def _input_signals(moves: AnimationParameters) -> list[float]:
    (right, left), brows = moves.offsets[CORNERS, 0], moves.offsets[BROWS, 1].mean()
    return [moves.lip_gap, left - right, brows, -moves.closure.mean()]


def _output_signals(head: Head) -> Callable[[AnimationParameters], list[float]]:
    rig = head.rig

    def measure(moves: AnimationParameters) -> list[float]:
        x, y, _ = head.deformer.express(moves).T
        lips, lids = (y[arcs[..., arcs.shape[-1] // 2]] for arcs in (rig.lips_inside, rig.lids))
        right, left = x[rig.points[CORNERS]]
        return [lips[0] - lips[1], left - right, y[rig.points[BROWS]].mean(), -np.diff(lids).mean()]

    return measure


def comparison(clips: Path, output: Path) -> None:
    runs = [_every_tracker(clip, output) for clip in face_clips(clips)]
    pairs = [(tracker, "regions") for tracker in runs[0]]
    pairs += [("webcam", deform) for deform in DEFORMERS if deform != "regions"]
    header = ["tracker", "deformer", "found", "points", "lip gap", "mouth width", "brows", "lids"]
    print_table(
        [*header, "tracking, ms", "deforming, ms", "its paper"],
        (_row(runs, tracker, deform) for tracker, deform in pairs),
    )


def _row(runs: list[dict[str, TrackerRun]], tracker: str, deform: str) -> list[str]:
    """Over each clip's second half, which the templates were not trained on."""
    measure, deforming = _output_signals(Head(deform)), 0.0
    found, errors, asked, shown = [], [], [], []
    for run in runs:
        ours = run[tracker]
        count = min(len(ours.faces), len(ours.true_points), len(run["webcam"].faces))
        late = slice(count // 2, count)
        for face, truth in zip(ours.faces[late], ours.true_points[late], strict=True):
            found.append(face.found)
            if face.found:
                span = np.linalg.norm(
                    truth[POINT["eye_left_outer"]] - truth[POINT["eye_right_outer"]]
                )
                errors.append(
                    np.linalg.norm(face.points - truth, axis=1).sum() / POINT_COUNT / span
                )
        asked += [_input_signals(each) for each in _moves(run["webcam"].faces)[late]]
        moves, began = _moves(ours.faces)[late], process_time()
        shown += [measure(each) for each in moves]
        deforming += process_time() - began
    matches = (
        np.corrcoef(*each)[0, 1]
        for each in zip(np.transpose(asked), np.transpose(shown), strict=True)
    )
    tracking = sum(run[tracker].seconds for run in runs) / sum(
        len(run[tracker].faces) for run in runs
    )
    return [
        tracker,
        deform,
        f"{np.mean(found):.1%}",
        "the reference" if tracker == "webcam" else f"{np.nanmean(errors):.1%}",
        *(f"{each:.2f}" for each in matches),
        f"{1000 * tracking:.1f}",
        f"{1000 * deforming / len(found):.2f}",
        PAPERS.get(tracker, ""),
    ]
