"""Where a thin link's bytes go, and how well speech is understood."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from statistics import median

import numpy as np

import facewire
from benchmarks.report import face_clips, print_table
from benchmarks.thin.filled import counted_call
from benchmarks.thin.looped_source import write_looped_source
from benchmarks.thin.scenarios import FAR, NEAR
from benchmarks.thin.simulated import SimulatedRun, simulate, tracked_faces
from benchmarks.thin.speech import SENTENCES, mean_stoi, script, sound_of, word_errors
from facewire.files.avatars import read_avatar
from facewire.transport.link_model import DOWNLINKS, LINKS, Link
from shared.audio.samples import SAMPLE_RATE
from shared.face import FaceState

SEEDS = range(5)
CAPS = {"9.6k": 9600, "16k": 16_000, "32k": 32_000}
ROWS: dict[str, tuple[tuple[Link, Link], float | None]] = {
    **{f"cap {name}": ((NEAR, NEAR), cap) for name, cap in CAPS.items()},
    **{
        f"{name} link, {how}": ((replace(NEAR, rate=rate),) * 2, cap)
        for name, rate in CAPS.items()
        for how, cap in (("capped", rate), ("no cap", None))
    },
    **{
        f"`{name}`, {how}": ((LINKS[name], DOWNLINKS[name]), cap)
        for name in ("radio", "2g", "satellite", "iridium")
        for how, cap in (("capped", LINKS[name].rate), ("no cap", None))
    },
}


class BudgetTables:
    """Each seed has another person from `clips`/calls, and its own loss and jitter."""

    def __init__(self, clips: Path, clip: Path, output: Path) -> None:
        self._clips, self._clip, self._output = clips, clip, output
        self._avatar_file = output / "budget.fwa"
        facewire.enrol(clip, self._avatar_file, seconds=6, force=True)
        self._avatar = read_avatar(self._avatar_file)

    @cached_property
    def _faces(self) -> list[list[FaceState]]:
        people = face_clips(self._clips / "calls")
        return [tracked_faces(people[n * len(people) // len(SEEDS)]) for n in SEEDS]

    def budget(self) -> None:
        header = ["link", "headers", "voice", "motion", "picture", "listener", "delay, ms"]
        print_table([*header, "STOI, recorded", "STOI, all"], self._rows())

    def counted(self) -> None:
        said = script(self._clips, pause=0.0)
        seconds = len(said.samples) / SAMPLE_RATE
        source, recording = self._output / "talker.mkv", self._output / "counted.mp4"
        write_looped_source(source, self._clip, said.samples, seconds)

        def row(name: str) -> list[str]:
            run = counted_call(source, seconds, self._avatar_file, NEAR, CAPS[name], recording)
            rates = run.voice, run.motion, run.picture, run.listener_wire, run.peak
            stoi = mean_stoi(said, sound_of(recording))[0]
            cells = (f"{each / 1000:.2f}" for each in rates)
            return [name, f"{run.header_share:.1%}", *cells, f"{stoi:.3f}"]

        header = ["cap", "headers", "voice", "motion", "picture", "listener", "peak"]
        print_table([*header, "STOI, recorded"], map(row, CAPS))

    def words(self) -> None:
        said = script(self._clips, len(SENTENCES), pause=0.0)
        rows = [["the clean track", *_error_cells([word_errors(said, said.samples)])]]
        for name in ("9.6k", "16k"):
            runs = (
                simulate(
                    self._faces[seed], said.samples, self._avatar, (FAR, FAR), CAPS[name], seed
                )
                for seed in SEEDS[:2]
            )
            rows.append([name, *_error_cells([word_errors(said, run.heard) for run in runs])])
        print_table(["20% loss", "words", "errors", "worst call"], rows)

    def _rows(self) -> Iterator[list[str]]:
        said = script(self._clips, pause=0.0)
        recorded = sum(each.text is None for each in said.utterances)
        weights = recorded, len(said.utterances) - recorded
        for name, (links, cap) in ROWS.items():
            runs: list[SimulatedRun] = [
                simulate(self._faces[seed], said.samples, self._avatar, links, cap, seed)
                for seed in SEEDS
            ]
            scores = [mean_stoi(said, run.heard) for run in runs]
            yield [
                name,
                _cell([100 * run.header_share for run in runs], max, ".1f") + "%",
                f"{median(run.voice for run in runs) / 1000:.1f}",
                _cell([run.motion / 1000 for run in runs], max, ".2f"),
                _cell([run.picture / 1000 for run in runs], min, ".1f"),
                _cell([run.listener_wire / 1000 for run in runs], max, ".2f"),
                _cell([1000 * run.delay for run in runs], max, ".0f"),
                _cell([each[0] for each in scores], min, ".3f"),
                _cell([float(np.average(each, weights=weights)) for each in scores], min, ".3f"),
            ]


def _cell(values: Sequence[float], worst: Callable[[Sequence[float]], float], form: str) -> str:
    return f"{median(values):{form}} ({worst(values):{form}})"


def _error_cells(counts: list[tuple[int, int]]) -> list[str]:
    errors, words = map(sum, zip(*counts, strict=True))
    worst = max(each / total for each, total in counts)
    return [str(words), f"{errors / words:.1%}", f"{worst:.1%}"]
