"""A browser's call through a public gateway, beside the same call between two command lines."""

import os
import shutil
import subprocess
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from benchmarks.browser import call
from benchmarks.browser.call import CAP, BothWays
from benchmarks.browser.driver import launch
from benchmarks.browser.sources import CallSources, write_sources
from benchmarks.report import face_clips, print_table
from benchmarks.rooms.internet import SERVER, TURN_SECRET, internet
from sender.audio.track import AudioTrack

SETTLE_SECONDS = 6.0
JUDGED_SECONDS = 12.0
SOURCE_SECONDS = 60
LEAST_SPEECH_LEVEL = 300.0
"""RMS of 16-bit samples. A quieter clip has no speech to time."""


@dataclass(frozen=True)
class BrowserTrial:
    call: BothWays
    first_face: float
    """Seconds from opening the link."""
    cores: float
    megabytes: float


def browser_calls(clips: Path, output: Path) -> None:
    """Each clip with speech in Chromium; the first also in Firefox, and with UDP blocked."""
    rows: list[list[str]] = []
    plain: list[tuple[BrowserTrial, BothWays]] = []
    for clip in face_clips(clips):
        track = AudioTrack.of(clip)
        speech = np.concatenate([each.samples for each in track.sounds()]) if track else None
        if speech is None or speech.std() < LEAST_SPEECH_LEVEL:
            continue
        with TemporaryDirectory() as scratch:
            sources = write_sources(folder := Path(scratch), clip, speech, SOURCE_SECONDS)
            without = call.call_without_browser(folder, sources, SETTLE_SECONDS, JUDGED_SECONDS)
            plain.append((trial(folder, sources, output / f"browser-{clip.stem}.png"), without))
            print(clip.stem, *_cells(plain[-1:]), sep=" | ", flush=True)
            if len(plain) == 1:
                relayed = trial(folder, sources, output / "browser-relayed.png", relayed=True)
                rows.append(["Chromium, UDP blocked", *_cells([(relayed, without)])])
                if shutil.which("firefox-esr") and shutil.which("pulseaudio"):
                    firefox = trial(folder, sources, output / "firefox.png", "firefox-esr")
                    rows.append(["Firefox", *_cells([(firefox, without)])])
    header = ["", "first face, s", "added up, ms", "added down, ms", "lips up, ms", "lips down, ms"]
    header += ["least correlation", "pictures/s", "thin end, kbit/s", "guest's cores", "guest's MB"]
    print_table(header, [[f"Chromium, {len(plain)} clips", *_cells(plain)], *rows])


def trial(
    folder: Path,
    sources: CallSources,
    screenshot: Path,
    program: str = "chromium",
    *,
    relayed: bool = False,
) -> BrowserTrial:
    with ExitStack() as stack:
        address, cloud, home = "127.0.0.1", list[str](), list[str]()
        if relayed:
            net = stack.enter_context(internet("no-udp", folder))
            address, cloud, home = SERVER, net.server.prefix, net.homes[0].prefix
        elif program != "chromium":
            home = stack.enter_context(_null_speaker(folder))
        hosting = call.hosted(folder, address, cloud, TURN_SECRET if relayed else "")
        server, url, gateway = stack.enter_context(hosting)
        (guest,) = gateway.children()
        options = "--bitrate", CAP, "--server", server
        command = [*cloud, *call.probed_call(folder, "thin", sources.file, *options)]
        _, invitation = stack.enter_context(call.running(command, folder / f"{program}{relayed}"))
        trusted = [f"--unsafely-treat-insecure-origin-as-secure={url.rstrip('/')}"] * relayed
        camera, microphone = sources.camera, sources.microphone
        browser = stack.enter_context(
            launch(program, camera=camera, microphone=microphone, prefix=home, flags=trusted)
        )
        first_face = call.join_by_link(browser, f"{url}#{invitation}")
        guest.cpu_percent()
        log, start, end = call.watch(browser, SETTLE_SECONDS, JUDGED_SECONDS)
        cores, megabytes = guest.cpu_percent() / 100, guest.memory_info().rss / 1e6
        browser.screenshot(screenshot)
    return BrowserTrial(call.judge(folder, log, start, end), first_face, cores, megabytes)


@contextmanager
def _null_speaker(folder: Path) -> Iterator[list[str]]:
    """Firefox runs no Web Audio without a sound device. Gives the prefix of its command."""
    socket = folder / "pulse"
    modules = f"native-protocol-unix socket={socket} auth-anonymous=1", "null-sink norewinds=1"
    command = ["pulseaudio", "-n", "--daemonize=no", "--exit-idle-time=-1", "--use-pid-file=no"]
    command += [f"--load=module-{each}" for each in modules]
    private = {"HOME": str(folder), "DBUS_SESSION_BUS_ADDRESS": "disabled:"}
    with subprocess.Popen(command, env=os.environ | private, stderr=subprocess.DEVNULL) as daemon:
        try:
            yield ["env", f"PULSE_SERVER=unix:{socket}"]
        finally:
            daemon.terminate()


def _cells(trials: Sequence[tuple[BrowserTrial, BothWays]]) -> list[str]:
    """The median, and the worst in brackets."""
    figures = np.array([_figures(*each) for each in trials]).T
    worst: list[Callable[[Any], float]] = [max, max, max, _furthest, _furthest]
    worst += [min, min, max, max, max]
    digits = [1, 0, 0, 0, 0, 2, 0, 1, 2, 0]
    return [
        f"{median(each):.{n}f}" + f" ({pick(each):.{n}f})" * (len(trials) > 1)
        for each, pick, n in zip(figures, worst, digits, strict=True)
    ]


def _furthest(values: Sequence[float]) -> float:
    return max(values, key=abs)


def _figures(browser: BrowserTrial, without: BothWays) -> list[float]:
    """What is added is the more of the picture's and the voice's delay."""
    ways = (browser.call.up, without.up), (browser.call.down, without.down)
    added = [
        max(way.picture.seconds - plain.picture.seconds, way.voice.seconds - plain.voice.seconds)
        for way, plain in ways
    ]
    lips = [way.picture.seconds - way.voice.seconds for way, _ in ways]
    return [
        browser.first_face,
        *(1000 * each for each in added + lips),
        min(each.correlation for way, _ in ways for each in (way.picture, way.voice)),
        min(way.fps for way, _ in ways),
        browser.call.thin_stats["wire_bps_out"] / 1000,
        browser.cores,
        browser.megabytes,
    ]
