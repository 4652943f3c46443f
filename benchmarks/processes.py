"""Running the two ends of a call as a user would."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import psutil

FACEWIRE = [sys.executable, "-m", "facewire"]


@dataclass
class End:
    stats: dict[str, Any]
    peak_megabytes: float


def own_files(folder: Path) -> dict[str, str]:
    """An environment in which facewire remembers nothing but what is in `folder`."""
    return os.environ | {"FACEWIRE_DATA": str(folder), "FACEWIRE_CONFIG": str(folder / "config")}


def run_call(
    opener: Sequence[object],
    joiner: Sequence[object],
    prefixes: tuple[Sequence[str], Sequence[str]] = ((), ()),
    data: Path | None = None,
    programs: tuple[Sequence[str], Sequence[str]] = (FACEWIRE, FACEWIRE),
) -> tuple[End, End]:
    """Each end is a facewire command with its options, after a prefix such as `ip netns exec`.

    The ends remember nobody, unless an earlier call had the same `data` folder.
    """
    with TemporaryDirectory() as scratch:
        invitation, stats = Path(scratch, "i"), [Path(scratch, f"{n}.json") for n in range(2)]

        def start(end: int, *arguments: object) -> subprocess.Popen[bytes]:
            command = [
                *prefixes[end],
                *programs[end],
                *map(str, arguments),
                "--stats",
                str(stats[end]),
            ]
            environment = own_files(Path(data or scratch, f"end-{end}"))
            return subprocess.Popen(
                command, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
            )

        processes = [start(0, *opener, "--invite-file", invitation, "--wait", 150)]
        try:
            while not invitation.exists() and processes[0].poll() is None:
                time.sleep(0.05)
            if invitation.exists():
                processes.append(start(1, *joiner, invitation.read_text().strip()))
            peaks = _peak_memory(processes)
        finally:
            for process in processes:
                process.kill()
        for process in processes:
            complaint = process.communicate()[1].decode()
            if process.returncode:
                raise RuntimeError(complaint)
        one, other = (
            End(json.loads(file.read_text()), peak) for file, peak in zip(stats, peaks, strict=True)
        )
        return one, other


def _peak_memory(processes: list[subprocess.Popen[bytes]]) -> list[float]:
    peaks = [0.0] * len(processes)
    while any(process.poll() is None for process in processes):
        for number, process in enumerate(processes):
            with suppress(psutil.Error):
                peaks[number] = max(
                    peaks[number], psutil.Process(process.pid).memory_info().rss / 1e6
                )
        time.sleep(0.2)
    return peaks
