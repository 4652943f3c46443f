"""CPU time from a video frame to a FaceState, against MediaPipe, and optical flow's error."""

import time
from itertools import islice
from pathlib import Path

import numpy as np

from benchmarks.hard.bars import draw_bars
from benchmarks.hard.mediapipe_process import MediaPipe, mediapipe
from benchmarks.hard.scores import blinks, lengths, mean, point_jitter, points_of
from benchmarks.report import face_clips, print_table
from sender.sources.opening import open_source
from sender.trackers.webcam.tracker import WebcamTracker
from shared.arrays import Floats

MAX_FRAMES = 450
BATCH_FRAMES = 30
"""The trackers alternate in batches of this size, so that both run under the same load."""
HEADER = [
    "clip",
    "frames",
    "ours, ms",
    "MediaPipe, ms",
    "ratio",
    "network ran on",
    "network always, ms",
    "point difference",
    "jitter: ours / network always / MediaPipe",
    "blinks missed",
]


def trial(clip: Path, baseline: MediaPipe, every: int = 1) -> Floats:
    """The figures of `_row`. The first frame, which finds the face, is not timed."""
    frames = islice(open_source(str(clip)).frames(), 0, MAX_FRAMES, every)
    trackers, first = (WebcamTracker(), WebcamTracker(flows=False)), next(frames)
    states = [[tracker.track(first)] for tracker in trackers]
    theirs, seconds = [baseline.track([first.picture])[0]], np.zeros(3)
    while batch := list(islice(frames, BATCH_FRAMES)):
        for number, tracker in enumerate(trackers):
            began = time.process_time()
            states[number] += map(tracker.track, batch)
            seconds[number] += time.process_time() - began
        points, spent = baseline.track([frame.picture for frame in batch], afresh=False)
        theirs.append(points)
        seconds[2] += spent
    with_flow, network_only = states
    span = np.median([state.pose.scale for state in network_only if state.found])
    readings = (
        100 / span * np.array([points_of(with_flow), points_of(network_only), np.vstack(theirs)])
    )
    timed = len(network_only) - 1
    return np.array(
        [
            timed,
            *blinks(network_only, with_flow),
            *1000 * seconds / timed,
            1 - trackers[0].frames_propagated / timed,
            mean(lengths(readings[0] - readings[1])),
            *map(point_jitter, readings),
        ]
    )


def _row(name: str, figures: Floats) -> list[str]:
    frames, shut, missed, ours, network_only, theirs, ran, difference, *jitters = figures
    return [
        name,
        f"{frames:.0f}",
        *(f"{figure:.2f}" for figure in (ours, theirs, ours / theirs)),
        f"{ran:.0%}",
        f"{network_only:.2f}",
        f"{difference:.2f}%",
        " / ".join(f"{jitter:.2f}%" for jitter in jitters),
        f"{missed:.0f} of {shut:.0f}",
    ]


def _overall(trials: list[Floats]) -> Floats:
    """Counts are summed; for the rest every clip weighs the same."""
    return np.concatenate([np.sum(trials, axis=0)[:3], np.mean(trials, axis=0)[3:]])


def tracking_cost(clips: Path, output: Path, python: Path | None) -> None:
    with mediapipe(python, output) as baseline:
        rows = {clip.stem: trial(clip, baseline) for clip in face_clips(clips)}
        rows["mean of the clips"] = _overall(list(rows.values()))
        slow = [trial(clip, baseline, every=3) for clip in face_clips(clips)]
        rows["the same, every third frame"] = _overall(slow)
    print_table(HEADER, (_row(*each) for each in rows.items()))
    table = np.array(list(rows.values()))
    panels = {"CPU ms a frame": table[:, [3, 5]], "jitter, % of eye span": table[:, [8, 10]]}
    draw_bars(list(rows), panels, output / "tracking-cost.png")
