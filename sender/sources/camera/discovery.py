"""Lists this system's cameras, and resolves the number, device or name that a user gave."""

import sys
from pathlib import Path

from sender.sources.camera.avfoundation import AvFoundation
from sender.sources.camera.driver import Camera, CameraDriver
from sender.sources.camera.dshow import DirectShow
from sender.sources.camera.v4l2 import V4l2

DRIVERS: dict[str, CameraDriver] = {"darwin": AvFoundation(), "win32": DirectShow()}
DRIVER = DRIVERS.get(sys.platform, V4l2())


def list_cameras() -> list[Camera]:
    return DRIVER.cameras()


def find_camera(wanted: str) -> Camera | None:
    """By its place in the list, its device, or part of its name."""
    cameras = list_cameras()
    if wanted.isdecimal():
        return cameras[int(wanted)] if int(wanted) < len(cameras) else None
    if wanted.startswith("/dev/"):
        device = Path(wanted).resolve()
        unlisted = Camera(wanted, wanted) if device.is_char_device() else None
        return next((camera for camera in cameras if camera.device == str(device)), unlisted)
    named = (camera for camera in cameras if wanted.casefold() in camera.name.casefold())
    return next(named, None)


def same_name_cameras(camera: Camera) -> list[Camera]:
    """The cameras of this name. A colour and an infrared camera in one case often share one."""
    return [each for each in list_cameras() if each.name == camera.name]


def find_again(camera: Camera, before: list[Camera]) -> Camera | None:
    """Finds a replugged camera, whose device may have changed.

    `before` lists the cameras that had its name. None of the others is ever returned for it.
    """
    if camera not in before:
        return camera
    if len(now := same_name_cameras(camera)) < len(before):
        return None
    moved = [each for each in now if each not in before]
    if len(moved) > 1:  # they came back together, in their old order
        return now[before.index(camera)]
    return camera if camera in now else moved[0]
