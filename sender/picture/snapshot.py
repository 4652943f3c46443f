"""Codes a snapshot, in as many bytes as the link can carry in a reasonable time."""

import math

import cv2
import numpy as np

from protocol.avatar.stills import encode_within
from protocol.snapshot import LONGEST_SIDE, MOST_PIXELS, Snapshot
from shared.arrays import Picture, clamp

PLANNED_SECONDS = 15.0
"""That a snapshot should take to cross, where that leaves it enough bytes."""
LEAST_BYTES = 34_000
"""That a snapshot may take on any link, since a full page of small print needs them."""
LARGEST_PLAN = 120_000
"""Bytes."""
PIXELS_PER_BYTE = 28
"""With more, a smaller picture is clearer. It keeps 1280 by 720 at `LEAST_BYTES`."""
QUALITIES = {5000: 34, 60_000: 60}
"""Of 100, by bits a second. Small print is clear at the first; past the last, bytes go to noise."""
TUNE = "psnr"
"""Tuned for SSIM, the encoder moves bytes from print to plain walls."""
RETRY_ZOOM = 0.7
"""The factor on the sides of a picture that fits at no quality."""


def encode_snapshot(picture: Picture, rate: float) -> Snapshot:
    """`rate` is the bits a second at which it will be sent. It takes a second or more."""
    most_bytes = round(clamp(rate / 8 * PLANNED_SECONDS, LEAST_BYTES, LARGEST_PLAN))
    quality = round(np.interp(rate, list(QUALITIES), list(QUALITIES.values())))
    height, width = picture.shape[:2]
    pixels = min(MOST_PIXELS, PIXELS_PER_BYTE * most_bytes)
    zoom = min(1.0, math.sqrt(pixels / (width * height)), LONGEST_SIDE / max(width, height))
    while True:
        size = max(1, int(zoom * width)), max(1, int(zoom * height))
        scaled = np.asarray(cv2.resize(picture, size, interpolation=cv2.INTER_AREA), np.uint8)
        if coded := encode_within(scaled, most_bytes, quality, quality, TUNE):
            return Snapshot(size, coded)
        zoom *= RETRY_ZOOM
