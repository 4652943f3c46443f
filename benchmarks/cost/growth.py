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
from benchmarks.processes import isolated_environment
from benchmarks.report import print_table
from sender.sources.opening import open_source

INPUTS = {
    "720p": ((1280, 720), 0),
    "4K, smooth": ((3840, 2160), 0),
    "4K, grainy": ((3840, 2160), 5),
}
FRAMES, SHORT_SECONDS = 90, 12
_MEASURED = """
import atexit, time
peak = lambda: int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) * 1.024e-3
atexit.register(lambda: print(time.process_time(), peak()))
from facewire.cli.main import main
main()
"""


def growth(clip: Path) -> None:
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        rows = (
            _by_size(name, resized(clip, folder / "sized.mp4", size, FRAMES, grain))
            for name, (size, grain) in INPUTS.items()
        )
        print_table(
            [
                "H.264 input",
                "Mbit/s",
                "decoding, ms",
                "and to RGB",
                "and tracking",
                "times the decoding",
            ],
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


def _by_size(name: str, video: Path) -> list[str]:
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
        name,
        f"{8e-6 * video.stat().st_size * FPS / FRAMES:.0f}",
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
            env=isolated_environment(folder),
            stderr=subprocess.DEVNULL,
        )
        seconds, megabytes = map(float, said.split()[-2:])
        cells += [f"{seconds:.1f}", f"{megabytes:.0f}"]
    return cells
