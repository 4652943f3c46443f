"""The doctor's check of the camera."""

from contextlib import closing
from typing import Literal

from sender.sources.camera import list_cameras, open_camera
from sender.sources.camera.discovery import DRIVER
from sender.sources.camera.modes import MIN_RATE

WATCH_SECONDS = 1.0
"""One frame proves little: a camera may stop after its first few, or start dark."""
BLACK_LEVEL = 8
"""Grey level, of 255."""


def check_camera() -> tuple[Literal["ok", "note"], str]:
    cameras = list_cameras()
    if not cameras:
        return "note", "none found; plug one in, or send a video file with --source"
    intervals, brightest = -1, 0
    with closing(open_camera(cameras[0])) as source:
        for frame in source.frames():
            intervals, brightest = intervals + 1, max(brightest, int(frame.picture.max()))
            if frame.time >= WATCH_SECONDS:
                break
    (height, width), rate = frame.picture.shape[:2], intervals / frame.time
    names = ", ".join(f"{number}: {camera.name}" for number, camera in enumerate(cameras))
    gives = f"{names}; camera 0 gives {width}x{height} at {rate:.0f} frames a second"
    if brightest <= BLACK_LEVEL:
        return "note", f"{gives}, all black; {DRIVER.silence_cure}"
    if rate < MIN_RATE:
        return "note", f"{gives}, which is jerky; many cameras are faster in more light"
    return "ok", gives
