"""The interface of each system's camera driver, and the FFmpeg calls that they share."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from threading import Lock
from typing import Protocol

import av
import av.logging
from av.container import Flags, InputContainer

from shared.errors import FacewireError

PROBE_SECONDS = 8.0
"""The longest that FFmpeg may wait for a first frame to learn a compressed format's details."""
OPTIONS = {
    # Non-blocking, so that a silent camera cannot hang us; that flag has no name as an option.
    # FFmpeg frees the packets of its probe only after closing the device, so it must keep none.
    "fflags": f"+nobuffer+{Flags.non_block.value}",
    "fpsprobesize": "0",
    "max_ts_probe": "0",
}

LogLine = tuple[int, str, str]
"""Level, source and text."""
_log_level_lock = Lock()


@dataclass(frozen=True)
class Camera:
    device: str
    """What FFmpeg calls it."""
    name: str


class CameraDriver(Protocol):
    start_seconds: float
    """How long a camera may take to give its first frame."""
    silence_cure: str
    """Advice for the user when a camera opens and gives no frames."""

    def cameras(self) -> list[Camera]: ...

    def open(self, camera: Camera) -> InputContainer:
        """Opens it in its best mode. Raises FacewireError."""


def open_device(address: str, format: str, options: Mapping[str, str]) -> InputContainer:
    container: InputContainer = av.open(
        address, "r", format=format, options={**OPTIONS, **options}, timeout=PROBE_SECONDS
    )
    return container


def cannot_open(camera: Camera, reason: str, cure: str) -> FacewireError:
    return FacewireError(f"cannot open the camera {camera.name} ({reason}); {cure}")


def capture_open_log(address: str, format: str, options: Mapping[str, str]) -> str:
    """AVFoundation and DirectShow report devices, modes and errors only in FFmpeg's log."""
    with _captured_log() as lines, suppress(av.FFmpegError):
        open_device(address, format, options).close()
    return "".join(text for _, _, text in lines)


@contextmanager
def _captured_log() -> Iterator[list[LogLine]]:
    with _log_level_lock:
        level, skips = av.logging.get_level(), av.logging.get_skip_repeated()
        av.logging.set_level(av.logging.INFO)
        av.logging.set_skip_repeated(False)  # or a second try's only line would be left out
        try:
            with av.logging.Capture() as lines:
                yield lines
        finally:
            av.logging.set_level(level)
            av.logging.set_skip_repeated(skips)
