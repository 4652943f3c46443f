"""Snapshots as they pass between the gateway and the page: JPEG, in base 64."""

from base64 import b64decode, b64encode
from io import BytesIO

import numpy as np
from PIL import Image

from facewire.web.limits import SNAPSHOT_BYTES, SNAPSHOT_SIDE
from shared.arrays import Picture
from shared.errors import FacewireError

QUALITY = 92


def picture_from_page(text: str) -> Picture:
    try:
        data = b64decode(text, validate=True)
        with Image.open(BytesIO(data), formats=["JPEG"]) as image:
            if len(data) > SNAPSHOT_BYTES or max(image.size) > SNAPSHOT_SIDE:
                raise ValueError("too large")
            return np.asarray(image.convert("RGB"))
    except (ValueError, OSError, Image.DecompressionBombError) as error:
        raise FacewireError(
            f"a snapshot must be a JPEG of at most {SNAPSHOT_SIDE} pixels a side and "
            f"{SNAPSHOT_BYTES // 1000} kB; try again"
        ) from error


def picture_for_page(picture: Picture) -> str:
    Image.fromarray(picture).save(file := BytesIO(), "JPEG", quality=QUALITY, subsampling=0)
    return b64encode(file.getvalue()).decode()
