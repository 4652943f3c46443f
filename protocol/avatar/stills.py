"""Still pictures as bare AV1, since an AVIF container takes as many bytes as a small view."""

import io

import av
import cv2
import numpy as np

from protocol.messages import ProtocolError
from shared.arrays import Picture

SEQUENCE_HEADER, TEMPORAL_DELIMITER, FRAME = 1, 2, 6
"""Types of open bitstream unit (OBU)."""
HAS_SIZE = 2
"""The OBU header's `obu_has_size_field` bit."""
MOST_TRIES = 5
QUALITY_PER_DOUBLING = 17
"""Points of quality over which the coded size roughly doubles."""
ENCODER_OPTIONS = {"enable-chroma-deltaq": "1"}


def encode_still(picture: Picture, quality: int, tune: str = "ssim") -> bytes:
    """`quality` runs from 0 to 100. `tune` is the measure that libaom optimises."""
    from PIL import Image

    file, options = io.BytesIO(), {"tune": tune, **ENCODER_OPTIONS}
    Image.fromarray(picture).save(
        file, "AVIF", quality=quality, speed=6, max_threads=1, advanced=options
    )
    boxes = file.getvalue()
    while boxes[4:8] != b"mdat":
        boxes = boxes[int.from_bytes(boxes[:4], "big") :]
    return b"".join(unit for kind, unit in _units(boxes[8:]) if kind in (SEQUENCE_HEADER, FRAME))


def encode_within(picture: Picture, most_bytes: int, quality: int, best: int = 85) -> bytes | None:
    """The best coding within `most_bytes`, searching from `quality`. None if none fits."""
    fitting, lowest, highest = None, 0, best
    for attempt in range(MOST_TRIES):
        coded = encode_still(picture, quality)
        if len(coded) <= most_bytes:
            fitting, lowest = coded, quality + 1
        else:
            highest = quality - 1
        if lowest > highest or 0.94 * most_bytes <= len(coded) <= most_bytes:
            break
        quality += round(QUALITY_PER_DOUBLING * np.log2(0.975 * most_bytes / len(coded)))
        if fitting is None and attempt == MOST_TRIES - 2:
            quality -= 10
        quality = min(max(quality, lowest), highest)
    return fitting


def check_still(coded: bytes) -> None:
    """Requires one header and one frame, so that the picture's size bounds the decoding work."""
    if [kind for kind, _ in _units(coded)] != [SEQUENCE_HEADER, FRAME]:
        raise ProtocolError("a picture is not one AV1 frame")


def decode_still(coded: bytes, size: tuple[int, int]) -> Picture:
    decoder = av.CodecContext.create("libdav1d", "r")
    assert isinstance(decoder, av.VideoCodecContext)
    # FFmpeg counts a row as padded to 64 pixels.
    decoder.thread_count, decoder.options = 1, {"max_pixels": str((size[0] + 64) * size[1])}
    try:
        frames = decoder.decode(av.Packet(bytes([TEMPORAL_DELIMITER << 3 | HAS_SIZE, 0]) + coded))
        frames += decoder.decode(None)
    except av.FFmpegError as error:
        raise ProtocolError("a picture cannot be decoded") from error
    if [(f.width, f.height, f.format.name) for f in frames] != [(*size, "yuv420p")]:
        raise ProtocolError("a picture is not of the size and kind that it claims")
    luma, blue, red = (
        np.frombuffer(bytes(plane), np.uint8).reshape(-1, plane.line_size)[
            : plane.height, : plane.width
        ]
        for plane in frames[0].planes
    )
    colours = [cv2.resize(plane, None, fx=2, fy=2)[: size[1], : size[0]] for plane in (red, blue)]
    return np.asarray(cv2.cvtColor(np.dstack([luma, *colours]), cv2.COLOR_YCrCb2RGB), np.uint8)


def _units(coded: bytes) -> list[tuple[int, bytes]]:
    """The open bitstream units of section 5.3 of the AV1 specification, each with its type."""
    units: list[tuple[int, bytes]] = []
    while coded:
        size = 0
        for count, byte in enumerate(coded[1:5], 1):
            size |= (byte & 0x7F) << 7 * (count - 1)
            if byte < 0x80:
                break
        else:
            raise ProtocolError("a picture is not AV1")
        if coded[0] & 0x87 != HAS_SIZE or 1 + count + size > len(coded) or len(units) > 4:
            raise ProtocolError("a picture is not AV1")
        units.append((coded[0] >> 3, coded[: 1 + count + size]))
        coded = coded[1 + count + size :]
    return units
