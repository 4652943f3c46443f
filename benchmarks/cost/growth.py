"""How the cost grows with the picture's size, and with a take's length."""

import subprocess
import sys
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time

import av

import facewire
from benchmarks.cost.footage import FPS, resized
from benchmarks.processes import own_files
from benchmarks.report import print_table
from sender.sources.opening import open_source

SIZES = (1280, 720), (3840, 2160)
FRAMES, SHORT_SECONDS = 120, 12
_MEASURED = """
import atexit, resource, sys, time
atexit.register(lambda: print(time.process_time(), resource.getrusage(0).ru_maxrss / 1000))
from facewire.cli.main import main
main()
"""


def growth(clip: Path) -> None:
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        rows = (
            _by_size(resized(clip, folder / f"{size[0]}.mp4", size, FRAMES), size) for size in SIZES
        )
        print_table(
            ["H.264 input", "decoding, ms", "and to RGB", "and tracking", "times the decoding"],
            rows,
        )
        videos = [
            resized(clip, folder / f"x{times}.mp4", (512, 512), times * SHORT_SECONDS * FPS)
            for times in (1, 10)
        ]
        header = [
            "command",
            f"{SHORT_SECONDS} s: CPU, s",
            "peak MB",
            f"{10 * SHORT_SECONDS} s: CPU, s",
            "peak MB",
        ]
        print_table(
            header, (_by_length(folder, videos, each) for each in ("track", "render", "measure"))
        )


def _by_size(video: Path, size: tuple[int, int]) -> list[str]:
    """Each from its second frame on, so that starting is left out."""
    with av.open(video) as container, closing(open_source(str(video))) as source:
        container.streams.video[0].codec_context.thread_count = 1
        costs = []
        for frames in (container.decode(video=0), source.frames(), facewire.faces(video)):
            next(frames)
            began = process_time()
            count = sum(1 for _ in frames)
            costs.append(1000 * (process_time() - began) / count)
    return [
        f"{size[0]}×{size[1]}",
        *(f"{each:.1f}" for each in costs),
        f"{costs[2] / costs[0]:.1f}",
    ]


def _by_length(folder: Path, videos: list[Path], command: str) -> list[str]:
    cells = [f"`{command}`"]
    for video in videos:
        take = video.with_suffix(".fwr")
        arguments: dict[str, list[Path | str]] = {
            "track": [video, "-o", take],
            "render": [take, "-o", video.with_suffix(".mkv")],
            "measure": [take],
        }
        said = subprocess.check_output(
            [sys.executable, "-c", _MEASURED, command, *arguments[command]],
            env=own_files(folder),
            stderr=subprocess.DEVNULL,
        )
        seconds, megabytes = map(float, said.split()[-2:])
        cells += [f"{seconds:.1f}", f"{megabytes:.0f}"]
    return cells
