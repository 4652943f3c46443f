"""Video codecs in low-delay settings, and SVT-AV1 at a given size, frame rate and quality."""

import os
from collections.abc import Iterable, Sequence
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
    ),
    "VP9": (
        "libvpx-vp9",
        "vp9",
        {"deadline": "realtime", "cpu-used": "5", "lag-in-frames": "0", "b": "0", "g": "99999"},
    ),
    "SVT-AV1": (
        "libsvtav1",
        "libdav1d",
        {"preset": "8", "svtav1-params": "pred-struct=1:keyint=-1:lp=1"},
    ),
}
PEER = "SVT-AV1"
QUALITIES = 63, 54, 44, 33, 20
LADDERS = {96: (8,), 136: (4, 8), 200: (2, 4), 288: (1, 2, 4)}
"""For each side of the picture in pixels, the steps between the frames that are coded."""


@dataclass(frozen=True)
class EncoderSetting:
    side: int
    frame_step: int
    quality: int


def code(
    source: Sequence[Picture], fps: float, setting: EncoderSetting, wanted: Iterable[int]
) -> tuple[int, dict[int, Picture]]:
    """The bytes, and for each of the `wanted` frames the newest one decoded by then."""
    os.environ.setdefault("SVT_LOG", "1")
    encoder_name, decoder_name, options = CODECS[PEER]
    encoder = av.CodecContext.create(encoder_name, "w")
    decoder = av.CodecContext.create(decoder_name, "r")
    assert isinstance(encoder, av.VideoCodecContext) and isinstance(decoder, av.VideoCodecContext)
    encoder.width, encoder.height, encoder.pix_fmt = setting.side, setting.side, "yuv420p"
    rate = Fraction(round(fps), setting.frame_step)
    encoder.framerate, encoder.time_base, encoder.bit_rate = rate, 1 / rate, 0
    encoder.thread_count = decoder.thread_count = 1
    encoder.options = {**options, "crf": str(setting.quality)}
    packets = []
    for number, picture in enumerate(source[:: setting.frame_step]):
        small = cv2.resize(picture, (setting.side,) * 2, interpolation=cv2.INTER_AREA)
        frame = av.VideoFrame.from_ndarray(np.asarray(small, np.uint8), "rgb24")
        frame = frame.reformat(format="yuv420p", threads=1)
        frame.pts, frame.time_base = number, 1 / rate
        packets += encoder.encode(frame)
    packets += encoder.encode(None)
    decoded = [frame for packet in [*packets, None] for frame in decoder.decode(packet)]
    pictures = {}
    for number in wanted:
        small = decoded[number // setting.frame_step].to_ndarray(format="rgb24")
        large = cv2.resize(small, source[0].shape[1::-1], interpolation=cv2.INTER_CUBIC)
        pictures[number] = np.asarray(large, np.uint8)
    return sum(each.size for each in packets), pictures
