"""A face-to-face call for links too thin for video. docs/python.md describes these names."""

from typing import TYPE_CHECKING

from facewire.name_clashes import avoid_name_clashes

if TYPE_CHECKING:
    from facewire.calling.live import call, mirror, receive, send
    from facewire.calling.options import CallOptions
    from facewire.jobs.demonstration import demo
    from facewire.jobs.diagnosis import Check, doctor
    from facewire.jobs.enrolling import Enrolled, enrol
    from facewire.jobs.measuring import measure
    from facewire.jobs.mirrors.calibrating import Calibrated, calibrate
    from facewire.jobs.mirrors.sheet import mirror_sheet
    from facewire.jobs.mirrors.simulating import SimulatedMirrors, simulate_mirrors
    from facewire.jobs.rendering import render
    from facewire.jobs.serving import serve
    from facewire.jobs.simulated_call import simulate_call
    from facewire.jobs.simulating import Simulated, simulate_infrared
    from facewire.jobs.tracking import Tracked, faces, track
    from facewire.jobs.training.prompt import write_prompt
    from facewire.jobs.training.trainer import Trained, train
    from facewire.jobs.web_gateway import gateway
    from facewire.stats import Stats
    from shared.errors import FacewireError
    from shared.face import FaceState
    from shared.muscles.anatomy import MUSCLES
    from shared.points import POINT_NAMES
    from shared.pose import Pose
    from shared.shapes.arkit import BLEND_SHAPES

__all__ = [
    "BLEND_SHAPES",
    "MUSCLES",
    "POINT_NAMES",
    "Calibrated",
    "CallOptions",
    "Check",
    "Enrolled",
    "FaceState",
    "FacewireError",
    "Pose",
    "Simulated",
    "SimulatedMirrors",
    "Stats",
    "Tracked",
    "Trained",
    "calibrate",
    "call",
    "demo",
    "doctor",
    "enrol",
    "faces",
    "gateway",
    "measure",
    "mirror",
    "mirror_sheet",
    "receive",
    "render",
    "send",
    "serve",
    "simulate_call",
    "simulate_infrared",
    "simulate_mirrors",
    "track",
    "train",
    "write_prompt",
]

# Imported on first use, so that `facewire --help` does not wait for WebRTC and OpenCV.
_HOMES = {
    "facewire.calling.live": ("call", "mirror", "receive", "send"),
    "facewire.calling.options": ("CallOptions",),
    "facewire.jobs.demonstration": ("demo",),
    "facewire.jobs.diagnosis": ("Check", "doctor"),
    "facewire.jobs.enrolling": ("Enrolled", "enrol"),
    "facewire.jobs.measuring": ("measure",),
    "facewire.jobs.mirrors.calibrating": ("Calibrated", "calibrate"),
    "facewire.jobs.mirrors.sheet": ("mirror_sheet",),
    "facewire.jobs.mirrors.simulating": ("SimulatedMirrors", "simulate_mirrors"),
    "facewire.jobs.rendering": ("render",),
    "facewire.jobs.serving": ("serve",),
    "facewire.jobs.simulated_call": ("simulate_call",),
    "facewire.jobs.simulating": ("Simulated", "simulate_infrared"),
    "facewire.jobs.tracking": ("Tracked", "faces", "track"),
    "facewire.jobs.training.prompt": ("write_prompt",),
    "facewire.jobs.training.trainer": ("Trained", "train"),
    "facewire.jobs.web_gateway": ("gateway",),
    "facewire.stats": ("Stats",),
    "shared.errors": ("FacewireError",),
    "shared.face": ("FaceState",),
    "shared.muscles.anatomy": ("MUSCLES",),
    "shared.points": ("POINT_NAMES",),
    "shared.pose": ("Pose",),
    "shared.shapes.arkit": ("BLEND_SHAPES",),
}

_import = avoid_name_clashes()

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(_import(home, fromlist=[name]), name)
        raise AttributeError(f"module 'facewire' has no attribute '{name}'")

    def __dir__() -> list[str]:
        return __all__
