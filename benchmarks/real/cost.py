"""The processor time and memory of a two-way call, beside x264's."""

import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.processes import CallProcess, run_call
from benchmarks.real.log import probe, read_log
from benchmarks.real.sources import sources, spoken
from benchmarks.report import print_table, spread
from benchmarks.thin.speech import SpeechScript, mean_stoi

CAP = "32k"
PACED_SECONDS = 4
PINNED = ["taskset", "--cpu-list", "0"]
SPINNING = [*PINNED, sys.executable, "-c", "while True: pass"]
HEADER = ["of one core, %", "peak MB", "pictures a second", "picture, kbit/s", "STOI"]
FORMS = ".0f", ".0f", "-.1f", "-.1f", "-.3f"


def cost(clips: Path, output: Path) -> None:
    calls, rivals = [], []
    for source in list(sources(clips, output)):
        calls.append(_call(source, spoken(clips)))
        rivals.append([_x264(source, 1), _x264(source, 2, PACED_SECONDS)])
        print(source.stem, np.round([*calls[-1], *rivals[-1]], 2).tolist(), flush=True)
    print_table(
        ["the worse end", *HEADER], [["facewire", *map(spread, np.transpose(calls), FORMS)]]
    )
    names = "as fast as it can", "both ends in real time"
    print_table(
        ["x264", "of one core, %", "facewire over that"],
        (
            [name, spread(shares, ".0f"), spread(np.array(calls)[:, 0] / shares, ".1f")]
            for name, shares in zip(names, np.transpose(rivals), strict=True)
        ),
    )


def one_core(clips: Path, output: Path) -> None:
    """With every fourth clip. Programs that only spin make the core a slower one."""
    chosen = list(sources(clips, output))[::4]

    def row(spinners: int) -> list[str]:
        others = [subprocess.Popen(SPINNING) for _ in range(spinners)]
        try:
            calls = [_call(source, spoken(clips), PINNED) for source in chosen]
        finally:
            for each in others:
                each.kill()
                each.wait()
        return [str(spinners), *map(spread, np.transpose(calls), FORMS)]

    print_table(["other programs on the core", *HEADER], map(row, (0, 3)))


def _call(source: Path, said: SpeechScript, prefix: list[str] | None = None) -> list[float]:
    with TemporaryDirectory() as scratch:
        logs = [Path(scratch, end) for end in "ab"]
        command = ["call", "--headless", "--source", source, "--bitrate", CAP]
        ends = run_call(
            [*command, "--host", "127.0.0.1"],
            command,
            (prefix or (), prefix or ()),
            programs=(probe(logs[0]), probe(logs[1])),
        )
        scores = [mean_stoi(said, np.concatenate(read_log(each).heard))[0] for each in logs]
    return [
        100 * max(end.core_share for end in ends),
        max(end.peak_megabytes for end in ends),
        min(_per_second(end, "frames_rendered") for end in ends),
        min(_per_second(end, "avatar_bytes") for end in ends) / 125,
        min(scores),
    ]


def _per_second(end: CallProcess, key: str) -> float:
    return float(end.stats[key] / end.stats["seconds"])


def _x264(source: Path, ends: int, *paced_seconds: float) -> float:
    command = [sys.executable, "-m", "benchmarks.real.x264", source, *paced_seconds]
    running = [subprocess.Popen([*map(str, command)], stdout=subprocess.PIPE) for _ in range(ends)]
    return 100 * max(float(each.communicate()[0]) for each in running)
