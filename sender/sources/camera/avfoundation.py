"""Cameras on macOS."""

import re
from contextlib import suppress
from fractions import Fraction

import av
from av.container import InputContainer

from sender.sources.camera.driver import Camera, cannot_open, capture_open_log, open_device
from sender.sources.camera.modes import CameraMode, best_first
from shared.errors import printable

FORMAT = "avfoundation"
PERMISSION = (
    "allow your terminal in System Settings > Privacy & Security > Camera, and start it again"
)
PIXELS = {"pixel_format": "uyvy422"}
"""Native to most cameras. Where it is lacking, FFmpeg takes the first that the camera offers."""


class AvFoundation:
    start_seconds = 30.0  # the first time, macOS asks the user for permission
    silence_cure = f"open the lid, or {PERMISSION}"

    def cameras(self) -> list[Camera]:
        try:
            devices = av.enumerate_input_devices(FORMAT)
        except (av.FFmpegError, ValueError):
            return []
        return [
            Camera(device.name, printable(device.description))
            for device in devices
            if "video" in device.media_types and not device.description.startswith("Capture screen")
        ]

    def open(self, camera: Camera) -> InputContainer:
        address = f"{camera.device}:none"
        # Asked for a size that it lacks, it lists its modes and does not start.
        for mode in modes_in(camera, capture_open_log(address, FORMAT, {"video_size": "2x2"})):
            with suppress(av.FFmpegError):
                return open_device(address, FORMAT, mode.options() | PIXELS)
        raise cannot_open(
            camera, "it started in none of its modes", "close other programs that use it"
        )


def modes_in(camera: Camera, log: str) -> list[CameraMode]:
    """Best first. FFmpeg accepts only the top of a range of rates, to within 0.01."""
    if "Failed to create AV capture input device" in log:
        raise cannot_open(camera, "macOS refuses access to it", PERMISSION)
    listed = re.findall(r"(\d+)x(\d+)@\[[\d.]+ +(\d+\.\d+)\]fps", log)
    modes = (
        CameraMode(int(width), int(height), Fraction(rate).limit_denominator(1001))
        for width, height, rate in listed
    )
    return best_first(modes) or [CameraMode()]
