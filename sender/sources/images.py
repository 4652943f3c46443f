"""A folder of pictures as a source, in natural sort order."""

import io
import logging
import re
import warnings
from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np
from PIL import Image, ImageOps

from sender.sources.animation import MAX_IMAGE_BYTES, PILLOW_FAILURES, open_animation
from sender.sources.frame import Frame, check_size
from shared.arrays import Picture
from shared.errors import FacewireError

log = logging.getLogger("facewire")

IMAGE_SUFFIXES = {
    *(".avif", ".bmp", ".heic", ".heif", ".jpeg", ".jpg"),
    *(".pgm", ".png", ".ppm", ".tif", ".tiff", ".webp"),
}


def read_image(path: Path) -> Picture:
    """RGB, turned as its tags say. Its content gives its format, whatever its name."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_IMAGE_BYTES + 1)
    except OSError as error:
        raise FacewireError(
            f"cannot read {path} ({error.strerror}); check its name and its rights"
        ) from error
    if len(data) > MAX_IMAGE_BYTES:
        raise FacewireError(f"{path} is over {MAX_IMAGE_BYTES >> 20} MiB; give a smaller picture")
    picture = _heif_or_avif(data, str(path)) if data[4:8] == b"ftyp" else _other_format(data)
    if picture is None:
        raise FacewireError(f"{path} is not a readable picture; remove it or save it again")
    check_size(picture.shape[1], picture.shape[0], str(path))
    return picture


def _other_format(data: bytes) -> Picture | None:
    cv2.utils.logging.setLogLevel(cv2.utils.logging.LOG_LEVEL_SILENT)
    try:
        decoded = cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_COLOR_RGB)
    except cv2.error:
        return None
    return None if decoded is None else np.asarray(decoded, np.uint8)


def _heif_or_avif(data: bytes, name: str) -> Picture | None:
    from pi_heif import register_heif_opener

    register_heif_opener()
    try:
        with warnings.catch_warnings(action="ignore"):  # of a size that is refused below
            image = Image.open(io.BytesIO(data), formats=["AVIF", "HEIF"])
        check_size(*image.size, name)
        return np.array(ImageOps.exif_transpose(image).convert("RGB"))
    except PILLOW_FAILURES:
        return None


class ImageSource:
    live = False

    def __init__(self, path: Path, fps: float) -> None:
        """`path` is a folder of pictures, or one picture."""
        self._paths = _pictures_in(path) if path.is_dir() else [path]
        self._fps = fps
        self.duration: float | None = len(self._paths) / fps
        read_image(self._paths[0])

    def frames(self) -> Iterator[Frame]:
        has_warned = False
        for number, path in enumerate(self._paths):
            if not has_warned and (animation := open_animation(path)):
                animation.close()
                has_warned = True
                log.warning("%s is animated; in a folder, only its first frame is used.", path)
            yield Frame(number / self._fps, read_image(path))

    def close(self) -> None:
        """No file stays open between frames."""


def _pictures_in(folder: Path) -> list[Path]:
    paths = [
        path
        for path in folder.iterdir()
        if path.suffix.lower() in IMAGE_SUFFIXES and not path.name.startswith(".")
    ]
    if not paths:
        raise FacewireError(f"{folder} holds no pictures; give a folder of .jpg or .png files")
    return sorted(paths, key=_numbers_by_value)


def _numbers_by_value(path: Path) -> list[int | str]:
    parts = re.split(r"([0-9]+)", path.name.casefold())
    return [int(part) if place % 2 else part for place, part in enumerate(parts)]
