"""One call through the relay, with things done to the link on the way, and what was seen."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Thread
from time import monotonic
from typing import Any

import numpy as np

from benchmarks.processes import run_call
from benchmarks.thin.relay import LinkRelay, relayed_hosts
from facewire.transport.link_model import Link
from shared.arrays import Floats

Event = tuple[float, Callable[[LinkRelay], None]]
"""Seconds after the first picture, and what to do then."""


@dataclass(frozen=True)
class Scenario:
    link: Link
    options: Sequence[object] = ()
    events: Sequence[Event] = ()
    seconds: float = 50.0
    ppm: float = 0.0
    """By which the guest's clock runs fast."""


@dataclass(frozen=True)
class PictureLog:
    """The pictures at one end. Times are on the true clock."""

    drawn: Floats
    captured: Floats
    megabytes: Floats = field(default_factory=lambda: np.zeros(0))

    @property
    def delays(self) -> Floats:
        return self.drawn - self.captured

    def between(self, start: float, end: float = np.inf) -> "PictureLog":
        within = (self.drawn >= start) & (self.drawn < end)
        return PictureLog(self.drawn[within], self.captured[within])

    def freezes(self) -> list[tuple[float, float]]:
        """The spans between pictures that show something newer than the one before."""
        moving = self.drawn[np.diff(np.maximum.accumulate(self.captured), prepend=0) > 1e-3]
        return list(pairwise(moving.tolist()))


@dataclass(frozen=True)
class CallTrial:
    relay: LinkRelay
    seen: list[PictureLog]
    stats: list[dict[str, Any]]
    event_times: list[float]
    set_up_seconds: float
    """From the guest's first packet to the first picture."""


def run_trial(scenario: Scenario, source: Path, recording: Path | None = None) -> CallTrial:
    """Both ends send `source`. The host records, if asked to."""
    with TemporaryDirectory() as scratch, relayed_hosts(scenario.link) as relay:
        logs, paces = [Path(scratch, f"{end}.log") for end in range(2)], (0.0, scenario.ppm)
        host, guest = (
            [sys.executable, "-m", "benchmarks.thin.probe", str(log), str(ppm)]
            for log, ppm in zip(logs, paces, strict=True)
        )
        call = ["call", "--headless", "--source", source, "--seconds", scenario.seconds]
        call += scenario.options
        with events_on(relay, scenario.events, logs[0]) as event_times:
            ends = run_call(
                [*call, *(["--record", recording, "--force"] if recording else [])],
                call,
                (relay.hosts[0].prefix, relay.hosts[1].prefix),
                programs=(host, guest),
            )
        rows = [np.loadtxt(log, ndmin=2).T for log in logs]
        for end, each in enumerate(relay.hosts):
            handed_over = sum(size for _, size in relay.sent[end])
            assert each.bytes_sent("all_out") <= handed_over + 200, "the relay missed packets"
    seen = [
        PictureLog(ours[0], (ours[1] + theirs[2, 0]) / (1 + ppm / 1e6), ours[3] / 1e6)
        for ours, theirs, ppm in zip(rows, rows[::-1], paces[::-1], strict=True)
    ]
    set_up = seen[0].drawn[0] - relay.sent[1][0][0]
    return CallTrial(relay, seen, [end.stats for end in ends], event_times, float(set_up))


@contextmanager
def events_on(relay: LinkRelay, events: Sequence[Event], log: Path) -> Iterator[list[float]]:
    """They count from when `log` has its first line. Gives a list that fills with their times."""
    times: list[float] = []

    def run() -> None:
        while not (log.exists() and log.stat().st_size) and not relay.stopped.wait(0.05):
            pass
        start = monotonic()
        for seconds, happen in events:
            if relay.stopped.wait(max(0.0, start + seconds - monotonic())):
                return
            happen(relay)
            times.append(monotonic())

    Thread(target=run, daemon=True).start()
    yield times
