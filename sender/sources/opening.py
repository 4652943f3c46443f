"""Opens the source that the user named."""

import re
from pathlib import Path

from sender.sources.animation import AnimationSource, open_animation
from sender.sources.camera import find_camera, list_cameras, open_camera
from sender.sources.containers import is_pipe
from sender.sources.frame import DEFAULT_FPS, Source
from sender.sources.images import IMAGE_SUFFIXES, ImageSource
from sender.sources.video import VideoSource
from shared.errors import FacewireError


def open_source(name: str, fps: float | None = None) -> Source:
    """A camera's number or name, a video file, a folder of pictures shown at `fps`, or a URL."""
    if re.match(r"[a-zA-Z][a-zA-Z0-9+.-]+://", name):
        return VideoSource.from_url(name)
    if not name.strip():
        raise FacewireError("the source is empty; give a camera number or a video file")
    path = Path(name)
    if is_pipe(path):
        return VideoSource.from_file(path)
    if path.is_file() and (animation := open_animation(path)):
        return AnimationSource(animation, name)
    if path.is_dir() or (path.is_file() and path.suffix.lower() in IMAGE_SUFFIXES):
        return ImageSource(path, fps or DEFAULT_FPS)
    if path.is_file():
        return VideoSource.from_file(path)
    if camera := find_camera(name):
        return open_camera(camera)
    cameras = ", ".join(f"{number} ({each.name})" for number, each in enumerate(list_cameras()))
    if not name.isdecimal():
        known = f", or use one of the cameras {cameras}" if cameras else ""
        raise FacewireError(
            f"there is no file, folder or camera named {name}; check the name{known}"
        )
    if cameras:
        raise FacewireError(f"there is no camera {name}; use one of {cameras}")
    raise FacewireError("no camera was found; plug one in, or give a video file as the source")
