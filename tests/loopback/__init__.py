"""Stand-in v4l2loopback devices. Only the kernel's side is faked (driver.c)."""

import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import cv2
import numpy as np
import pytest


class Loopback:
    """A process that is given `environment` sees no video devices but those added here."""

    def __init__(self, folder):
        if sys.platform != "linux" or not shutil.which("gcc") or not find_spec("pyvirtualcam"):
            pytest.skip("needs Linux, gcc and pyvirtualcam")
        folder.mkdir()
        self._folder, library = folder.resolve(), folder.resolve() / "driver.so"
        source = Path(__file__).with_name("driver.c")
        flags = "-shared", "-fPIC", "-U_FORTIFY_SOURCE"
        subprocess.run(["gcc", *flags, source, "-o", library], check=True)
        self.environment = {"LD_PRELOAD": str(library), "LOOPBACK_FOLDER": str(self._folder)}

    def add(self, number, state="free", held_format=None):
        """`state` is free, fed, busy, denied or webcam."""
        (self._folder / f"video{number}").touch()
        (self._folder / f"video{number}.state").write_text(state)
        if held_format:
            (self._folder / f"video{number}.format").write_text(f"{held_format}@30\n")

    def pictures(self, number, size):
        """As RGB. They must have been written whole, as I420 of this size."""
        width, height = size
        assert (self._folder / f"video{number}.format").read_text() == f"YU12:{width}x{height}@30\n"
        data = np.fromfile(self._folder / f"video{number}", np.uint8)
        frames = data.reshape(-1, height * 3 // 2, width)
        return [cv2.cvtColor(frame, cv2.COLOR_YUV2RGB_I420).astype(int) for frame in frames]
