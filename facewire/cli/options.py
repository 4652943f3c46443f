"""Options that several commands share."""

import re
from pathlib import Path
from typing import Annotated

from typer import Option

from shared.errors import FacewireError

Tracker = Annotated[
    str, Option(metavar="T", help="webcam, infrared, skin, templates, mirrors, or auto to choose.")
]
Calibration = Annotated[
    Path | None,
    Option("--calibration", "--templates", metavar="F", help="From 'calibrate' or 'train'."),
]
Deform = Annotated[
    str | None,
    Option(metavar="D", help="How a built-in avatar moves: regions, rbf, muscles or markers."),
]
Leds = Annotated[
    str | None, Option(metavar="PORT", help="The serial port or pyserial URL of the LED rings.")
]
Codec = Annotated[
    str, Option(metavar="C", help="The frame format: compact, classic (64 bytes) or muscles.")
]
Avatar = Annotated[
    str, Option(metavar="A", help="me (the sender's own face), head, or a .fwa, .vrm or .glb file.")
]
Background = Annotated[
    str, Option(metavar="B", help="plain, or keep to send a still of the room behind you.")
]
Renderer = Annotated[str, Option(metavar="R", help="auto, gl or software.")]
Models = Annotated[
    Path | None, Option(metavar="DIR", help="The face models, for an offline machine.")
]
Size = Annotated[str, Option(metavar="WxH", help="The size of the pictures drawn.")]
Seconds = Annotated[float | None, Option(metavar="N", help="Stop after this long.")]
Force = Annotated[bool, Option("--force", "--overwrite", help="Replace files that already exist.")]
Headless = Annotated[bool, Option("--headless", help="Open no window.")]
StatsFile = Annotated[Path | None, Option(metavar="F", help="At exit, write figures as JSON.")]
Transparent = Annotated[
    bool,
    Option("--transparent", help="A clear background, in .webm, PNG files and --mjpeg's page."),
]
VirtualCamera = Annotated[
    bool, Option("--virtual-camera", help="Be a camera for Zoom, Meet or OBS; see 'doctor'.")
]
VirtualDevice = Annotated[
    str | None, Option(metavar="D", help="Which virtual camera, such as /dev/video10.")
]
Mjpeg = Annotated[
    int | None,
    Option(metavar="PORT", help="Serve the pictures on loopback, for an OBS browser source."),
]
Vmc = Annotated[
    str | None, Option(metavar="HOST:PORT", help="Send the face's motion by the VMC protocol.")
]
To = Annotated[
    list[str] | None, Option(metavar="NAME", help="Feed an output, such as vmc, with its defaults.")
]
VmcShapes = Annotated[
    str, Option(metavar="S", help="What --vmc sends: arkit, vrm (presets), both, or perfect-sync.")
]
MICROPHONE_HELP = "A microphone's number, or a part of its name; 'doctor' lists them."
SPEAKER_HELP = "A speaker's number, or a part of its name; 'doctor' lists them."
PICTURES_HELP = ".mp4, .mkv, .webm, or PNG files as frames/ or frames/%04d.png"
SOURCE_HELP = (
    "A camera's number or name, a video file, an image folder, a stream URL, a take, a Live Link "
    "CSV, or another tracker: vmc://:39539, livelink://:11111 or openseeface://:11573."
)


def parse_size(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"\s*([0-9]{1,9})\s*[xX×]\s*([0-9]{1,9})\s*", text)
    if not match:
        raise FacewireError(f"'{text}' is not a size; give --size as WIDTHxHEIGHT, such as 512x512")
    return int(match[1]), int(match[2])
