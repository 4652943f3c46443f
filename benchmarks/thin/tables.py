"""The tables of calls with voice."""

import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.report import print_table
from benchmarks.thin import scenarios
from benchmarks.thin.agreement import agreement
from benchmarks.thin.lips import SPAN, lips_behind_voice
from benchmarks.thin.looped_source import write_looped_source
from benchmarks.thin.relay import relayed_hosts
from benchmarks.thin.speech import intelligibility, script, sound_of
from benchmarks.thin.trial import CallTrial, PictureLog, Scenario, events_on, run_trial

SPEECH = ["STOI, recorded", "STOI, made", "word errors"]
NORMAL = 0.2
"""Seconds above the delay at the end of a call, up to which delay counts as back to normal."""
AGREEMENT_SECONDS = 30
Rows = Iterator[list[object]]


class CallTables:
    def __init__(self, clips: Path, clip: Path, output: Path) -> None:
        self._said, self._clip, self._output = script(clips), clip, output
        self._recording = output / "thin.mp4"

    def caps(self) -> None:
        def rows() -> Rows:
            yield ["the clean track", *"-" * 6, *intelligibility(self._said, self._said.samples)]
            for name, trial in self._trials(scenarios.CAPS):
                rates = (
                    min(stats["frames_sent"] / stats["seconds"] for stats in trial.stats),
                    min(len(seen.drawn) / np.ptp(seen.drawn) for seen in trial.seen),
                )
                delays = np.concatenate([seen.delays for seen in trial.seen]) - scenarios.NEAR.delay
                lips = lips_behind_voice(self._source, self._recording, 10.0)
                yield [
                    name,
                    f"{trial.set_up_seconds:.0f} s",
                    f"{max(map(trial.relay.busiest_window, (0, 1))):,.0f}",
                    *(f"{rate:.1f}" for rate in rates),
                    "{:.0f} / {:.0f} ms".format(*1000 * np.percentile(delays, [50, 95])),
                    f"{1000 * lips:+.0f} ms",
                    *intelligibility(self._said, sound_of(self._recording)),
                ]

        header = ["`--bitrate`", "set-up", "fullest 5 s, bit/s", "samples a second"]
        print_table([*header, "drawn a second", "delay, median / 95th", "lips", *SPEECH], rows())

    def lossy(self) -> None:
        def rows() -> Rows:
            for name, trial in self._trials(scenarios.LOSSY):
                frozen = [seconds for end in (0, 1) for seconds in _frozen(trial, end)]
                yield [
                    name,
                    f"{trial.set_up_seconds:.0f} s",
                    f"{trial.stats[1]['wire_bps_out']:,.0f}",
                    f"{1000 * max(frozen):.0f} ms",
                    sum(seconds > 0.5 for seconds in frozen),
                    _delay_by_thirds(trial.seen[0]),
                    *intelligibility(self._said, sound_of(self._recording)),
                ]

        header = ["link", "set-up", "`wire_bps_out`", "longest freeze", "over 500 ms"]
        print_table([*header, "delay by thirds of the call", *SPEECH], rows())

    def upsets(self) -> None:
        def rows() -> Rows:
            for name, trial in self._trials(scenarios.DISRUPTIONS):
                after = [seen.between(trial.event_times[-1]) for seen in trial.seen]
                recovery = max(_normal_from(each) for each in after) - trial.event_times[-1]
                yield [name, f"{recovery:.1f} s", f"{1000 * _last_delay(after[0]):.0f} ms"]

        print_table(["upset", "normal again after", "delay at the end"], rows())

    def hour(self) -> None:
        ((_, trial),) = self._trials({"": scenarios.HOUR})

        def row(start: float) -> list[object]:
            lips = lips_behind_voice(self._source, self._recording, start)
            spans = [(each.drawn - each.drawn[0] - start) // SPAN == 0 for each in trial.seen]
            memory = (
                seen.megabytes[span].mean() for seen, span in zip(trial.seen, spans, strict=True)
            )
            delay = np.median(trial.seen[0].delays[spans[0]]) - scenarios.NEAR.delay
            marks = f"{start / 60:.0f}", f"{1000 * lips:+.0f} ms", f"{1000 * delay:.0f} ms"
            return [*marks, *(f"{each:.0f} MB" for each in memory)]

        seconds = scenarios.HOUR.seconds
        starts = [1.0, seconds / 12, seconds / 2, seconds - SPAN - 10]
        header = ["minute", "lips", "delay", "memory, recording end", "memory, other end"]
        print_table(header, map(row, starts))
        for seen in trial.seen:
            later = seen.megabytes[seen.drawn - seen.drawn[0] >= seconds / 12]
            print(f"\nAfter the fifth minute: {later[0]:.0f} MB, and at most {later.max():.0f}.")
        print(f"\nThe fullest 5 s: {max(map(trial.relay.busiest_window, (0, 1))):,.0f} bit/s.")

    def agreement(self) -> None:
        self._write_source(AGREEMENT_SECONDS)
        agreement(self._source)

    def baseline(self) -> None:
        self._write_source(120)
        header = ["link", "fullest 5 s, bit/s", "pictures a second", "longest freeze"]
        rows = ([name, *self._ordinary(each)] for name, each in scenarios.BASELINE.items())
        print_table([*header, "median delay"], rows)

    def _ordinary(self, scenario: Scenario) -> list[str]:
        with TemporaryDirectory() as folder, relayed_hosts(scenario.link) as relay:
            log = Path(folder, "0.log")
            program = [sys.executable, "-m", "benchmarks.thin.webrtc_baseline", folder]
            with events_on(relay, scenario.events, log):
                ends = [
                    subprocess.Popen(
                        [
                            *host.prefix,
                            *program,
                            str(end),
                            str(self._source),
                            str(scenario.seconds),
                        ],
                        stdout=subprocess.PIPE,
                        stderr=subprocess.DEVNULL,
                    )
                    for end, host in enumerate(relay.hosts)
                ]
                assert ends[0].stdout
                start, stop = (float(ends[0].stdout.readline()) for _ in range(2))
                for process in ends:
                    process.kill()
                    process.communicate()
            pictures = np.array(log.read_text().split(), float).reshape(-1, 2)
        offered = f"{max(map(relay.busiest_window, (0, 1))):,.0f}"
        if not len(pictures):
            return [offered, "0", "the whole call", "-"]
        seen = PictureLog(*pictures.T)
        freeze = np.diff([start, *seen.drawn, stop]).max()
        delays = f"{1000 * np.median(seen.delays):,.0f} ms"
        return [offered, f"{len(pictures) / (stop - start):.1f}", f"{freeze:.1f} s", delays]

    def _trials(self, named: dict[str, Scenario]) -> Iterator[tuple[str, CallTrial]]:
        self._write_source(max(each.seconds for each in named.values()) + 30)
        for name, scenario in named.items():
            yield name, run_trial(scenario, self._source, self._recording)

    def _write_source(self, seconds: float) -> None:
        self._source = self._output / "talker.mkv"
        write_looped_source(self._source, self._clip, self._said.samples, seconds)


def _frozen(trial: CallTrial, end: int) -> Iterator[float]:
    """The length of each freeze while both ends were sending, less the fades that began it."""
    seen = trial.seen[end].between(0, trial.seen[1 - end].drawn[-1])
    fades = trial.relay.fades[1 - end]
    for start, stop in seen.freezes():
        shown = float(np.interp(start, seen.drawn, seen.captured))
        until = shown + stop - start
        yield stop - start - sum(max(0, min(b, until) - max(a, shown)) for a, b in fades)


def _delay_by_thirds(seen: PictureLog) -> str:
    return " / ".join(f"{1000 * np.median(each):.0f}" for each in np.array_split(seen.delays, 3))


def _last_delay(seen: PictureLog) -> float:
    return float(np.median(seen.between(seen.drawn[-1] - 10).delays))


def _normal_from(seen: PictureLog) -> float:
    """When the delay, having risen, first stayed normal for three seconds."""
    is_late = seen.delays > _last_delay(seen) + NORMAL
    late = seen.drawn[is_late]
    if not len(late):
        return float(seen.drawn[0])
    return float(late[np.argmax(np.diff(late, append=np.inf) > 3)])
