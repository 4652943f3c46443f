"""A private PulseAudio daemon whose null sinks are microphones and speakers for real PortAudio.

    with PulseAudio() as pulse:                # has "Desk microphone" and "Desk speaker"
        environment = os.environ | pulse.environment
        pulse.play(wave_file)                  # into the default microphone
        recording = pulse.record()             # of the default speaker
        ...
        samples = recording.stop()

It listens on a Unix socket in a temporary folder, and opens no sound card.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from ctypes.util import find_library
from pathlib import Path

import numpy as np
import pytest

from shared.audio.samples import SAMPLE_RATE
from shared.clock import monotonic

MICROPHONE, SPEAKER = "Desk microphone", "Desk speaker"
PATIENCE_SECONDS = 30
LOW_LATENCY = "--latency-msec=30"
ALSA_CONFIGURATION = "pcm.pulse { type pulse }\npcm.default { type pulse }\n"


def missing():
    """Why it cannot run here, or None."""
    programs = all(map(shutil.which, ("pulseaudio", "pactl", "paplay", "parec")))
    plugin = any(
        any(Path("/usr").glob(f"{folder}/alsa-lib/libasound_module_pcm_pulse.so"))
        for folder in ("lib*", "lib/*")
    )
    if sys.platform == "linux" and programs and plugin and find_library("portaudio"):
        return None
    return "needs pulseaudio, pulseaudio-utils, libportaudio2 and libasound2-plugins"


def wait_until(condition):
    deadline = monotonic() + PATIENCE_SECONDS
    while not condition():
        assert monotonic() < deadline
        time.sleep(0.02)


class PulseAudio:
    def __enter__(self):
        with ExitStack() as self._cleanup:
            # Not pytest's folder, whose path can be too long for a socket.
            self.folder = Path(self._cleanup.enter_context(tempfile.TemporaryDirectory()))
            socket, self._modules = self.folder / "socket", {}
            (self.folder / "alsa.conf").write_text(ALSA_CONFIGURATION)
            (self.folder / "client.conf").write_text("autospawn = no\nenable-shm = no\n")
            self.environment = {
                "PULSE_SERVER": f"unix:{socket}",
                "PULSE_COOKIE": str(self.folder / "cookie"),
                "PULSE_CLIENTCONFIG": str(self.folder / "client.conf"),
                "ALSA_CONFIG_PATH": str(self.folder / "alsa.conf"),
            }
            private = ("HOME", "XDG_CONFIG_HOME", "PULSE_RUNTIME_PATH", "PULSE_STATE_PATH")
            self.daemon = self._start(
                *("pulseaudio", "-n", "--daemonize=no", "--exit-idle-time=-1", "--use-pid-file=no"),
                *("--realtime=no", "--high-priority=no"),
                f"--load=module-native-protocol-unix socket={socket} auth-anonymous=1",
                DBUS_SESSION_BUS_ADDRESS="disabled:",
                **dict.fromkeys(private, str(self.folder)),
            )
            wait_until(socket.exists)
            self.plug_microphone(MICROPHONE, default=True)
            self.plug_speaker(SPEAKER, default=True)
            self._cleanup = self._cleanup.pop_all()
        return self

    def __exit__(self, *_):
        self._cleanup.close()

    def plug_speaker(self, name, rate=48_000, channels=2, default=False):
        self._modules[name] = [self._null_sink(name, name, rate, channels)]
        if default:
            self.pactl("set-default-sink", _node(name))

    def plug_microphone(self, name, rate=48_000, channels=1, default=False):
        """A source that hears a null sink, which is itself listed as the speaker "Feed N"."""
        feed = self._null_sink(name, f"Feed {len(self._modules)}", rate, channels)
        source = self.pactl(
            *("load-module", "module-remap-source", f"master={_node(name)}.monitor"),
            f"source_name={_node(name)}.source",
            f"source_properties=\"device.description='{name}'\"",
        )
        self._modules[name] = [source, feed]
        if default:
            self.pactl("set-default-source", f"{_node(name)}.source")

    def unplug(self, name):
        for module in self._modules.pop(name):
            self.pactl("unload-module", module)

    def play(self, path, microphone=MICROPHONE):
        """Starts a sound file, and returns its player's process."""
        return self._start("paplay", LOW_LATENCY, f"--device={_node(microphone)}", str(path))

    def record(self, speaker=SPEAKER):
        handle, path = tempfile.mkstemp(dir=self.folder)
        with os.fdopen(handle, "wb") as file:
            process = self._start(
                *("parec", LOW_LATENCY, f"--device={_node(speaker)}.monitor", "--raw"),
                *("--format=s16le", "--channels=1", f"--rate={SAMPLE_RATE}"),
                stdout=file,
            )
        return Recording(process, Path(path))

    def pactl(self, *arguments):
        command = ["pactl", *arguments]
        environment = os.environ | self.environment
        return subprocess.check_output(command, env=environment, text=True).strip()

    def _null_sink(self, name, description, rate, channels):
        # Without `norewinds`, an idle null sink works 2 s ahead, and a new stream waits that long.
        return self.pactl(
            *("load-module", "module-null-sink", f"sink_name={_node(name)}", "norewinds=1"),
            *(f"rate={rate}", f"channels={channels}"),
            f"sink_properties=\"device.description='{description}'\"",
        )

    def _start(self, *command, stdout=subprocess.DEVNULL, **environment):
        process = subprocess.Popen(
            command,
            env=os.environ | self.environment | environment,
            stdout=stdout,
            stderr=subprocess.DEVNULL,
        )
        self._cleanup.callback(process.wait)
        self._cleanup.callback(process.kill)
        return process


class Recording:
    def __init__(self, process, path):
        self._process, self._path = process, path

    def samples(self):
        """All so far, at facewire's own rate."""
        data = self._path.read_bytes()
        return np.frombuffer(data, np.int16, len(data) // 2)

    def stop(self):
        self._process.terminate()
        self._process.wait()
        return self.samples()


def _node(name):
    return name.encode().hex()


@pytest.fixture
def pulse(monkeypatch):
    """The daemon, as the only sound system of this process and its children."""
    if reason := missing():
        pytest.skip(reason)
    with PulseAudio() as daemon:
        for variable, value in daemon.environment.items():
            monkeypatch.setenv(variable, value)
        yield daemon
