"""Writes simulated video of the mirror rig, footage of its checkerboard, and the ground truth."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path

from facewire.feeds.opening import open_feed
from facewire.files.outputs import check_output
from facewire.jobs.mirrors.simulated_capture import MirrorRigSimulator
from facewire.jobs.mirrors.synthetic_motion import synthetic_motion
from facewire.jobs.simulating import (
    LIVE_SECONDS,
    SUFFIXES,
    TRUTH_SUFFIX,
    Simulated,
    write_simulated_video,
)
from facewire.settings import PathLike, check_seconds, source_name
from receiver.outputs.recording import Recording
from sender.simulators.mirrors.optics import CameraDefects
from shared.errors import FacewireError
from shared.face import FaceState

BOARD_FPS = 2.0
RANGES = {"noise": (0, 30), "blur": (0, 3), "distortion": (-0.5, 0.5)}


@dataclass(frozen=True)
class SimulatedMirrors(Simulated):
    board: Path
    """The footage for `calibrate`."""


def simulate_mirrors(
    source: PathLike | int | None,
    output: PathLike,
    *,
    noise: float = CameraDefects.noise,
    blur: float = CameraDefects.blur,
    distortion: float = CameraDefects.distortion,
    hand: bool = False,
    seed: int = 0,
    models: PathLike | None = None,
    seconds: float | None = None,
    force: bool = False,
    progress: Callable[[int, float | None], None] | None = None,
) -> SimulatedMirrors:
    """Film the built-in head in the rig, moved by a video, a take or, with None, by itself.

    Beside the output go NAME.truth.csv, and the checkerboard as NAME.board.mkv or .mp4.
    """
    defects = CameraDefects(noise, blur, distortion)
    for name, (least, most) in RANGES.items():
        if not least <= (given := getattr(defects, name)) <= most:
            raise FacewireError(f"--{name} {given:g} is out of range; give {least} to {most}")
    if seed < 0:
        raise FacewireError(f"--seed {seed} is negative; give 0 or more")
    check_seconds("--seconds", seconds)
    inputs = [] if source is None else [source_name(source)]
    video = check_output(output, overwrite=force, suffixes=SUFFIXES, apart_from=inputs)
    truth, board = (
        check_output(video.with_suffix(suffix), overwrite=force, apart_from=inputs)
        for suffix in (TRUTH_SUFFIX, f".board{video.suffix}")
    )
    with ExitStack() as opened:
        faces, sounds, end, share = synthetic_motion(), None, seconds or LIVE_SECONDS, [0.0]
        if source is not None:
            feed = opened.enter_context(closing(open_feed(source, "auto", models, None)))
            sounds, end = feed.sounds(), seconds or (LIVE_SECONDS if feed.live else float("inf"))

            def tracked() -> Iterator[FaceState]:
                for frame in feed.frames():
                    share[0] = frame.share_done or 0.0
                    yield frame.face()

            faces = tracked()
        rig, frames, found = MirrorRigSimulator(defects, seed, hand), 0, 0
        simulated = rig.film(takewhile(lambda face: face.time < end, faces))
        write_board(rig, board)
        for frame in write_simulated_video(simulated, video, truth, sounds):
            frames, found = frames + 1, found + frame.face.found
            if progress:
                progress(frames, max(share[0], frame.face.time / end) or None)
    return SimulatedMirrors(frames, found, truth, board)


def write_board(rig: MirrorRigSimulator, path: Path) -> None:
    with closing(Recording(path, BOARD_FPS, faithful=True)) as recording:
        for number, picture in enumerate(rig.board()):
            recording.write(picture, number / BOARD_FPS)
