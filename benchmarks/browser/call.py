"""A call between `facewire call --bitrate 16k` and a browser, or another `facewire call`."""

import json
import signal
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

from benchmarks.browser.delays import EndLog, OneWay, one_way
from benchmarks.browser.driver import Browser
from benchmarks.browser.sources import CallSources
from benchmarks.processes import FACEWIRE, isolated_environment

CAP = 16_000
ROOT = Path(__file__).parents[2]
TAP = Path(__file__).with_name("tap.js")
CAMERA_STATE = (
    "document.querySelector('#camera-on').checkVisibility() ? 'off' : window.connection && 'on'"
)
SEES_A_FACE = (
    "document.body.dataset.screen === 'call' && document.querySelector('#remote').videoWidth > 0"
)


@dataclass(frozen=True)
class BothWays:
    up: OneWay
    """To the end that has the cap."""
    down: OneWay
    thin_stats: dict[str, Any]


@contextmanager
def running(
    command: Sequence[object], folder: Path, **variables: str
) -> Iterator[tuple["subprocess.Popen[str]", str]]:
    """Gives the process and the first line that it prints, and ends it as Ctrl-C would."""
    environment = isolated_environment(folder) | {"PYTHONPATH": str(ROOT)} | variables
    folder.mkdir(exist_ok=True)
    arguments, pipe = list(map(str, command)), subprocess.PIPE
    with subprocess.Popen(
        arguments, env=environment, text=True, stdout=pipe, stderr=(folder / "stderr").open("w")
    ) as process:
        try:
            assert process.stdout
            yield process, process.stdout.readline().strip()
        finally:
            process.send_signal(signal.SIGINT)
            process.wait(30)


def probed_call(folder: Path, name: str, source: Path, *options: object) -> list[object]:
    """Its log and its figures go to NAME.log and NAME.json."""
    probe = [sys.executable, "-m", "benchmarks.browser.probe", folder / f"{name}.log"]
    usual = ["--headless", "--renderer", "software", "--stats", folder / f"{name}.json", "--force"]
    return [*probe, "call", "--source", source, "--name", name, *usual, *options]


def join_by_link(browser: Browser, link: str) -> float:
    """With two clicks. Gives the seconds from opening the link to seeing a face."""
    browser.preload(TAP.read_text())
    began = time.monotonic()
    browser.open(link)
    if browser.wait_for(CAMERA_STATE) == "off":
        browser.click("#camera-on")
    browser.click("#join")
    browser.wait_for(SEES_A_FACE, 60)
    return time.monotonic() - began


def watch(browser: Browser, settle: float, seconds: float) -> tuple[EndLog, float, float]:
    """The page's log, and the times between which it is to be judged."""
    browser.evaluate("startTap()")
    start = time.time() + settle
    time.sleep(settle + seconds)
    return browser.evaluate("tapped"), start, start + seconds


def judge(folder: Path, other: EndLog, start: float, end: float) -> BothWays:
    """Once the capped end, which is named "thin", has exited."""
    thin, stats = (json.loads((folder / f"thin.{kind}").read_text()) for kind in ("log", "json"))
    return BothWays(one_way(other, thin, start, end), one_way(thin, other, start, end), stats)


def call_without_browser(
    folder: Path, sources: CallSources, settle: float, seconds: float
) -> BothWays:
    options = "--bitrate", CAP, "--host", "127.0.0.1"
    with running(probed_call(folder, "thin", sources.file, *options), folder / "a") as (thin, code):
        command = probed_call(folder, "home", sources.file, code, "--seconds", settle + seconds)
        with running(command, folder / "b") as (home, _):
            home.wait()
        thin.wait()
    log = json.loads((folder / "home.log").read_text())
    return judge(folder, log, (start := log["seen"][0][0] + settle), start + seconds - 1)


@contextmanager
def hosted(
    folder: Path, address: str = "127.0.0.1", prefix: Sequence[str] = (), turn_secret: str = ""
) -> Iterator[tuple[str, str, psutil.Process]]:
    """A room server and a public gateway. Gives the server, the page's URL and the gateway."""
    relay = ["--turn", address] if turn_secret else []
    secret = {"FACEWIRE_TURN_SECRET": turn_secret} if turn_secret else {}
    listening = ["--host", address, "--port", 0, *relay]
    with ExitStack() as stack:
        serve = [*prefix, *FACEWIRE, "serve", *listening]
        _, server = stack.enter_context(running(serve, folder / "rooms", **secret))
        web = [*prefix, *FACEWIRE, "web", "--public", "--server", server, *listening]
        gateway, url = stack.enter_context(running(web, folder / "gateway", **secret))
        yield server, url, psutil.Process(gateway.pid)
