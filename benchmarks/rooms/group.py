"""Many people in one call: a receiver's grid, and one cap over several links."""

import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import psutil

from benchmarks.namespaces import linked_hosts
from benchmarks.processes import FACEWIRE, isolated_environment
from benchmarks.real.sources import sources, spoken
from benchmarks.report import face_clips, print_table, spread
from benchmarks.rooms import replay
from benchmarks.thin.looped_source import write_looped_source

SENDERS = 7
SETTLING_SECONDS = 3.0
MEASURED_SECONDS = 15.0
CAP_BPS = 32_000
RECEIVERS = 3
REPLAY = [sys.executable, "-m", "benchmarks.rooms.replay"]
Start = Callable[..., subprocess.Popen[str]]


@contextmanager
def _programs() -> Iterator[tuple[Start, Path]]:
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(TemporaryDirectory()))

        def start(
            *arguments: object, prefix: Sequence[str] = (), program: Sequence[str] = ()
        ) -> subprocess.Popen[str]:
            words = [*map(str, arguments)]
            command = [*program, *words] if program else [*prefix, *FACEWIRE, *words, "--headless"]
            pipe, environment = subprocess.PIPE, isolated_environment(scratch)
            process = subprocess.Popen(
                command, env=environment, stdout=pipe, stderr=pipe, text=True
            )
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        yield start, scratch


def _grid_rate(stored: list[Path], video: Path, avatar: str) -> list[str]:
    with _programs() as (start, scratch):
        log, options = scratch / "log", ("--record", video, "--force", "--avatar", avatar)
        probe = [sys.executable, "-m", "benchmarks.thin.probe", str(log), "0"]
        host = start("receive", "--headless", "--host", "127.0.0.1", *options, program=probe)
        assert host.stdout and host.stderr
        senders = start(host.stdout.readline().strip(), *stored, program=REPLAY)
        for _ in stored:
            next(line for line in host.stderr if line.startswith("Connected"))
        time.sleep(SETTLING_SECONDS)
        watched = [psutil.Process(each.pid) for each in (host, senders)]
        loads, began = [each.cpu_percent() for each in watched], time.monotonic()
        time.sleep(MEASURED_SECONDS)
        loads, memory = [each.cpu_percent() for each in watched], watched[0].memory_info().rss
        host.terminate()
        host.communicate()
        done, _, connected_at, _ = np.loadtxt(log).T
    within = (done >= began) & (done < began + MEASURED_SECONDS)
    rates = np.unique(connected_at[within], return_counts=True)[1] / MEASURED_SECONDS
    assert len(rates) == len(stored)
    return [spread(rates, "-.1f"), *(f"{each:.0f}%" for each in loads), f"{memory / 1e6:.0f}"]


def grid_rates(clips: Path, output: Path) -> None:
    stored = []
    for source in islice(sources(clips, output), SENDERS):
        stored.append(output / f"{source.stem.removeprefix('camera-')}.stored")
        replay.store(source, stored[-1])
    ways = {"live pictures": "me", "built-in heads": "head"}
    print_table(
        ["shown", "draws of a tile a second", "receiver", "senders", "receiver's MB"],
        ([way, *_grid_rate(stored, output / f"grid-{to}.mkv", to)] for way, to in ways.items()),
    )


def shared_cap(clips: Path, output: Path) -> None:
    source = output / "shared-cap.mkv"
    write_looped_source(source, face_clips(clips)[0], spoken(clips).samples, 10 * RECEIVERS + 30)
    with linked_hosts() as (here, there), _programs() as (start, _):
        host = start("send", "--source", source, "--bitrate", CAP_BPS, prefix=here.prefix)
        assert host.stdout
        invitation, began = host.stdout.readline().strip(), time.monotonic()
        counts, joined = [], 0
        while (now := time.monotonic() - began) < 10 * RECEIVERS + 10:
            if joined < RECEIVERS and now > 10 * joined:
                start("receive", invitation, "--size", "64x64", prefix=there.prefix)
                joined += 1
            counts.append((time.monotonic(), 8 * here.bytes_sent("all_out"), time.monotonic()))
            time.sleep(0.1)
    before, bits, after = np.array(counts).T
    # Each window is the longest run of readings that surely lies within five seconds.
    windows = bits[np.searchsorted(after, before + 5) - 1] - bits
    last = (bits[-1] - bits[np.searchsorted(before, before[-1] - 5)]) / 5
    row = f"{CAP_BPS:,}", RECEIVERS, f"{windows.max() / 5:,.0f}", f"{last:,.0f}"
    print_table(["cap", "receivers", "fullest 5 s", "last 5 s"], [row])
