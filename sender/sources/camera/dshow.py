"""Cameras on Windows."""

import re
from contextlib import suppress

import av
from av.container import InputContainer

from sender.sources.camera.driver import Camera, cannot_open, capture_open_log, open_device
from sender.sources.camera.modes import HEIGHT, RATE, WIDTH, CameraMode
from shared.errors import FacewireError, printable

FORMAT = "dshow"
PERMISSION = "allow desktop apps in Settings > Privacy & security > Camera"
# DirectShow refuses a mode that the camera lacks, so ask for less and less. It takes MJPEG by
# itself where only that has the rate.
MODES: tuple[dict[str, str], ...] = (
    CameraMode().options(),
    CameraMode(1280, 720).options(),
    {"framerate": str(RATE)},
    {"video_size": f"{WIDTH}x{HEIGHT}"},
    {},
)


class DirectShow:
    start_seconds = 15.0
    silence_cure = f"check its shutter or privacy switch, and {PERMISSION}"

    def cameras(self) -> list[Camera]:
        # `av.enumerate_input_devices` fails altogether on a machine with no microphone.
        return cameras_in(capture_open_log("dummy", FORMAT, {"list_devices": "true"}))

    def open(self, camera: Camera) -> InputContainer:
        address = f"video={camera.device}"
        for mode in MODES:
            with suppress(av.FFmpegError):
                return open_device(address, FORMAT, mode)
        raise explained(camera, capture_open_log(address, FORMAT, {}))


def cameras_in(log: str) -> list[Camera]:
    """Some virtual cameras name no media type."""
    listed = re.findall(r'^"(.*)" \(([a-z, ]+)\)\n +Alternative name "(.*)"$', log, re.MULTILINE)
    return [Camera(device, printable(name)) for name, kinds, device in listed if kinds != "audio"]


def explained(camera: Camera, log: str) -> FacewireError:
    """DirectShow gives the same error code for every failure."""
    if "Could not run graph" in log:
        cure = f"close the program that uses it; if none does, {PERMISSION}"
        return cannot_open(camera, "it seems to be busy", cure)
    reason = printable(log.strip().partition("\n")[0].rstrip(".")) or "no reason was given"
    return cannot_open(camera, reason, f"{PERMISSION}, and close other programs that use it")
