"""Opus and Codec 2, a frame at a time."""

from functools import cache
from typing import Any, Protocol

import av
import numpy as np

from protocol.voice.frames import CODEC2, OPUS, VoiceKind, VoiceMode
from protocol.voice.high_pass import HighPass
from shared.audio.samples import SAMPLE_RATE, Resampler, Samples, as_frame, fitted, silence

CODEC2_RATE = 8000
"""Samples a second."""
CODEC2_INSTALL_HINT = "install libcodec2 with its headers, then run: pip install pycodec2"
CODEC2_HIGH_PASS = 120.0
"""Hertz. Codec 2 models the whole spectrum with few poles, and would waste them on rumble."""
_CODEC2_MODES = {
    VoiceKind.CODEC2_3200: 3200,
    VoiceKind.CODEC2_1600: 1600,
    VoiceKind.CODEC2_1200: 1200,
    VoiceKind.CODEC2_700: 700,
}
_ONE_FRAME = 0xFC
"""Masks an Opus packet's first byte to say that it holds one frame (RFC 6716, section 3.1)."""


class SpeechEncoder(Protocol):
    delay: float
    """The algorithmic delay, in seconds."""

    def encode(self, samples: Samples) -> bytes: ...


class SpeechDecoder(Protocol):
    def decode(self, data: bytes) -> Samples: ...

    def conceal(self) -> Samples:
        """Packet loss concealment: a substitute for the frame after the last one decoded."""


@cache
def available_codecs() -> list[str]:
    try:
        import pycodec2  # noqa: F401
    except ImportError:
        return [OPUS]
    return [OPUS, CODEC2]


def frame_samples(kind: VoiceKind) -> int:
    return round(kind.seconds * SAMPLE_RATE)


def encoder_for(mode: VoiceMode) -> SpeechEncoder:
    return _OpusEncoder(mode) if mode.kind.codec == OPUS else _Codec2(mode.kind)


def decoder_for(kind: VoiceKind) -> SpeechDecoder:
    return _OpusDecoder(kind) if kind.codec == OPUS else _Codec2(kind)


class _OpusEncoder:
    delay = 0.0065

    def __init__(self, mode: VoiceMode) -> None:
        context = av.CodecContext.create("libopus", "w")
        assert isinstance(context, av.AudioCodecContext)
        context.sample_rate, context.layout, context.format = SAMPLE_RATE, "mono", "s16"
        context.bit_rate = mode.bits_per_second
        # In-band FEC is left off: at these rates Opus adds none, and FFmpeg cannot decode it.
        context.options = {
            "application": "voip",
            "vbr": "on" if mode.variable else "off",
            "frame_duration": str(round(1000 * mode.kind.seconds)),
        }
        self._context = context

    def encode(self, samples: Samples) -> bytes:
        (packet,) = self._context.encode(as_frame(samples, SAMPLE_RATE))
        return bytes(packet)


class _OpusDecoder:
    def __init__(self, kind: VoiceKind) -> None:
        context = av.CodecContext.create("libopus", "r")
        assert isinstance(context, av.AudioCodecContext)
        context.layout = "mono"
        self._context, self._resample, self._count = context, Resampler(), frame_samples(kind)
        self._last_header = 0

    def decode(self, data: bytes) -> Samples:
        self._last_header = data[0] & _ONE_FRAME
        try:
            parts = [self._resample(frame) for frame in self._context.decode(av.Packet(data))]
        except av.FFmpegError:
            parts = []
        return fitted(np.concatenate([silence(0), *parts]), self._count)

    def conceal(self) -> Samples:
        # FFmpeg has no call for this, but libopus takes a frame of no bytes as a lost one.
        return self.decode(bytes([self._last_header]))


class _Codec2:
    def __init__(self, kind: VoiceKind) -> None:
        import pycodec2

        self._codec: Any = pycodec2.Codec2(_CODEC2_MODES[kind])
        self._down, self._up, self._count = Resampler(CODEC2_RATE), Resampler(), frame_samples(kind)
        self._last, self._high_pass = b"", HighPass(CODEC2_HIGH_PASS, CODEC2_RATE)
        self.delay = 0.038 if kind is VoiceKind.CODEC2_700 else 0.022

    def encode(self, samples: Samples) -> bytes:
        count = self._count * CODEC2_RATE // SAMPLE_RATE
        narrow = self._high_pass(fitted(self._down(as_frame(samples, SAMPLE_RATE)), count))
        # pycodec2 codes only the first frame of what it is given.
        parts = narrow.reshape(-1, self._codec.samples_per_frame())
        return b"".join(self._codec.encode(part) for part in parts)

    def decode(self, data: bytes) -> Samples:
        size = self._codec.bytes_per_frame()
        self._last = data[-size:] * (len(data) // size)
        parts = [self._codec.decode(data[at : at + size]) for at in range(0, len(data), size)]
        return fitted(self._up(as_frame(np.concatenate(parts), CODEC2_RATE)), self._count)

    def conceal(self) -> Samples:
        """Repeats the last frame. It codes a pitch and a spectrum, so the sound is sustained."""
        return self.decode(self._last)
