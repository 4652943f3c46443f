"""A camera that meeting programs can choose, through pyvirtualcam."""

import re
import sys
from pathlib import Path

from receiver.outputs.alpha import opaque
from receiver.outputs.live.output import Instant, OutputFormat
from shared.errors import FacewireError, printable

INSTALL_CURE = "run 'pip install pyvirtualcam' where facewire is installed (it is under the GPL)"
# Chromium lists only devices with exclusive_caps. A high number leaves the real camera first.
MODPROBE = "sudo modprobe v4l2loopback video_nr=10 card_label=facewire exclusive_caps=1"
LOADED_MODULE = Path("/sys/module/v4l2loopback")
DRIVER_CURES = {
    "darwin": "install OBS 30 or newer, press Start Virtual Camera in it once, allow its extension "
    "in System Settings, and close OBS",
    "win32": "install OBS 26 or newer, and leave its own virtual camera stopped",
}
_BUSY_CURE = "stop the program that feeds it, such as OBS's own virtual camera or another facewire"
_NAME_CURE = "check the name, or leave out --virtual-device to take the first that is free"
CURES = {
    "permissions": "run 'sudo usermod -aG video $USER' and log in again",
    "resource busy|already in use|could not be started": _BUSY_CURE,
    # With exclusive_caps, a device that is being fed looks like a webcam.
    "not a video output": f"{_BUSY_CURE}; if it is a real camera, leave out --virtual-device",
    "does not exist|not a V4L2|could not be queried|supports only|with this name": _NAME_CURE,
}
"""By patterns in pyvirtualcam's messages. Any other means that there is no driver."""
V4L2_DEVICES = Path("/sys/class/video4linux")
V4L2_FORMAT = "YU12"
"""What pyvirtualcam turns RGB into on Linux."""


class VirtualCamera:
    def __init__(self, output_format: OutputFormat, device: str | None = None) -> None:
        """With no `device`, the first that is free."""
        try:
            import pyvirtualcam
        except ImportError as error:
            raise FacewireError(
                f"a virtual camera needs pyvirtualcam; {INSTALL_CURE}. Then {driver_cure()}"
            ) from error
        if sys.platform == "linux" and device and device.isdecimal():
            device = f"/dev/video{device}"
        try:
            self._camera = pyvirtualcam.Camera(
                *output_format.size, output_format.fps, device=device
            )
        except RuntimeError as error:
            raise FacewireError(_explained(str(error))) from error
        self.name = str(self._camera.device)
        self.notice = f"The virtual camera is {self.name}; choose it in your meeting program."
        self._placeholder = opaque(output_format.nobody)
        self._camera.send(self._placeholder)
        if sys.platform == "linux" and (fault := _format_fault(self.name, output_format.size)):
            self._camera.close()
            raise FacewireError(fault)

    def show(self, instant: Instant) -> None:
        self._camera.send(self._placeholder if instant.picture is None else opaque(instant.picture))

    def close(self) -> None:
        self._camera.close()


def driver_cure() -> str:
    if sys.platform in DRIVER_CURES:
        return DRIVER_CURES[sys.platform]
    if LOADED_MODULE.exists():
        return (
            "stop other programs that feed v4l2loopback, such as OBS, or make a device anew: "
            f"'sudo modprobe -r v4l2loopback; {MODPROBE}'"
        )
    return f"install v4l2loopback (v4l2loopback-dkms on Debian and Ubuntu) and run '{MODPROBE}'"


def _format_fault(device: str, size: tuple[int, int]) -> str | None:
    """v4l2loopback keeps the format that a reader has open, and pyvirtualcam does not notice."""
    try:
        shown = (V4L2_DEVICES / Path(device).resolve().name / "format").read_text()
    except OSError:
        return None
    held = re.match(r"(.{4}):(\d+x\d+)@", shown)
    if not held or held.groups() == (V4L2_FORMAT, f"{size[0]}x{size[1]}"):
        return None
    other_cure = f", or give --size {held[2]}" if held[1] == V4L2_FORMAT else ""
    return (
        f"cannot feed {device}, which is held at {held[2]} in {held[1]}; "
        f"close the programs that show it{other_cure}"
    )


def _explained(message: str) -> str:
    """pyvirtualcam gives a line for each driver it tried, with a cause and then advice."""
    causes = [
        line.split("backend: ")[-1].split(". ")[0].rstrip(".") for line in message.split("\n")
    ]
    # Prefer the error of the driver that owns the device to one that only rejects its name.
    cause = min(causes, key=lambda each: "supports only" in each)
    cure = next((cure for sign, cure in CURES.items() if re.search(sign, cause)), driver_cure())
    return f"cannot open a virtual camera ({printable(cause)}); {cure}"
