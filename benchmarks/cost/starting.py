"""How long a user waits: for help, and for the first picture."""

import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.processes import FACEWIRE, isolated_environment
from benchmarks.report import print_table

RUNS = 3
SETTLING_SECONDS = 0.5


def starting(clip: Path) -> None:
    shown: list[object] = ["--headless", "--seconds", 10, "--record", "frames/"]
    trials: dict[str, Callable[[Path], float]] = {
        "`--help`": _help,
        "`mirror`": lambda folder: _first_picture(folder, "mirror", "--source", clip, *shown),
        "`receive`, joining a sender": lambda folder: _joining(folder, clip, "receive", *shown),
        "`call`, joining a sender": lambda folder: _joining(
            folder, clip, "call", "--source", clip, *shown
        ),
        "`demo`": lambda folder: _first_picture(folder, "demo", "--source", clip, *shown),
    }
    rows = []
    for name, trial in trials.items():
        waits = []
        for _ in range(1 + RUNS):  # the first may fetch or compile
            with TemporaryDirectory() as folder:
                waits.append(trial(Path(folder)))
        rows.append([name, f"{median(waits[1:]):.2f}", f"{max(waits[1:]):.2f}"])
    print_table(["command", "s, median", "longest"], rows)


def _start(folder: Path, *arguments: object) -> subprocess.Popen[bytes]:
    command, unseen = [*FACEWIRE, *map(str, arguments)], subprocess.DEVNULL
    return subprocess.Popen(
        command, cwd=folder, env=isolated_environment(folder), stdout=unseen, stderr=unseen
    )


def _help(folder: Path) -> float:
    began = time.perf_counter()
    _start(folder, "--help").wait()
    return time.perf_counter() - began


def _until(path: Path, process: subprocess.Popen[bytes]) -> None:
    while not path.exists():
        if process.poll() is not None and not path.exists():
            raise RuntimeError(f"{process.args!r} made no {path.name}")
        time.sleep(0.01)


def _first_picture(folder: Path, *arguments: object) -> float:
    began = time.perf_counter()
    with _start(folder, *arguments) as process:
        _until(folder / "frames/000001.png", process)
        waited = time.perf_counter() - began
        process.terminate()
        return waited


def _joining(folder: Path, clip: Path, *arguments: object) -> float:
    waiting = ["send", "--headless", "--source", clip, "--host", "127.0.0.1", "--invite-file", "i"]
    with _start(folder, *waiting, "--wait", 60) as sender:
        _until(folder / "i", sender)
        time.sleep(SETTLING_SECONDS)
        return _first_picture(folder, *arguments, (folder / "i").read_text().strip())
