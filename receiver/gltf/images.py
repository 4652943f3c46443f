"""A model's images, decoded within a budget."""

import io
from collections.abc import Collection
from concurrent.futures import ThreadPoolExecutor

import cv2
import numpy as np
from PIL import Image

from receiver.gltf.accessors import Accessors
from receiver.gltf.document import Document, ModelError, embedded, malformed
from shared.arrays import Picture

FORMATS = "PNG", "JPEG", "WEBP"
MOST_TEXELS_EACH = 8192 * 4096
"""In one image, as stored."""
MOST_TEXELS = 160_000_000
"""In all images, as stored."""
LONGEST_KEPT = 2048
"""Texels along a side, after decoding. A larger image is shrunk."""
MOST_KEPT = 32_000_000
"""Texels in all images, after decoding."""
_FAULTS = OSError, SyntaxError, ValueError, EOFError


def read_images(
    document: Document, arrays: Accessors, numbers: Collection[int]
) -> dict[int, Picture]:
    """RGBA. They are shrunk if together they would take too much memory."""
    opened = [_opened(document, arrays, number) for number in numbers]
    areas = [image.width * image.height for image in opened]
    if max(areas, default=0) > MOST_TEXELS_EACH or sum(areas) > MOST_TEXELS:
        raise _too_large()
    side = LONGEST_KEPT
    while sum(min(area, side * side) for area in areas) > MOST_KEPT:
        side //= 2
    # Two large ones at once would not fit in a gigabyte.
    with ThreadPoolExecutor(1 if max(areas, default=0) > 4096**2 else 2) as pool:
        decoded = pool.map(lambda n: _decoded(opened, n, side), range(len(opened)))
        return dict(zip(numbers, decoded, strict=True))


def _too_large() -> ModelError:
    return ModelError(
        f"its textures have over {MOST_TEXELS_EACH // 10**6} million pixels in one, "
        f"or {MOST_TEXELS // 10**6} million in all; make them smaller"
    )


def _opened(document: Document, arrays: Accessors, number: int) -> Image.Image:
    image = document.entry("images", number)
    data = embedded(image.uri) if image.uri else arrays.view(image.bufferView)
    arrays.spend(len(data))
    try:
        return Image.open(io.BytesIO(data), formats=FORMATS)
    except Image.DecompressionBombError as error:
        raise _too_large() from error
    except _FAULTS as error:
        raise malformed("a texture is not PNG, JPEG or WebP") from error


def _decoded(opened: list[Image.Image], number: int, side: int) -> Picture:
    # Drop the list's reference, since a WebP decoder keeps its memory until it is freed.
    image, opened[number] = opened[number], Image.Image()
    try:
        picture = np.asarray(image if image.mode == "RGBA" else image.convert("RGBA"))
    except _FAULTS as error:
        raise malformed("a texture is damaged") from error
    size = max(2, min(image.width, side)), max(2, min(image.height, side))
    if size == image.size:
        return picture
    return np.asarray(cv2.resize(picture, size, interpolation=cv2.INTER_AREA), np.uint8)
