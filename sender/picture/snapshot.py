"""Codes a snapshot, in as many bytes as the link can carry in a reasonable time."""

import math

import cv2
import numpy as np

from protocol.avatar.stills import encode_within
from protocol.snapshot import LONGEST_SIDE, MOST_PIXELS, Snapshot
from shared.arrays import Picture, clamp

PLANNED_SECONDS = 15.0
"""That a snapshot should take to cross, where that leaves it enough bytes."""
LEAST_BYTES = 20_000
"""A page of small print needs these to stay readable, however thin the link."""
LARGEST_PLAN = 120_000
"""Bytes."""
PIXELS_PER_BYTE = 47
"""With more, a smaller picture is clearer. It keeps 1280 by 720 at `LEAST_BYTES`."""
FIRST_QUALITY = 40
BEST_QUALITY = 70
"""Of 100. Above it, bytes go to the camera's noise."""
RETRY_ZOOM = 0.7
"""The factor on the sides of a picture that fits at no quality."""


def encode_snapshot(picture: Picture, rate: float) -> Snapshot:
    """`rate` is the bits a second at which it will be sent. It takes a second or more."""
    most_bytes = round(clamp(rate / 8 * PLANNED_SECONDS, LEAST_BYTES, LARGEST_PLAN))
    height, width = picture.shape[:2]
    pixels = min(MOST_PIXELS, PIXELS_PER_BYTE * most_bytes)
    zoom = min(1.0, math.sqrt(pixels / (width * height)), LONGEST_SIDE / max(width, height))
    while True:
        size = max(1, int(zoom * width)), max(1, int(zoom * height))
        scaled = np.asarray(cv2.resize(picture, size, interpolation=cv2.INTER_AREA), np.uint8)
        if coded := encode_within(scaled, most_bytes, FIRST_QUALITY, BEST_QUALITY):
            return Snapshot(size, coded)
        zoom *= RETRY_ZOOM
