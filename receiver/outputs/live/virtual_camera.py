"""A camera that meeting programs can choose, through pyvirtualcam."""

import sys
from pathlib import Path

from receiver.outputs.alpha import opaque
from receiver.outputs.live.output import Canvas, Instant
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


class VirtualCamera:
    def __init__(self, canvas: Canvas, device: str | None = None) -> None:
        """With no `device`, the first that is free."""
        try:
            import pyvirtualcam
        except ImportError as error:
            raise FacewireError(
                f"a virtual camera needs pyvirtualcam; {INSTALL_CURE}. Then {driver_cure()}"
            ) from error
        try:
            self._camera = pyvirtualcam.Camera(*canvas.size, canvas.fps, device=device)
        except RuntimeError as error:
            raise FacewireError(_explained(str(error))) from error
        self.name = str(self._camera.device)
        self.notice = f"The virtual camera is {self.name}; choose it in your meeting program."
        self._nobody = opaque(canvas.nobody)
        self._camera.send(self._nobody)

    def show(self, instant: Instant) -> None:
        self._camera.send(self._nobody if instant.picture is None else opaque(instant.picture))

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


def _explained(complaint: str) -> str:
    """pyvirtualcam gives a line for each driver it tried, with a cause and then advice."""
    cause = complaint.partition("\n")[0].split("backend: ")[-1].split(". ")[0].rstrip(".")
    cure = driver_cure()
    if "permissions" in cause:
        cure = "run 'sudo usermod -aG video $USER' and log in again"
    return f"cannot open a virtual camera ({printable(cause)}); {cure}"
