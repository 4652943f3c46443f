"""Drives one tab of a headless Chromium or Firefox, for tests and benchmarks.

    with launch("chromium", camera=clip, microphone=voice) as browser:
        browser.open(url)
        browser.click("#join")
        browser.wait_for("document.body.dataset.screen === 'call'")

Chromium speaks the DevTools protocol on a pipe. Firefox speaks WebDriver BiDi on a WebSocket, which
this file, run as a script, relays to a pipe. So both work behind a prefix such as `ip netns exec`.
"""

import base64
import io
import itertools
import json
import os
import queue
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import IO, Any

ANSWER_SECONDS = 90
POLL_SECONDS = 0.02
# A key's name, then its code in Chromium and its character in WebDriver.
KEYS = {"Enter": (13, "\ue006"), "Tab": (9, "\ue004"), "Escape": (27, "\ue00c"), " ": (32, " ")}

CHROMIUM_FLAGS = (
    "headless disable-gpu disable-quic no-first-run disable-background-networking disable-sync "
    "disable-component-update no-proxy-server mute-audio remote-debugging-pipe "
    "use-fake-device-for-media-stream"
)
FIREFOX_PREFERENCES = {
    # Remote control turns off most background requests. These stop the rest.
    "network.dns.disabled": True,
    "network.trr.mode": 5,
    "network.proxy.type": 0,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
    "media.gmp-manager.updateEnabled": False,
    "media.navigator.streams.fake": True,
    "media.autoplay.default": 0,
    "media.peerconnection.ice.loopback": True,
    "media.peerconnection.ice.obfuscate_host_addresses": False,
}
# Firefox cannot read a file as its camera, so a looping <video> stands in for the devices.
FIREFOX_DEVICES = """() => {
  const real = navigator.mediaDevices?.getUserMedia.bind(navigator.mediaDevices);
  if (!real) return;
  let playing;
  const play = async () => {
    const video = document.createElement("video");
    video.src = URL.createObjectURL(new Blob([Uint8Array.fromBase64("CLIP")]));
    video.loop = true;
    await new Promise((loaded) => (video.onloadeddata = loaded));
    const stream = video.captureStream();
    await video.play();
    return {video, stream};
  };
  navigator.mediaDevices.getUserMedia = async (wanted) => {
    const made = await real(wanted);
    const {stream} = await (playing ??= play());
    const recorded = ({kind}) => stream.getTracks().find((track) => track.kind === kind);
    return new MediaStream(made.getTracks().map((track) => recorded(track)?.clone() ?? track));
  };
}"""


class BrowserError(Exception):
    pass


class Browser(ABC):
    """`errors` collects the console's errors and uncaught exceptions."""

    def __init__(self, commands: IO[bytes], answers: IO[bytes]) -> None:
        self.errors: list[str] = []
        self._commands = commands
        self._answers: queue.SimpleQueue[dict[str, Any] | None] = queue.SimpleQueue()
        self._ids = itertools.count(1)
        self._envelope: dict[str, str] = {}
        threading.Thread(target=self._read, args=(answers,), daemon=True).start()

    def command(self, method: str, **params: Any) -> Any:
        """Sends a command of the browser's own protocol, and gives its result."""
        message = {"id": next(self._ids), "method": method, "params": params, **self._envelope}
        self._commands.write(json.dumps(message).encode() + b"\0")
        self._commands.flush()
        while answer := self._answers.get(timeout=ANSWER_SECONDS):
            if answer["id"] == message["id"]:
                if "error" in answer:
                    raise BrowserError(f"{method}: {answer}")
                return answer["result"]
        raise BrowserError("the browser has gone")

    def open(self, url: str) -> None:
        """Loads the page afresh, even if only the fragment differs."""
        self._navigate("about:blank")
        self._navigate(url)

    def evaluate(self, expression: str) -> Any:
        """The expression's value as JSON would carry it. A promise is awaited."""
        wrapped = f"(async () => JSON.stringify(await ({expression})) ?? 'null')()"
        return json.loads(self._evaluate(wrapped))

    def wait_for(self, expression: str, seconds: float = 20) -> Any:
        """The expression's first value that is true in JavaScript, as an element or [] is."""
        deadline = time.monotonic() + seconds
        while (value := self.evaluate(expression)) in (None, False, ""):
            if time.monotonic() > deadline:
                shown = self.evaluate("document.body.innerText")
                raise BrowserError(f"never true: {expression}\n{self.errors}\n{shown}")
            time.sleep(POLL_SECONDS)
        return value

    def click(self, selector: str) -> None:
        """Clicks with the mouse, once the element is shown, enabled and not covered."""
        middle = f"""(() => {{
          const element = document.querySelector({json.dumps(selector)});
          if (!element?.checkVisibility()) return null;
          if (element.disabled || element.ariaDisabled === "true") return null;
          element.scrollIntoView({{block: "nearest"}});
          const {{x, y, width, height}} = element.getBoundingClientRect();
          const point = [Math.round(x + width / 2), Math.round(y + height / 2)];
          return element.contains(document.elementFromPoint(...point)) && point;
        }})()"""
        self._click(*self.wait_for(middle))

    def type(self, selector: str, text: str) -> None:
        """Types over what the field holds."""
        self.click(selector)
        self.evaluate("document.activeElement.select()")
        self._type(text)

    def screenshot(self, path: Path) -> None:
        path.write_bytes(base64.b64decode(self._screenshot()))

    def _read(self, answers: IO[bytes]) -> None:
        with answers:
            for message in map(json.loads, _messages(answers)):
                if "id" in message:
                    self._answers.put(message)
                elif error := self._error_in(message["method"], message["params"]):
                    self.errors.append(error)
        self._answers.put(None)

    @abstractmethod
    def reload(self) -> None: ...
    @abstractmethod
    def key(self, name: str) -> None:
        """Presses one of KEYS."""

    @abstractmethod
    def resize(self, width: int, height: int) -> None: ...
    @abstractmethod
    def preload(self, script: str) -> None:
        """Runs statements in each page opened from now on, before the page's own scripts."""

    @abstractmethod
    def _navigate(self, url: str) -> None: ...
    @abstractmethod
    def _evaluate(self, expression: str) -> str: ...
    @abstractmethod
    def _click(self, x: int, y: int) -> None: ...
    @abstractmethod
    def _type(self, text: str) -> None: ...
    @abstractmethod
    def _screenshot(self) -> str: ...
    @abstractmethod
    def _error_in(self, event: str, params: Any) -> str | None: ...


class Chromium(Browser):
    def __init__(self, commands: IO[bytes], answers: IO[bytes]) -> None:
        super().__init__(commands, answers)
        tab = self.command("Target.createTarget", url="about:blank")["targetId"]
        self._envelope = self.command("Target.attachToTarget", targetId=tab, flatten=True)
        for domain in "Page", "Runtime", "Log":
            self.command(f"{domain}.enable")

    def reload(self) -> None:
        before = self.evaluate("performance.timeOrigin")
        self.command("Page.reload")
        self._await_load(f"performance.timeOrigin !== {before}")

    def key(self, name: str) -> None:
        text = {"Enter": "\r", " ": " "}.get(name, "")
        key = {"key": name, "windowsVirtualKeyCode": KEYS[name][0]}
        self.command("Input.dispatchKeyEvent", type="keyDown", text=text, **key)
        self.command("Input.dispatchKeyEvent", type="keyUp", **key)

    def resize(self, width: int, height: int) -> None:
        size = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self.command("Emulation.setDeviceMetricsOverride", **size)

    def preload(self, script: str) -> None:
        self.command("Page.addScriptToEvaluateOnNewDocument", source=f"(() => {{{script}}})()")

    def _navigate(self, url: str) -> None:
        if failure := self.command("Page.navigate", url=url).get("errorText"):
            raise BrowserError(f"cannot open {url}: {failure}")
        self._await_load("true")

    def _await_load(self, condition: str) -> None:
        loaded = f"document.readyState === 'complete' && {condition}"
        try:
            self.wait_for(loaded)
        except BrowserError:  # the old document went in the middle of a question
            self.wait_for(loaded)

    def _evaluate(self, expression: str) -> str:
        answer = self.command("Runtime.evaluate", expression=expression, awaitPromise=True)
        if "exceptionDetails" in answer:
            raise BrowserError(answer["result"].get("description", answer))
        return str(answer["result"]["value"])

    def _click(self, x: int, y: int) -> None:
        for step in "mousePressed", "mouseReleased":
            self.command(
                "Input.dispatchMouseEvent", type=step, x=x, y=y, button="left", clickCount=1
            )

    def _type(self, text: str) -> None:
        self.command("Input.insertText", text=text)

    def _screenshot(self) -> str:
        return str(self.command("Page.captureScreenshot", optimizeForSpeed=True)["data"])

    def _error_in(self, event: str, params: Any) -> str | None:
        if event == "Runtime.exceptionThrown":
            return str(params["exceptionDetails"])
        if event == "Runtime.consoleAPICalled" and params["type"] == "error":
            return str(params["args"])
        if event == "Log.entryAdded" and params["entry"]["level"] == "error":
            return str(params["entry"]["text"])
        return None


class Firefox(Browser):
    def __init__(self, commands: IO[bytes], answers: IO[bytes]) -> None:
        super().__init__(commands, answers)
        self.command("session.new", capabilities={})
        self._tab = self.command("browsingContext.create", type="tab")
        self.command("session.subscribe", events=["log.entryAdded"])

    def reload(self) -> None:
        self.command("browsingContext.reload", wait="complete", **self._tab)

    def key(self, name: str) -> None:
        self._type(KEYS[name][1])

    def resize(self, width: int, height: int) -> None:
        size = {"width": width, "height": height}
        self.command("browsingContext.setViewport", viewport=size, **self._tab)

    def preload(self, script: str) -> None:
        self.command("script.addPreloadScript", functionDeclaration=f"() => {{{script}}}")

    def _navigate(self, url: str) -> None:
        self.command("browsingContext.navigate", url=url, wait="complete", **self._tab)

    def _evaluate(self, expression: str) -> str:
        answer = self.command(
            "script.evaluate", expression=expression, target=self._tab, awaitPromise=True
        )
        if "exceptionDetails" in answer:
            raise BrowserError(answer["exceptionDetails"]["text"])
        return str(answer["result"]["value"])

    def _click(self, x: int, y: int) -> None:
        press = [{"type": step, "button": 0} for step in ("pointerDown", "pointerUp")]
        self._perform("pointer", [{"type": "pointerMove", "x": x, "y": y}, *press])

    def _type(self, text: str) -> None:
        steps = itertools.product(text, ("keyDown", "keyUp"))
        self._perform("key", [{"type": step, "value": letter} for letter, step in steps])

    def _perform(self, device: str, steps: Sequence[Mapping[str, object]]) -> None:
        actions = [{"type": device, "id": device, "actions": steps}]
        self.command("input.performActions", actions=actions, **self._tab)

    def _screenshot(self) -> str:
        return str(self.command("browsingContext.captureScreenshot", **self._tab)["data"])

    def _error_in(self, event: str, params: Any) -> str | None:
        return str(params["text"]) if params.get("level") == "error" else None


@contextmanager
def launch(
    program: str = "chromium",
    *,
    camera: Path | None = None,
    microphone: Path | None = None,
    allow_devices: bool = True,
    prefix: Sequence[str] = (),
    flags: Sequence[str] = (),
    preferences: Mapping[str, object] = {},
) -> Iterator[Browser]:
    """Starts `chromium` or `firefox-esr` with a new profile; `preferences` are Firefox's.

    The camera is a .y4m or .mjpeg file and the microphone a .wav, and both loop. Without them the
    browser makes a test pattern and a tone.
    """
    with ExitStack() as stack:
        profile = Path(tempfile.mkdtemp(prefix="browser-"))
        stack.callback(shutil.rmtree, profile, ignore_errors=True)
        command = [*prefix, program, *flags]
        if "firefox" not in program:
            files = {"video": camera, "audio": microphone}
            command += [f"--use-file-for-fake-{k}-capture={v}" for k, v in files.items() if v]
            command.append(f"--use-fake-ui-for-media-stream{'' if allow_devices else '=deny'}")
            yield _start_chromium(stack, command, profile)
            return
        permissions = {
            "media.navigator.permission.disabled": allow_devices,
            "permissions.default.camera": 1 if allow_devices else 2,
            "permissions.default.microphone": 1 if allow_devices else 2,
        }
        chosen = {**FIREFOX_PREFERENCES, **permissions, **preferences}
        lines = (f"user_pref({json.dumps(k)}, {json.dumps(v)});\n" for k, v in chosen.items())
        (profile / "user.js").write_text("".join(lines))
        browser = _start_firefox(stack, command, prefix, profile)
        if camera or microphone:
            clip = base64.b64encode(_webm(camera, microphone)).decode()
            browser.preload(f"({FIREFOX_DEVICES.replace('CLIP', clip)})()")
        yield browser


def _start_chromium(stack: ExitStack, command: list[str], profile: Path) -> Browser:
    command += [f"--{flag}" for flag in CHROMIUM_FLAGS.split()] + [f"--user-data-dir={profile}"]
    command += ["--no-sandbox"] * (os.geteuid() == 0)
    # It reads commands from descriptor 3, and answers on 4.
    shell = ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null', "sh"]
    return Chromium(*_spawn(stack, shell + command))


def _start_firefox(
    stack: ExitStack, command: list[str], prefix: Sequence[str], profile: Path
) -> Browser:
    command += ["--headless", "--no-remote", "--profile", str(profile)]
    _spawn(stack, ["sh", "-c", 'exec "$@" >/dev/null', "sh", *command, "--remote-debugging-port=0"])
    address = profile / "WebDriverBiDiServer.json"
    deadline = time.monotonic() + ANSWER_SECONDS
    while not (address.exists() and address.stat().st_size):
        if time.monotonic() > deadline:
            raise BrowserError("Firefox did not start")
        time.sleep(POLL_SECONDS)
    url = "ws://{ws_host}:{ws_port}/session".format(**json.loads(address.read_text()))
    return Firefox(*_spawn(stack, [*prefix, sys.executable, "-P", __file__, url]))


def _spawn(stack: ExitStack, command: list[str]) -> tuple[IO[bytes], IO[bytes]]:
    """Gives the input and output of a process, which ends with its children when `stack` does."""
    pipe, nowhere = subprocess.PIPE, subprocess.DEVNULL
    process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=nowhere, process_group=0)

    def end() -> None:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()

    stack.callback(end)
    assert process.stdin and process.stdout
    return process.stdin, process.stdout


def _messages(pipe: IO[bytes]) -> Iterator[bytes]:
    """Splits a pipe's bytes at each NUL."""
    rest = b""
    while chunk := os.read(pipe.fileno(), 1 << 20):
        *whole, rest = (rest + chunk).split(b"\0")
        yield from whole


def _webm(camera: Path | None, microphone: Path | None) -> bytes:
    """Both recordings as one file that Firefox plays."""
    import av

    with av.open(made := io.BytesIO(), "w", format="webm") as clip, ExitStack() as stack:
        jobs: list[tuple[Any, Any]] = []
        if camera:
            source = stack.enter_context(av.open(str(camera)))
            seen = source.streams.video[0]
            quick = {"deadline": "realtime", "cpu-used": "8", "b": "2M"}
            video = clip.add_stream("libvpx", seen.guessed_rate, quick)
            video.width, video.height = seen.width, seen.height
            jobs.append((video, source.decode(video=0)))
        if microphone:
            source = stack.enter_context(av.open(str(microphone)))
            jobs.append((clip.add_stream("libopus", 48000), source.decode(audio=0)))
        for stream, frames in jobs:
            for frame in itertools.chain(frames, [None]):
                clip.mux(stream.encode(frame))
    return made.getvalue()


def _relay(url: str) -> None:
    from websockets.sync.client import connect

    with connect(url, max_size=None, proxy=None, compression=None, ping_interval=None) as socket:

        def forward_commands() -> None:
            for message in _messages(sys.stdin.buffer):
                socket.send(message.decode())

        threading.Thread(target=forward_commands, daemon=True).start()
        while True:
            sys.stdout.buffer.write(socket.recv(decode=False) + b"\0")
            sys.stdout.buffer.flush()


if __name__ == "__main__":
    _relay(sys.argv[1])
