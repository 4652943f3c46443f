"""Options that several commands share."""

import re
from pathlib import Path
from typing import Annotated

from typer import Option

from shared.errors import FacewireError

Tracker = Annotated[
    str, Option(metavar="T", help="webcam, infrared, or auto to choose by the pictures.")
]
Leds = Annotated[
    str | None, Option(metavar="PORT", help="The serial port or pyserial URL of the LED rings.")
]
Codec = Annotated[
    str, Option(metavar="C", help="The frame format: compact, or classic (64 bytes).")
]
Avatar = Annotated[
    str, Option(metavar="A", help="me (the sender's own face), head (built in), or a .fwa file.")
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
SOURCE_HELP = "A camera's number or name, a video file, an image folder, a stream URL or a take."


def parse_size(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"\s*([0-9]{1,9})\s*[xX×]\s*([0-9]{1,9})\s*", text)
    if not match:
        raise FacewireError(f"'{text}' is not a size; give --size as WIDTHxHEIGHT, such as 512x512")
    return int(match[1]), int(match[2])
