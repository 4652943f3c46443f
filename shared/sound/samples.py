"""Sound as every part handles it: one channel of 16-bit samples, 16,000 a second."""

from collections.abc import Sequence
from dataclasses import dataclass

import av
import numpy as np
from numpy.typing import NDArray

SAMPLE_RATE = 16_000
BLOCK = 320
"""20 ms: what sources give at a time."""

Samples = NDArray[np.int16]


@dataclass(frozen=True, eq=False)
class Sound:
    time: float
    """Of its first sample, in seconds."""
    samples: Samples

    @property
    def end(self) -> float:
        return self.time + len(self.samples) / SAMPLE_RATE


def silence(count: int) -> Samples:
    return np.zeros(count, np.int16)


def fitted(samples: Samples, count: int) -> Samples:
    """Exactly `count` long. What is missing is put in front, where a filter's delay belongs."""
    return np.concatenate([silence(max(0, count - len(samples))), samples[:count]])


def as_frame(samples: Samples, rate: int) -> av.AudioFrame:
    frame = av.AudioFrame.from_ndarray(np.ascontiguousarray(samples)[None], "s16", "mono")
    frame.sample_rate = rate
    return frame


class Resampler:
    """Turns a stream of any layout and rate into one channel at `rate`."""

    def __init__(self, rate: int = SAMPLE_RATE) -> None:
        self._rate = rate
        self._form: tuple[str, str, int] | None = None

    def __call__(self, frame: av.AudioFrame) -> Samples:
        form = frame.format.name, frame.layout.name, frame.sample_rate
        if form != self._form:
            self._form, self._resampler = form, av.AudioResampler("s16", "mono", self._rate)
        frame.pts = None
        parts = [part.to_ndarray()[0] for part in self._resampler.resample(frame)]
        return np.concatenate([silence(0), *parts], dtype=np.int16)


def mixed(voices: Sequence[Samples], count: int) -> Samples:
    """Each ends where the `count` samples do. A sum that is too loud is bent, and not clipped."""
    total = np.zeros(count)
    for voice in voices:
        kept = min(len(voice), count)
        total[count - kept :] += voice[len(voice) - kept :]
    if sum(bool(voice.any()) for voice in voices) > 1:
        knee, room = 24_000, 8_000
        over = np.maximum(np.abs(total) - knee, 0)
        total -= np.sign(total) * (over - room * np.tanh(over / room))
    return total.astype(np.int16)
