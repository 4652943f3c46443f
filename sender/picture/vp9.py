"""A VP9 encoder whose quantiser is set for each frame.

Of the encoders in PyAV, only libvpx allows that: FFmpeg passes on a change of `qmax`, and with a
target rate that is too low to reach, the rate control always takes that quantiser.
"""

from fractions import Fraction

import av
import numpy as np

from protocol.avatar.live import Vp9Decoder
from shared.arrays import Picture
from shared.warp.atlas import atlas_of

COARSEST = 63
UNREACHABLE_RATE = 1000
"""Bits a second."""
FRAME_RATE = Fraction(1000)
"""Declared to the encoder, so that the rate above leaves each frame a single bit."""
_OPTIONS = {
    "lag-in-frames": "0",
    "g": str(2**30),
    "aq-mode": "0",
    "frame-parallel": "0",
    "minrate": str(UNREACHABLE_RATE),
    "maxrate": str(UNREACHABLE_RATE),
}
THOROUGH = {"deadline": "good", "cpu-used": "3"}
QUICK = {"deadline": "realtime", "cpu-used": "4"}
_STEPS = (0, 8, 16, 24, 32, 40, 48, 56, 63), (0.5, 4.9, 8.9, 13, 22, 39, 71, 132, 228)


def step_of(quantiser: float) -> float:
    """About the quantiser's step in colour levels, for an orthonormal transform."""
    return float(np.exp(np.interp(quantiser, _STEPS[0], np.log(_STEPS[1]))))


class Vp9Encoder:
    def __init__(self, span: int, speed: dict[str, str]) -> None:
        encoder = av.CodecContext.create("libvpx-vp9", "w")
        assert isinstance(encoder, av.VideoCodecContext)
        (encoder.width, encoder.height), encoder.pix_fmt = atlas_of(span).size, "yuv420p"
        encoder.framerate, encoder.time_base = FRAME_RATE, 1 / FRAME_RATE
        encoder.thread_count, encoder.bit_rate, encoder.qmin = 1, UNREACHABLE_RATE, 1
        encoder.options = _OPTIONS | speed
        self._encoder, self._decoder, self._count = encoder, Vp9Decoder(span), 0

    def __call__(self, planes: Picture, quantiser: int) -> tuple[bytes, Picture]:
        """The coded frame, and what a decoder makes of it."""
        frame = av.VideoFrame.from_ndarray(planes, "yuv420p")
        frame.pts, frame.time_base, self._count = self._count, 1 / FRAME_RATE, self._count + 1
        self._encoder.qmax = quantiser
        (packet,) = self._encoder.encode(frame)
        return bytes(packet), self._decoder(bytes(packet))
