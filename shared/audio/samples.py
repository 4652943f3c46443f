"""The internal audio format, mono 16-bit samples at 16 kHz, with resampling and mixing."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import av
import numpy as np
from numpy.typing import NDArray

from shared.audio.downmix import Downmix

SAMPLE_RATE = 16_000
BLOCK = 320
"""Samples that a source gives at a time: 20 ms."""
LIMITER_KNEE = 24_000
"""The sample value above which a mix is compressed."""
LIMITER_HEADROOM = 8_000
"""How far above the knee a mix can reach, in sample values."""

Samples = NDArray[np.int16]


@dataclass(frozen=True, eq=False)
class AudioBlock:
    time: float
    """Of its first sample, in seconds."""
    samples: Samples

    @property
    def end(self) -> float:
        return self.time + len(self.samples) / SAMPLE_RATE


def silence(count: int) -> Samples:
    return np.zeros(count, np.int16)


def fitted(samples: Samples, count: int) -> Samples:
    """Cut or padded to `count` samples. Padding goes in front, where a filter's delay belongs."""
    return np.concatenate([silence(max(0, count - len(samples))), samples[:count]])


def deviation(samples: Samples) -> float:
    """As `np.std`, at a third of its cost."""
    values = samples.astype(float)
    return math.sqrt(max(0.0, values @ values / len(values) - (values.sum() / len(values)) ** 2))


def as_frame(samples: Samples, rate: int) -> av.AudioFrame:
    """`samples` is one channel, or samples × channels as a sound device gives them."""
    channels = samples.shape[1] if samples.ndim == 2 else 1
    layout = "mono" if channels == 1 else f"{channels} channels"
    frame = av.AudioFrame.from_ndarray(np.ascontiguousarray(samples).reshape(1, -1), "s16", layout)
    frame.sample_rate = rate
    return frame


class Resampler:
    """Turns a stream of any layout and rate into one channel at `rate`."""

    def __init__(self, rate: int = SAMPLE_RATE) -> None:
        self._rate = rate
        self._form: tuple[str, str, int] | None = None
        self._downmix: Downmix | None = None

    def __call__(self, frame: av.AudioFrame) -> Samples:
        form = frame.format.name, frame.layout.name, frame.sample_rate
        if form != self._form:
            self._form, self._downmix = form, None
            if frame.layout.nb_channels == 1:
                self._resampler = av.AudioResampler("s16", "mono", self._rate)
            else:
                self._resampler = av.AudioResampler("flt", frame.layout, self._rate)
                self._downmix = Downmix([each.name for each in frame.layout.channels], self._rate)
        frame.pts = None
        parts = [self._one_channel(part) for part in self._resampler.resample(frame)]
        return parts[0] if len(parts) == 1 else np.concatenate([silence(0), *parts])

    def _one_channel(self, frame: av.AudioFrame) -> Samples:
        if self._downmix is None:
            return np.frombuffer(memoryview(frame.planes[0]), np.int16, frame.samples).copy()
        samples = np.nan_to_num(frame.to_ndarray()[0])
        planes = samples.reshape(-1, frame.layout.nb_channels).T.astype(np.float64)
        return np.asarray(np.clip(np.rint(32768 * self._downmix(planes)), -32768, 32767), np.int16)


def mixed(voices: Sequence[Samples], count: int) -> Samples:
    """The voices' sum, `count` samples long and aligned at the end, through a soft limiter."""
    if len(voices) == 1 and len(voices[0]) == count:
        return voices[0]
    total = np.zeros(count)
    for voice in voices:
        kept = min(len(voice), count)
        total[count - kept :] += voice[len(voice) - kept :]
    if sum(bool(voice.any()) for voice in voices) > 1:
        over = np.maximum(np.abs(total) - LIMITER_KNEE, 0)
        total -= np.sign(total) * (over - LIMITER_HEADROOM * np.tanh(over / LIMITER_HEADROOM))
    return total.astype(np.int16)
