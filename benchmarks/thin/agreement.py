"""Simulated calls beside real ones over the same links."""

import json
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.processes import FACEWIRE, isolated_environment
from benchmarks.report import print_table

LINKS = "radio", "satellite", "2g"
RUNS = 3
FIGURES = {
    "wire in, bit/s": "wire_bps_in",
    "wire out": "wire_bps_out",
    "voice": "voice_bps",
    "motion": "face_bps",
    "median delay, ms": "latency_ms_p50",
}


def agreement(source: Path) -> None:
    """`source` is a video with speech, of half a minute or more."""
    rows = []
    for link in LINKS:
        common = ["--link", link, "--size", "256x256"]
        # A real call mostly waits, so several at once disturb each other little.
        with ThreadPoolExecutor(RUNS) as pool:
            command = ["demo", "--headless", "--source", str(source), *common, "--record"]
            real = list(pool.map(_figures, [command] * RUNS))
        simulated = [
            _figures(["simulate", "call", str(source), *common, "--seed", str(seed), "-o"])
            for seed in range(RUNS)
        ]
        cells = []
        for key in FIGURES.values():
            ours, theirs = (median(run[key] for run in runs) for runs in (simulated, real))
            cells.append(f"{theirs:,.0f} / {ours:,.0f} ({ours / theirs - 1:+.0%})")
        rows.append([link, *cells])
    print_table(["real / simulated", *FIGURES], rows)


def _figures(command: list[str]) -> dict[str, float]:
    with TemporaryDirectory() as folder:
        subprocess.run(
            [*FACEWIRE, *command, f"{folder}/out.mp4", "--stats", f"{folder}/stats.json"],
            env=isolated_environment(Path(folder)),
            check=True,
            capture_output=True,
        )
        figures: dict[str, float] = json.loads(Path(folder, "stats.json").read_text())
    return figures
