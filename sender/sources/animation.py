"""Animated WebP, PNG and AVIF as a source. FFmpeg cannot decode the first; it does play GIF."""

import logging
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps

from sender.sources.frame import Frame, check_size
from shared.arrays import Picture
from shared.errors import FacewireError

log = logging.getLogger("facewire")

MAX_IMAGE_BYTES = 256 << 20
UNTIMED_FRAME_SECONDS = 0.1
"""What browsers give a frame whose duration is zero."""
PILLOW_FAILURES = (
    *(OSError, ValueError, SyntaxError, RuntimeError, EOFError),
    Image.DecompressionBombError,
)


def open_animation(path: Path) -> Image.Image | None:
    """None unless it has several frames. Its content gives its format, whatever its name."""
    # Asked for a format that it has not loaded, Pillow would load all fifty.
    from PIL import AvifImagePlugin, PngImagePlugin, WebPImagePlugin  # noqa: F401

    try:
        if path.stat().st_size > MAX_IMAGE_BYTES:  # Pillow would read it whole
            return None
        with warnings.catch_warnings(action="ignore"):  # of a size that is refused later
            image = Image.open(path, formats=["WEBP", "PNG", "AVIF"])
    except PILLOW_FAILURES:
        return None
    if getattr(image, "is_animated", False):
        return image
    image.close()
    return None


class AnimationSource:
    live = False

    def __init__(self, image: Image.Image, name: str) -> None:
        """Takes over `image`, and plays it once."""
        self._image, self._name = image, name
        # An APNG may begin with a still picture for programs that cannot animate.
        first = int(image.info.get("default_image", False))
        self._numbers = range(first, getattr(image, "n_frames", 1))
        try:
            check_size(*image.size, name)
            # An estimate, since Pillow learns a frame's duration only by decoding it.
            self.duration: float | None = len(self._numbers) * self._read(first)[1]
        except PILLOW_FAILURES as error:
            image.close()
            raise FacewireError(f"{name} is not a readable picture; save it again") from error
        except BaseException:
            image.close()
            raise

    def frames(self) -> Iterator[Frame]:
        time = 0.0
        for number in self._numbers:
            try:
                picture, seconds = self._read(number)
            except PILLOW_FAILURES:
                log.warning("%s is damaged; it ends after %.1f s.", self._name, time)
                return
            yield Frame(time, picture)
            time += seconds

    def close(self) -> None:
        self._image.close()

    def _read(self, number: int) -> tuple[Picture, float]:
        self._image.seek(number)
        picture = np.array(ImageOps.exif_transpose(self._image).convert("RGB"))
        return picture, self._image.info.get("duration", 0) / 1000 or UNTIMED_FRAME_SECONDS
