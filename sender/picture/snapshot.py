"""Codes a snapshot, in as many bytes as the link can carry in a reasonable time."""

import math

import cv2
import numpy as np

from protocol.avatar.stills import QUALITY_PER_DOUBLING, encode_still
from protocol.snapshot import LONGEST_SIDE, MOST_BYTES, MOST_PIXELS, Snapshot
from shared.arrays import Picture, clamp

PLANNED_SECONDS = 15.0
"""That a snapshot should take to cross, where that leaves it enough bytes."""
LEAST_BYTES = 30_000
"""That a snapshot may take on any link, since a full page of small print needs them."""
LARGEST_PLAN = 120_000
"""Bytes."""
PIXELS_PER_BYTE = 31
"""With more, a smaller picture is clearer. It keeps 1280 by 720 at `LEAST_BYTES`."""
QUALITIES = {5000: 34, 60_000: 60}
"""Of 100, by bits a second. Small print is clear at the first; past the last, bytes go to noise."""
TUNE = "psnr"
"""Tuned for SSIM, the encoder moves bytes from print to plain walls."""
TOLERANCE = 1.15
"""The factor by which the bytes may pass the plan, since each try takes about a second."""


def encode_snapshot(picture: Picture, rate: float) -> Snapshot:
    """`rate` is the bits a second at which it will be sent."""
    planned = round(clamp(rate / 8 * PLANNED_SECONDS, LEAST_BYTES, LARGEST_PLAN))
    quality = round(np.interp(rate, list(QUALITIES), list(QUALITIES.values())))
    height, width = picture.shape[:2]
    pixels = min(MOST_PIXELS, PIXELS_PER_BYTE * planned)
    zoom = min(1.0, math.sqrt(pixels / (width * height)), LONGEST_SIDE / max(width, height))
    size = max(1, int(zoom * width)), max(1, int(zoom * height))
    scaled = np.asarray(cv2.resize(picture, size, interpolation=cv2.INTER_AREA), np.uint8)
    while True:
        coded = encode_still(scaled, quality, TUNE)
        if len(coded) <= (MOST_BYTES if quality == 0 else TOLERANCE * planned):
            return Snapshot(size, coded)
        if quality == 0:  # noise, which only fewer pixels make smaller
            return encode_snapshot(np.ascontiguousarray(scaled[::2, ::2]), rate)
        quality = max(0, quality - round(QUALITY_PER_DOUBLING * math.log2(len(coded) / planned)))
