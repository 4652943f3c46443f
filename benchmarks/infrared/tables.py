"""The infrared tables of docs/benchmarks.md."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import takewhile
from multiprocessing import get_context
from pathlib import Path
from time import process_time

import cv2
import numpy as np

import facewire
from benchmarks.infrared.films import InfraredClip, simulated_clips
from benchmarks.infrared.scores import InfraredScores, score_tracking
from benchmarks.report import face_clips, print_table
from sender.simulators.infrared.rig import InfraredConditions
from sender.sources.lighting import replace_unlit_frames
from sender.sources.opening import open_source
from sender.trackers.infrared.tracker import InfraredTracker

SECONDS = 12.0
LONG_FRAMES = 1000
"""A clip needs this many to be measured for drift."""
DEFAULT_CONDITION = "room"
CONDITIONS = {
    "no other light": InfraredConditions(ambient="none"),
    DEFAULT_CONDITION: InfraredConditions(),
    "by a window": InfraredConditions(ambient="window"),
    "daylight": InfraredConditions(ambient="daylight"),
    "glare on glasses": InfraredConditions(glasses=True),
    "glare, a second pair": InfraredConditions(glasses=True, seed=1),
    "glare, a third pair": InfraredConditions(glasses=True, seed=2),
    "a hand, frames lost": InfraredConditions(hand=True, drop=0.03),
    "progressive, frames lost": InfraredConditions(rig="progressive", drop=0.03),
    "night vision": InfraredConditions(rig="night-vision", ambient="none"),
    "lit and unlit": InfraredConditions(rig="hello"),
}
NO_RINGS = "night vision", "lit and unlit"
TIMED = DEFAULT_CONDITION, "daylight", "glare on glasses", "a hand, frames lost"


def pool() -> ProcessPoolExecutor:
    return ProcessPoolExecutor(None, get_context("spawn"), cv2.setNumThreads, (1,))


def _simulated(output: Path, clip: Path) -> dict[str, InfraredClip]:
    frames = takewhile(lambda frame: frame.time < SECONDS, open_source(str(clip)).frames())
    return simulated_clips(clip.stem, frames, CONDITIONS, output / "infrared")


def _scores(output: Path, clip: Path) -> dict[tuple[str, str], InfraredScores]:
    return {
        (label, tracker): score_tracking(simulated, tracker)
        for label, simulated in _simulated(output, clip).items()
        for tracker in ("infrared", "webcam")[: 1 + (label in NO_RINGS)]
    }


def _row(scores: Sequence[InfraredScores]) -> list[str]:
    def joined(name: str) -> np.ndarray:
        return np.concatenate([getattr(each, name) for each in scores])

    hits, true, reported = np.sum([each.blinks for each in scores], axis=0)
    return [
        f"{joined('found').mean():.1%}",
        f"{joined('pupils').mean():.1%}",
        f"{joined('pupils')[joined('unhidden')].mean():.1%}",
        f"{2 * hits / (true + reported):.2f} ({hits}/{true}/{reported})" if true else "-",
        f"{np.nanmean(joined('errors')):.1f}%",
        " / ".join(f"{each:.1f}°" for each in np.nanmean(joined("angles"), axis=0)),
        f"{np.nanmedian(joined('gaze')):.1f}°",
        f"{np.median([each.mouth for each in scores]):.2f}",
    ]


def accuracy(clips: Path, output: Path) -> None:
    with pool() as workers:
        paths = face_clips(clips)
        scores = list(workers.map(partial(_scores, output), paths))
    header = ["found", "pupils", "unhidden pupils", "blinks", "points", "pose", "gaze", "lips"]
    rows = [(*key, *_row([each[key] for each in scores])) for key in scores[0]]
    print_table(["light and camera", "tracker", *header], rows)
    usual = [_row([each[DEFAULT_CONDITION, "infrared"]]) for each in scores]
    print_table(["clip", *header], [(p.stem, *row) for p, row in zip(paths, usual, strict=True)])
    waits = [wait for each in scores for result in each.values() for wait in result.recoveries]
    print_table(
        ["times that a hand left", "median recovery", "longest"],
        [(len(waits), f"{np.median(waits):.2f} s", f"{max(waits):.2f} s")],
    )


def _whole(output: Path, clip: Path) -> InfraredScores:
    frames, conditions = open_source(str(clip)).frames(), {"whole": CONDITIONS[DEFAULT_CONDITION]}
    return score_tracking(
        simulated_clips(clip.stem, frames, conditions, output / "infrared")["whole"], "infrared"
    )


def drift(clips: Path, output: Path) -> None:
    long = [
        clip
        for clip in face_clips(clips)
        if sum(1 for _ in open_source(str(clip)).frames()) >= LONG_FRAMES
    ]
    with pool() as workers:
        scores = list(workers.map(partial(_whole, output), long))
    rows = [
        (
            clip.stem,
            len(each.errors),
            f"{each.found.mean():.1%}",
            *(f"{np.nanmean(part):.1f}%" for part in np.array_split(each.errors, 5)),
        )
        for clip, each in zip(long, scores, strict=True)
    ]
    print_table(["clip", "frames", "found", "first fifth", "2nd", "3rd", "4th", "last"], rows)


def speed(clips: Path, output: Path) -> None:
    """Processor time, on one thread."""
    simulated = [_simulated(output, clip) for clip in face_clips(clips)]

    def rows() -> Iterator[tuple[str, str, str]]:
        for label in TIMED:
            count, alone, whole = 0, 0.0, 0.0
            for video in (each[label].video for each in simulated):
                frames = list(replace_unlit_frames(open_source(str(video)).frames()))
                tracker, faces = InfraredTracker(), facewire.faces(video, tracker="infrared")
                began = process_time()
                for frame in frames:
                    tracker.track(frame)
                middle = process_time()
                count += sum(1 for _ in faces)
                alone, whole = alone + middle - began, whole + process_time() - middle
            yield label, f"{count / alone:.0f}", f"{count / whole:.0f}"

    print_table(["light and camera", "frames a second", "with decoding the file"], rows())
