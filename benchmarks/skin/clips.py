"""The skin tracker beside the webcam tracker on real clips, and its speed."""

import time
from collections.abc import Callable, Sequence
from contextlib import closing
from pathlib import Path

import numpy as np

from benchmarks.report import clips_in, print_table
from sender.sources.opening import open_source
from sender.trackers.skin.tracker import SkinTracker
from sender.trackers.webcam.tracker import WebcamTracker
from shared.face import FaceState

MEASURES: dict[str, Callable[[FaceState], float]] = {
    "closure": lambda state: (state.closure_left + state.closure_right) / 2,
    "gaze yaw": lambda state: state.gaze_yaw,
    "lip gap": lambda state: state.lip_gap or 0.0,
}
"""Each is given as its correlation with the webcam tracker's."""


def _row(clip: Path) -> Sequence[object]:
    skin, webcam, pairs, seconds = SkinTracker(), WebcamTracker(), [], 0.0
    with closing(open_source(str(clip))) as source:
        for frame in source.frames():
            start = time.process_time()
            ours = skin.track(frame)
            seconds += time.process_time() - start
            pairs.append((ours, webcam.track(frame)))
    both = [(ours, theirs) for ours, theirs in pairs if ours.found and theirs.found]
    return (
        clip.stem,
        f"{len(both)} of {sum(theirs.found for _, theirs in pairs)}",
        sum(ours.found and not theirs.found for ours, theirs in pairs),
        *(_agreement(both) if both else [""] * (3 + len(MEASURES))),
        f"{len(pairs) / seconds:.0f}",
    )


def _agreement(pairs: list[tuple[FaceState, FaceState]]) -> list[str]:
    errors = np.array(
        [np.linalg.norm(a.points - b.points, axis=1).mean() / b.pose.scale for a, b in pairs]
    )
    angles = np.array([[(s.pose.yaw, s.pose.pitch, s.pose.roll) for s in pair] for pair in pairs])
    series = ([[read(state) for state in pair] for pair in pairs] for read in MEASURES.values())
    return [
        f"{errors.mean():.1%}",
        f"{(errors <= 0.06).mean():.0%}",
        " / ".join(f"{each:.1f}°" for each in np.abs(angles[:, 0] - angles[:, 1]).mean(axis=0)),
        *(f"{np.corrcoef(np.transpose(each))[0, 1]:.2f}" for each in series),
    ]


def real_clips(folder: Path) -> None:
    header = ["clip", "found", "false", "points", "within 6%", "pose", *MEASURES, "frames/s"]
    print_table(header, (_row(clip) for clip in clips_in(folder) if clip.parent.name != "infrared"))
