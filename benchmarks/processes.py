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

import numpy as np
import psutil

FACEWIRE = [sys.executable, "-m", "facewire"]
Sample = tuple[float, float, float]
"""The time, the processor time used by then, and the megabytes held."""


@dataclass
class CallProcess:
    stats: dict[str, Any]
    peak_megabytes: float
    core_share: float
    """CPU load as a share of one core, during the call itself."""


def isolated_environment(folder: Path) -> dict[str, str]:
    """An environment in which facewire's data and configuration are all in `folder`."""
    return os.environ | {"FACEWIRE_DATA": str(folder), "FACEWIRE_CONFIG": str(folder / "config")}


def run_call(
    opener: Sequence[object],
    joiner: Sequence[object],
    prefixes: tuple[Sequence[str], Sequence[str]] = ((), ()),
    data: Path | None = None,
    programs: tuple[Sequence[str], Sequence[str]] = (FACEWIRE, FACEWIRE),
) -> tuple[CallProcess, CallProcess]:
    """Each end is a facewire command with its options, after a prefix such as `ip netns exec`.

    The avatar caches are empty, unless an earlier call had the same `data` folder.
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
            environment = isolated_environment(Path(data or scratch, f"end-{end}"))
            return subprocess.Popen(
                command, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
            )

        processes = [start(0, *opener, "--invite-file", invitation, "--wait", 150)]
        try:
            while not invitation.exists() and processes[0].poll() is None:
                time.sleep(0.05)
            if invitation.exists():
                processes.append(start(1, *joiner, invitation.read_text().strip()))
            samples = _watch(processes)
        finally:
            for process in processes:
                process.kill()
        for process in processes:
            stderr = process.communicate()[1].decode()
            if process.returncode:
                raise RuntimeError(stderr)
        one, other = (
            _end(json.loads(file.read_text()), seen)
            for file, seen in zip(stats, samples, strict=True)
        )
        return one, other


def _watch(processes: list[subprocess.Popen[bytes]]) -> list[list[Sample]]:
    samples: list[list[Sample]] = [[] for _ in processes]
    while any(process.poll() is None for process in processes):
        for process, seen in zip(processes, samples, strict=True):
            with suppress(psutil.Error):
                watched = psutil.Process(process.pid)
                if megabytes := watched.memory_info().rss / 1e6:
                    seen.append((time.monotonic(), sum(watched.cpu_times()[:2]), megabytes))
        time.sleep(0.2)
    return samples


def _end(stats: dict[str, Any], samples: list[Sample]) -> CallProcess:
    times, used, megabytes = np.transpose(samples)
    seconds = max(stats["seconds"], 0.2)
    share = (used[-1] - np.interp(times[-1] - seconds, times, used)) / seconds
    return CallProcess(stats, float(megabytes.max()), float(share))
