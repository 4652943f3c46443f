"""Stand-in webcams for Linux. Only the kernel's side is faked (driver.c); FFmpeg's code is real.

    webcams = Webcams(folder, Kit(build_folder, clip))
    webcam = webcams.plug_in(Mode("MJPG", 1280, 720, 15))
    subprocess.run(["facewire", "doctor"], env=os.environ | webcams.environment)
    assert not webcams.faults()

A camera streams to one program at a time, so each end of a call needs its own `Webcams`.
tests/webcam/fixtures.py has all this as fixtures.
"""

import shutil
import subprocess
from fractions import Fraction
from itertools import count, islice
from pathlib import Path
from typing import NamedTuple

import av
import numpy as np

FRAMES = 45
SWITCHES = ("denied", "busy", "eagain", "silent", "stamped", "damaged")


class Mode(NamedTuple):
    format: str = "YUYV"
    """Or MJPG."""
    width: int = 640
    height: int = 480
    rate: int = 30


class Kit:
    """What is slow to make and can be shared: the library, and the clip in each format."""

    def __init__(self, folder, clip):
        self.library, self.frames, self._clip = folder / "driver.so", folder / "frames", clip
        self.frames.mkdir(parents=True, exist_ok=True)
        source = Path(__file__).with_name("driver.c")
        flags = "-shared", "-fPIC", "-O1", "-U_FORTIFY_SOURCE", "-pthread"
        subprocess.run(["gcc", *flags, source, "-o", self.library, "-ldl"], check=True)

    def film(self, mode):
        path = self.frames / f"{mode.format}-{mode.width}x{mode.height}"
        if not path.exists():
            with av.open(self._clip) as clip:
                frames = [_coded(each, mode) for each in islice(clip.decode(video=0), FRAMES)]
            offsets = np.cumsum([4 * (len(frames) + 2), *map(len, frames)])
            path.write_bytes(np.uint32([len(frames), *offsets]).tobytes() + b"".join(frames))


def _coded(frame, mode):
    if mode.format == "YUYV":
        return frame.reformat(mode.width, mode.height, "yuyv422").to_ndarray().tobytes()
    encoder = av.CodecContext.create("mjpeg", "w")
    encoder.width, encoder.height, encoder.pix_fmt = mode.width, mode.height, "yuvj422p"
    encoder.time_base, encoder.qmax, encoder.thread_count = Fraction(1, 30), 4, 1
    return b"".join(map(bytes, encoder.encode(frame) + encoder.encode(None)))


class Webcams:
    """The cameras of one machine: none, until one is plugged in."""

    def __init__(self, folder, kit):
        self.folder, self._kit = folder, kit
        for name in ("dev", "sys"):
            (folder / name).mkdir(parents=True)
        (folder / "frames").symlink_to(kit.frames)
        (folder / "log").touch()
        self.environment = {"LD_PRELOAD": str(kit.library), "STAND_IN_WEBCAM": str(folder)}

    def plug_in(self, *modes, name="Desk Camera", number=0, metadata=True, **switches):
        """As /dev/video`number`, with its metadata node after it. `Webcam.set` has the switches."""
        for mode in (modes := modes or (Mode(),)):
            self._kit.film(mode)
        webcam = Webcam(self.folder, name, modes, metadata, switches)
        webcam.replug(number)
        return webcam

    def streams(self):
        """The mode of each stream that was started, such as "YUYV 640x480@30"."""
        return [line.removeprefix("stream ") for line in self._log("stream ")]

    def still_open(self):
        """How many streams were started and not closed."""
        return len(self.streams()) - len(self._log("close"))

    def faults(self):
        """Buffers held at close, or queued after it. One touched after close is a SIGSEGV."""
        return self._log("fault")

    def _log(self, start):
        lines = (self.folder / "log").read_text().splitlines()
        return [line for line in lines if line.startswith(start)]


class Webcam:
    def __init__(self, folder, name, modes, metadata, switches):
        self._folder, self._name, self._modes, self._metadata = folder, name, modes, metadata
        self._switches, self._nodes = dict.fromkeys(SWITCHES, 0), []
        self.set(**switches)

    def set(self, **switches):
        """Takes effect at once, in a running program too.

        denied: opening gives EACCES. busy: another program streams from it.
        eagain: a blocking read gives EAGAIN too when no frame waits, as AVFoundation does.
        silent: no frames, and no error. damaged=N: every Nth frame is cut short.
        stamped: YUYV frames carry the time at which they were taken, for `stamp_of`.
        """
        assert switches.keys() <= set(SWITCHES)
        self._switches |= switches
        for is_metadata, node in enumerate(self._nodes):
            numbers = [self._plug, is_metadata, *map(int, self._switches.values())]
            words = [*numbers, *(part for mode in self._modes for part in mode)]
            (draft := self._folder / "draft").write_text(
                f"{self._name}\n{' '.join(map(str, words))}\n"
            )
            draft.replace(self._folder / "dev" / node)

    def unplug(self):
        for node in self._nodes:
            (self._folder / "dev" / node).unlink()
            shutil.rmtree(self._folder / "sys" / node)
        self._nodes = []

    def replug(self, number=0):
        """Files that were opened before stay dead, as in the kernel."""
        self._plug = next(each for each in count() if not (self._folder / f"lock{each}").exists())
        (self._folder / f"lock{self._plug}").touch()
        self._nodes = [f"video{number + index}" for index in range(1 + self._metadata)]
        for index, node in enumerate(self._nodes):
            (entry := self._folder / "sys" / node).mkdir()
            (entry / "name").write_text(f"{self._name}\n")
            (entry / "index").write_text(f"{index}\n")
        self.set()


def stamp_of(picture):
    """When a stamped frame was taken: milliseconds of the monotonic clock, modulo 2**32."""
    return sum(int(level > 128) << bit for bit, level in enumerate(picture[0, 2:128:4, 1]))
