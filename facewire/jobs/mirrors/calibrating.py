"""Measuring a camera and its two mirrors from footage of a checkerboard."""

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from facewire.feeds.rate_limit import FrameRateLimiter
from facewire.files.calibrations import SUFFIXES, save_calibration
from facewire.files.outputs import check_output, write_atomically
from facewire.files.takes import is_take
from facewire.jobs.mirrors import MIRRORS
from facewire.settings import PathLike, as_path, check_seconds, source_name
from sender.sources.opening import open_source
from sender.trackers.mirrors.calibration.boards import detect_boards
from sender.trackers.mirrors.calibration.solver import solve
from shared.arrays import Picture
from shared.errors import FacewireError
from shared.mirrors.checkerboard import Checkerboard

LIVE_SECONDS = 30.0
DETECTIONS_PER_SECOND = 3.0


@dataclass(frozen=True)
class Calibrated:
    poses: int
    """How many poses of the board were used."""
    error: float
    """The RMS distance in pixels between its corners and where the calibration puts them."""


def calibrate(
    source: PathLike | int,
    output: PathLike,
    *,
    squares: str = "6x7",
    square_mm: float = Checkerboard.square_mm,
    seconds: float | None = None,
    remember: bool = True,
    force: bool = False,
    progress: Callable[[int, float | None], None] | None = None,
) -> Calibrated:
    """Write NAME.rig.json. With `remember`, it also serves whenever no calibration is named."""
    board, name = Checkerboard.parse(squares, square_mm), source_name(source)
    check_seconds("--seconds", seconds)
    if not as_path(output).name.lower().endswith(SUFFIXES[MIRRORS]):
        raise FacewireError(
            f"cannot tell what to write to {output}; end its name with {SUFFIXES[MIRRORS]}"
        )
    path = check_output(output, overwrite=force, apart_from=[name])
    sizes: set[tuple[int, int]] = set()

    def pictures() -> Iterator[Picture]:
        # Each picture of a folder is a pose of its own.
        with closing(open_source(name, 1.0 if Path(name).is_dir() else None)) as opened:
            end = seconds or (LIVE_SECONDS if opened.live else float("inf"))
            duration, limit = (
                min(opened.duration or end, end),
                FrameRateLimiter(DETECTIONS_PER_SECOND),
            )
            for number, frame in enumerate(opened.frames(), 1):
                if frame.time >= end:
                    return
                if limit.admits(frame.time):
                    sizes.add((frame.picture.shape[1], frame.picture.shape[0]))
                    yield frame.picture
                if progress:
                    progress(number, min(1.0, frame.time / duration) or None)

    try:
        if is_take(Path(name)):
            raise FacewireError(f"{source} is a take, which has no pictures; give a video")
        seen = [grids for grids in detect_boards(pictures(), board) if grids]
    except OSError as error:
        raise FacewireError(f"cannot read {name} ({error.strerror}); check the name") from error
    if len(sizes) > 1:
        raise FacewireError(f"the pictures of {source} differ in size; film them all alike")
    calibration, rms_error, poses = solve(seen, board, max(sizes, default=(0, 0)))
    if remember:
        save_calibration(MIRRORS, path, calibration.pack())
    else:
        write_atomically(path, calibration.pack())
    return Calibrated(poses, rms_error)
