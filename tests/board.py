"""The compiled sketch on a simulated Arduino, bare or behind a pseudo-terminal."""

import ctypes
import os
import shutil
import subprocess
import threading
import time
from contextlib import suppress
from pathlib import Path

import pytest

FIRMWARE = Path(__file__).parents[1] / "firmware"
FIELD, STROBE, INNER, OUTER = 2, 3, 5, 6
NEEDS = "gcc-avr, avr-libc, arduino-core-avr and libsimavr-dev"


def build(folder):
    headers = Path("/usr/include/simavr"), Path("/usr/share/arduino/hardware/arduino/avr")
    if not (shutil.which("avr-g++") and all(each.is_dir() for each in headers)):
        pytest.skip(f"needs {NEEDS}")
    targets = [folder / "rings.hex", folder / "board.so"]
    subprocess.run(["make", "-s", "-C", FIRMWARE, f"BUILD={folder}", *targets], check=True)
    return folder


class Board:
    def __init__(self, built):
        self._simavr = ctypes.CDLL(str(built / "board.so"))
        self._simavr.board_open.restype = ctypes.c_void_p
        self._simavr.board_said.restype = ctypes.c_char_p
        self._board = ctypes.c_void_p(self._simavr.board_open(os.fsencode(built / "rings.elf")))
        self.run(0.005)

    def run(self, seconds):
        self._simavr.board_run(self._board, round(seconds * 1e6))

    def say(self, data):
        for byte in data:
            self._simavr.board_hear(self._board, byte)
            self.run(0.0002)
        self.run(0.002)
        return self._simavr.board_said(self._board)

    def drive(self, pin, level):
        self._simavr.board_drive(self._board, pin, level)
        self.run(0.0001)

    @property
    def lit(self):
        rings = {"inner": INNER, "outer": OUTER}
        return "+".join(k for k, pin in rings.items() if self._simavr.board_pin(self._board, pin))


class PluggedIn:
    """Its time runs only while bytes come, so that it takes no core from a call."""

    def __init__(self, board):
        import tty

        self.board, self.heard, self.shown = board, b"", [""]
        self._master, self._slave = os.openpty()
        tty.setraw(self._slave)
        os.set_blocking(self._master, False)
        self.port, self._stop = os.ttyname(self._slave), threading.Event()
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def _serve(self):
        while not self._stop.wait(0.005):
            with suppress(BlockingIOError):
                for line in os.read(self._master, 4096).splitlines(keepends=True):
                    answer = self.board.say(line)
                    if self.board.lit != self.shown[-1]:
                        self.shown.append(self.board.lit)
                    self.heard += line
                    os.write(self._master, answer)

    def wait_for(self, data, times=1):
        deadline = time.monotonic() + 60
        while self.heard.count(data) < times:
            assert time.monotonic() < deadline
            time.sleep(0.01)

    def unplug(self):
        if not self._stop.is_set():
            self._stop.set()
            self._thread.join()
            os.close(self._master)
            os.close(self._slave)
