"""The microphone."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from shared.clock import monotonic
from shared.sound.devices import NoDeviceError, device_failures, open_stream, steered
from shared.sound.samples import BLOCK, SAMPLE_RATE, Resampler, Sound, as_frame, silence

PULL = 0.01
"""The share of the way to the machine's clock that a block's time stamp goes."""


class Microphone:
    def __init__(self) -> None:
        self._stream, self.name = open_stream("input")

    def sounds(self) -> Iterator[Sound]:
        """Blocks as they are heard, timed on the monotonic clock."""
        rate, resample, waiting = round(self._stream.samplerate), Resampler(), silence(0)
        time = float("-inf")
        while True:
            try:
                heard = self._stream.read(rate * BLOCK // SAMPLE_RATE)[0][:, 0]
                unread = self._stream.read_available / rate
            except device_failures() as error:
                raise NoDeviceError(
                    "the microphone is gone; check that it is plugged in"
                ) from error
            waiting = np.concatenate([waiting, resample(as_frame(heard, rate))])
            seen = monotonic() - self._stream.latency - unread - len(waiting) / SAMPLE_RATE
            time = steered(time, seen, PULL)
            while len(waiting) >= BLOCK:
                sound, waiting = Sound(time, waiting[:BLOCK]), waiting[BLOCK:]
                time = sound.end
                yield sound

    def close(self) -> None:
        with suppress(device_failures()):
            self._stream.close()
