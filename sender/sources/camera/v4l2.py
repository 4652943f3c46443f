"""Cameras on Linux.

FFmpeg's own list takes metadata nodes for cameras, leaves out those that we may not open, and
has no frame rates. So the kernel is asked directly; linux/videodev2.h defines these requests.
"""

import errno
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from fractions import Fraction
from itertools import count
from pathlib import Path
from struct import Struct
from typing import Any

import av
from av.container import InputContainer

from sender.sources.camera.driver import Camera, cannot_open, open_device
from sender.sources.camera.modes import RATE, CameraMode, best_first
from shared.errors import FacewireError, printable

if sys.platform != "win32":
    import fcntl

Request = tuple[int, Struct]
QUERYCAP = 0x80685600, Struct("16x32s36xII12x")  # name, the device's capabilities, this node's
ENUM_FMT = 0xC0405602, Struct("II36x4s16x")  # index, buffer type, format
ENUM_FRAMESIZES = 0xC02C564A, Struct("I4sIII24x")  # index, format, kind, width, height
ENUM_FRAMEINTERVALS = 0xC034564B, Struct("I4sIIIII24x")  # index, format, size, kind, fraction
BUF_TYPE_VIDEO_CAPTURE = 1
DISCRETE = 1
CAP_VIDEO_CAPTURE = 0x1 | 0x1000  # with one plane, or several
CAP_DEVICE_CAPS = 0x80000000

FORMATS = {
    b"YUYV": "yuyv422",
    b"UYVY": "uyvy422",
    b"YU12": "yuv420p",
    b"NV12": "nv12",
    b"RGB3": "rgb24",
    b"BGR3": "bgr24",
    b"MJPG": "mjpeg",
    b"JPEG": "mjpeg",
}
"""FFmpeg's names. For a camera with none of these, such as a grey one, FFmpeg chooses."""
MAX_MODES_TRIED = 4
"""A listed mode may still fail, as when the USB bus has too little bandwidth left."""


class V4l2:
    start_seconds = 8.0
    silence_cure = "check its shutter or privacy switch, or plug it in again"

    def cameras(self) -> list[Camera]:
        nodes = [node for node in Path("/dev").iterdir() if re.fullmatch(r"video\d+", node.name)]
        nodes.sort(key=lambda node: int(node.name.removeprefix("video")))
        return [camera for node in nodes if (camera := _camera_at(node))]

    def open(self, camera: Camera) -> InputContainer:
        try:
            with _opened(camera.device) as node:
                if not _describe(node)[1]:
                    raise OSError(errno.ENOTTY, "not a capture node")
                # A driver that lists no modes takes the nearest to what is asked.
                *better, last = best_first(_modes(node))[:MAX_MODES_TRIED] or [CameraMode()]
            for mode in better:
                with suppress(av.FFmpegError):
                    return open_device(camera.device, "v4l2", _options(mode))
            return open_device(camera.device, "v4l2", _options(last))
        except (OSError, av.FFmpegError) as error:
            raise _explained(camera, error) from error


def _options(mode: CameraMode) -> dict[str, str]:
    """FFmpeg spins until a first JPEG has told it the pixel format, unless it is given a guess.

    Only the probe's decoder sees the guess: for the device, the later `input_format` replaces it.
    """
    return ({"pixel_format": "yuvj422p"} if mode.format == "mjpeg" else {}) | mode.options()


def _camera_at(path: Path) -> Camera | None:
    try:
        with _opened(str(path)) as node:
            name, captures = _describe(node)
    except OSError as error:
        if error.errno not in (errno.EACCES, errno.EPERM, errno.EBUSY):
            return None
        # Listed all the same, so that opening it says what is wrong. A metadata node's index is 1.
        name, captures = _attribute(path, "name"), _attribute(path, "index") in ("", "0")
    return Camera(str(path), printable(name) or str(path)) if captures else None


def _attribute(node: Path, name: str) -> str:
    try:
        return Path("/sys/class/video4linux", node.name, name).read_text(errors="replace").strip()
    except OSError:
        return ""


def _describe(node: int) -> tuple[str, bool]:
    """Its name, and whether this node of the device gives pictures."""
    name, of_device, of_node = _ioctl(node, QUERYCAP, b"", 0, 0)
    capabilities = of_node if of_device & CAP_DEVICE_CAPS else of_device
    return name.partition(b"\0")[0].decode(errors="replace"), bool(capabilities & CAP_VIDEO_CAPTURE)


def _modes(node: int) -> Iterator[CameraMode]:
    for *_, code in _enumerate(node, ENUM_FMT, BUF_TYPE_VIDEO_CAPTURE, b""):
        for *_, kind, width, height in _enumerate(node, ENUM_FRAMESIZES, code, 0, 0, 0):
            if code in FORMATS and kind == DISCRETE:
                for rate in _rates(node, code, width, height):
                    yield CameraMode(width, height, rate, FORMATS[code])


def _rates(node: int, code: bytes, width: int, height: int) -> list[Fraction]:
    intervals = _enumerate(node, ENUM_FRAMEINTERVALS, code, width, height, 0, 0, 0)
    return [
        Fraction(frames, seconds)
        for *_, kind, seconds, frames in intervals
        if kind == DISCRETE and seconds
    ] or [Fraction(RATE)]


def _enumerate(node: int, request: Request, *fields: int | bytes) -> Iterator[tuple[Any, ...]]:
    """The kernel ends a list with an error."""
    with suppress(OSError):
        for index in count():
            yield _ioctl(node, request, index, *fields)


def _ioctl(node: int, request: Request, *fields: int | bytes) -> tuple[Any, ...]:
    number, layout = request
    data = layout.pack(*fields)
    if sys.platform != "win32":
        data = fcntl.ioctl(node, number, data)
    return layout.unpack(data)


@contextmanager
def _opened(device: str) -> Iterator[int]:
    node = os.open(device, os.O_RDWR)
    try:
        yield node
    finally:
        os.close(node)


def _explained(camera: Camera, error: OSError | av.FFmpegError) -> FacewireError:
    match error.errno:
        case errno.EACCES | errno.EPERM:
            reason = f"no permission to use {camera.device}"
            cure = "join the 'video' group with 'sudo usermod -aG video $USER', and log in again"
        case errno.EBUSY:
            reason = "it is busy"
            cure = f"close the program that uses it, which 'fuser -v {camera.device}' names"
        case errno.ENOTTY:
            reason = "that device gives no pictures"
            cure = "use one of the cameras that 'facewire doctor' lists"
        case errno.ENOSPC:
            reason = "its USB bus has no bandwidth left"
            cure = "plug it into another port, without a hub"
        case _:
            reason, cure = str(error.strerror).lower(), "plug it in again, or use another"
    return cannot_open(camera, reason, cure)
