"""Video codecs in low-delay settings, over a grid of sizes, frame rates and qualities."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import av
import cv2
import numpy as np

from shared.arrays import Picture

# No look-ahead, no B-frames and one key frame. Constant quality spares them a rate controller's
# mistakes, which are large at these rates.
CODECS = {
    "x264": (
        "libx264",
        "h264",
        {"preset": "medium", "tune": "zerolatency", "x264-params": "keyint=infinite:scenecut=0"},
        (45, 39, 33, 27, 21),
    ),
    "VP9": (
        "libvpx-vp9",
        "vp9",
        {"deadline": "realtime", "cpu-used": "5", "lag-in-frames": "0", "b": "0", "g": "99999"},
        (63, 55, 45, 33, 20),
    ),
    "SVT-AV1": (
        "libsvtav1",
        "libdav1d",
        {"preset": "8", "svtav1-params": "pred-struct=1:keyint=-1:lp=1"},
        (63, 55, 45, 33, 20),
    ),
}
EYE_SPANS = (20, 30, 45, 68, 102)
"""Pictures are shrunk until the face has this many pixels across its eyes."""
FRAME_STEPS = (1, 2, 4)
SMALLEST_SIDE = 64
X264_BANNER = b"\x00\x00\x01\x06\x05"


@dataclass(frozen=True)
class EncoderSetting:
    codec: str
    width: int
    height: int
    frame_step: int
    quality: int


@dataclass(frozen=True)
class EncodedClip:
    first_bytes: int
    later_bytes: int
    pictures: dict[int, Picture]


def ladders(size: tuple[int, int], eye_span: float) -> Iterator[list[EncoderSetting]]:
    """For each codec, size and frame rate, its settings from the cheapest up."""
    zooms = {min(1.0, max(span / eye_span, SMALLEST_SIDE / min(size))) for span in EYE_SPANS}
    for width, height in sorted({tuple(8 * round(s * zoom / 8) for s in size) for zoom in zooms}):
        for codec, (*_, qualities) in CODECS.items():
            for step in FRAME_STEPS:
                yield [EncoderSetting(codec, width, height, step, quality) for quality in qualities]


def shrunk(source: list[Picture], setting: EncoderSetting) -> list[av.VideoFrame]:
    size = setting.width, setting.height
    small = (cv2.resize(picture, size, interpolation=cv2.INTER_AREA) for picture in source)
    frames = (av.VideoFrame.from_ndarray(np.asarray(each, np.uint8), "rgb24") for each in small)
    return [frame.reformat(format="yuv420p", threads=1) for frame in frames]


def code(
    frames: list[av.VideoFrame],
    fps: float,
    setting: EncoderSetting,
    wanted: list[int],
    size: tuple[int, int],
) -> EncodedClip:
    """Each of the `wanted` frames is the newest one decoded by then, enlarged to `size`."""
    os.environ.setdefault("SVT_LOG", "1")
    encoder_name, decoder_name, options, _ = CODECS[setting.codec]
    encoder = av.CodecContext.create(encoder_name, "w")
    decoder = av.CodecContext.create(decoder_name, "r")
    assert isinstance(encoder, av.VideoCodecContext) and isinstance(decoder, av.VideoCodecContext)
    encoder.width, encoder.height, encoder.pix_fmt = setting.width, setting.height, "yuv420p"
    rate = Fraction(round(fps), setting.frame_step)
    encoder.framerate, encoder.time_base, encoder.bit_rate = rate, 1 / rate, 0
    encoder.thread_count = decoder.thread_count = 1
    encoder.options = {**options, "crf": str(setting.quality)}
    packets = []
    for number, frame in enumerate(frames[:: setting.frame_step]):
        frame.pts, frame.time_base = number, 1 / rate
        packets += encoder.encode(frame)
    packets += encoder.encode(None)
    decoded = [frame for packet in [*packets, None] for frame in decoder.decode(packet)]
    pictures = {}
    for number in wanted:
        small = decoded[number // setting.frame_step].to_ndarray(format="rgb24")
        large = cv2.resize(small, size, interpolation=cv2.INTER_CUBIC)
        pictures[number] = np.asarray(large, np.uint8)
    return EncodedClip(
        _payload(bytes(packets[0])), sum(each.size for each in packets[1:]), pictures
    )


def _payload(first_packet: bytes) -> int:
    """x264 writes its settings out as text, which a call would not send."""
    start = first_packet.find(X264_BANNER)
    if start < 0 or b"x264" not in first_packet:
        return len(first_packet)
    return len(first_packet) - (first_packet.index(b"\x00\x00\x01", start + 3) - start)
