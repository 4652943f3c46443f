"""Many people in one call: a receiver's grid, and one cap over several links."""

import json
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import psutil

import facewire
from benchmarks.namespaces import linked_hosts
from benchmarks.processes import FACEWIRE, isolated_environment
from benchmarks.report import face_clips, print_table
from facewire.files.takes import TakeReader, TakeWriter
from protocol.control import OWN, VERSIONS, Hello
from protocol.stream import CODECS, Channel, FaceEncoder
from protocol.voice.frames import VoiceFrame
from sender.audio.track import AudioTrack
from sender.sources.opening import open_source

SENDERS = 7
TAKE_SECONDS = 100.0
MEASURED_SECONDS = 15.0
CAP_BPS = 32_000
RECEIVERS = 3
REPLAY = [sys.executable, "-m", "benchmarks.rooms.replay"]
Start = Callable[..., subprocess.Popen[str]]


def _long_take(clip: Path, folder: Path) -> Path:
    """The clip's first six seconds over and over, with its voice and the avatar that it made."""
    if (take := folder / f"{clip.stem}-looped.fwr").exists():
        return take
    facewire.track(clip, short := folder / f"{clip.stem}.fwr", seconds=6, force=True)
    records, states = list(TakeReader(short).records()), list(TakeReader(short).states())
    voice = [VoiceFrame.unpack(each.payload) for each in records if each.channel is Channel.VOICE]
    writer, encoder = TakeWriter(take), FaceEncoder("compact", lossless=True)
    hello = Hello(VERSIONS, CODECS, True, False, OWN, speaks=bool(voice))
    writer.write(Channel.CONTROL, 0, hello.pack())
    for record in (each for each in records if each.channel is Channel.AVATAR):
        writer.write(Channel.AVATAR, 0, record.payload)
    for start in np.arange(0, TAKE_SECONDS, states[-1].time + states[1].time).tolist():
        for frame in voice:
            writer.write(Channel.VOICE, start, replace(frame, time=start + frame.time).pack())
        for state in states:
            for channel, message in encoder.encode(replace(state, time=start + state.time)):
                writer.write(channel, start + state.time, message)
    writer.close()
    return take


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


def _until_connected(host: subprocess.Popen[str], start_others: Callable[[str], int]) -> None:
    assert host.stdout and host.stderr
    for _ in range(start_others(host.stdout.readline().strip())):
        next(line for line in host.stderr if line.startswith("Connected"))


def _grid_rate(takes: list[Path], video: Path, avatar: str, *, whole: bool) -> tuple[str, ...]:
    with _programs() as (start, scratch):
        options = "--record", video, "--force", "--avatar", avatar
        host = start("receive", "--host", "127.0.0.1", "--stats", scratch / "s", *options)
        senders: list[subprocess.Popen[str]] = []

        def send(invitation: str) -> int:
            if not whole:
                senders.append(start(invitation, 2 * MEASURED_SECONDS, *takes, program=REPLAY))
            for take in takes if whole else ():
                name = take.stem.removesuffix("-looped")
                senders.append(start("send", invitation, "--source", take, "--name", name))
            return len(takes)

        _until_connected(host, send)
        watched = [psutil.Process(each.pid) for each in (host, *senders)]
        loads = [each.cpu_percent() for each in watched]
        time.sleep(MEASURED_SECONDS)
        loads, memory = [each.cpu_percent() for each in watched], watched[0].memory_info().rss
        host.terminate()
        host.communicate()
        stats = json.loads((scratch / "s").read_text())
    times = np.array([frame.time for frame in open_source(str(video)).frames()])
    # The last to join was only ever drawn in the full grid.
    last = min(stats["people"], key=lambda each: each["seconds"])
    return (
        f"{(times > times[-1] - MEASURED_SECONDS).sum() / MEASURED_SECONDS:.1f}",
        f"{last['frames_rendered'] / last['seconds']:.1f}",
        f"{last['frames_received'] / last['seconds']:.1f}",
        f"{last['latency_ms_p50']:.0f} ms",
        f"{loads[0]:.0f}%",
        f"{sum(loads[1:]):.0f}%",
        f"{memory / 1e6:.0f} MB",
    )


def grid_rates(clips: Path, output: Path) -> None:
    paths = face_clips(clips)
    takes = [_long_take(paths[number % len(paths)], output) for number in range(SENDERS)]
    ways = {"own faces": "me", "built-in heads": "head"}
    rows = [
        (senders, way, *_grid_rate(takes, output / f"grid-{avatar}.mkv", avatar, whole=whole))
        for senders, whole in (("stored bytes", False), ("`facewire send`", True))
        for way, avatar in ways.items()
    ]
    rates = "pictures a second", "of one tile", "its frames"
    print_table(["sent by", "shown", *rates, "delay", "receiver", "senders", "memory"], rows)


def shared_cap(clips: Path, output: Path) -> None:
    take = _long_take(max(face_clips(clips), key=lambda clip: bool(AudioTrack.of(clip))), output)
    with linked_hosts() as (here, there), _programs() as (start, _):
        host = start("send", "--source", take, "--bitrate", CAP_BPS, prefix=here.prefix)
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
