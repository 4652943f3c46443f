"""Simulates clips of the mirror rig, caches them, and runs the tracker on them."""

import pickle
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from time import process_time

import numpy as np

import facewire
from facewire.jobs.mirrors.calibrating import calibrate
from facewire.jobs.mirrors.simulated_capture import MirrorRigSimulator
from facewire.jobs.mirrors.simulating import write_board
from facewire.jobs.simulating import TRUTH_SUFFIX, write_simulated_video
from sender.simulators.mirrors.optics import CameraDefects
from sender.sources.opening import open_source
from sender.trackers.mirrors.tracker import MirrorTracker
from shared.arrays import Floats
from shared.face import FaceState
from shared.mirrors.markers import MARKER_COUNT

USUAL = CameraDefects()


@dataclass(frozen=True, eq=False)
class MirrorRun:
    tracked: list[FaceState]
    truth: list[FaceState]
    dots: Floats
    """Frames × markers × 3: the true places, or NaN."""
    tracking_seconds: float
    all_seconds: float
    """Of CPU time; the second includes decoding."""


def run_clip(clip: Path, folder: Path, seed: int = 0, seconds: float | None = None) -> MirrorRun:
    """The built-in head acts out a face clip in the rig, and is tracked from the video."""

    def faces() -> Iterator[FaceState]:
        yield from facewire.faces(clip, tracker="webcam", seconds=seconds)

    return run(f"{clip.stem}-{seed}-{seconds or 'all'}", faces(), folder, seed)


def run(
    name: str,
    faces: Iterable[FaceState],
    folder: Path,
    seed: int,
    defects: CameraDefects = USUAL,
    hand: bool = False,
) -> MirrorRun:
    """`faces` is read only if no clip of that name is cached in the folder."""
    video = folder / f"mirrors-{name}.mkv"
    cached, rig = video.with_suffix(".pickle"), video.with_suffix(".rig.json")
    board = video.with_suffix(".board.mkv")
    if not cached.exists():
        simulator = MirrorRigSimulator(defects, seed, hand)
        write_board(simulator, board)
        frames = write_simulated_video(
            simulator.film(faces), video, video.with_suffix(TRUTH_SUFFIX)
        )
        cached.write_bytes(pickle.dumps([(frame.face, frame.dots) for frame in frames]))
    if not rig.exists():
        calibrate(board, rig, remember=False)
    truth, dots = zip(*pickle.loads(cached.read_bytes()), strict=True)
    tracker, tracked, spent, start = MirrorTracker(rig), [], 0.0, process_time()
    with closing(open_source(str(video))) as source:
        for frame in source.frames():
            before = process_time()
            tracked.append(tracker.track(frame))
            spent += process_time() - before
    places = [np.full((MARKER_COUNT, 3), np.nan) if each is None else each for each in dots]
    return MirrorRun(tracked, list(truth), np.array(places), spent, process_time() - start)
