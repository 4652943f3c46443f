"""A browser's microphone: its Opus is decoded here, into blocks like any microphone's."""

from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from math import inf
from threading import Condition, Event

import av
import numpy as np

from shared.audio.devices import drift_corrected
from shared.audio.samples import BLOCK, SAMPLE_RATE, AudioBlock, Resampler, Samples, fitted, silence

RTP_RATE = 48_000
"""Ticks a second."""
CLOCK_GAIN = 0.02
"""The share of its error against the sender's clock that each packet's time corrects."""
LONGEST_FILLED_GAP = 0.1
"""Seconds of lost sound that become silence. After more, the time simply jumps."""
LONGEST_REORDERING = 1.0
"""Seconds. A packet that is earlier still starts a new stream."""
MOST_BLOCKS = 25
STOP_CHECK_SECONDS = 0.1


class BrowserMicrophone:
    """It outlasts any one connection to the browser, and any one call."""

    def __init__(self) -> None:
        decoder = av.CodecContext.create("libopus", "r")
        assert isinstance(decoder, av.AudioCodecContext)
        decoder.layout, decoder.sample_rate = "mono", RTP_RATE
        self._decoder, self._resample = decoder, Resampler()
        self._pending, self._time = silence(0), -inf
        self._expected: int | None = None
        self._blocks: deque[AudioBlock] = deque(maxlen=MOST_BLOCKS)
        self._arrived = Condition()

    def put(self, data: bytes, timestamp: int, ended: float) -> None:
        """`ended` is when its last sample was captured, on our clock."""
        ticks = (
            0 if self._expected is None else (timestamp - self._expected + 2**31) % 2**32 - 2**31
        )
        if not data or -LONGEST_REORDERING * RTP_RATE < ticks < 0:
            return
        gap = ticks * SAMPLE_RATE // RTP_RATE if 0 < ticks <= LONGEST_FILLED_GAP * RTP_RATE else 0
        with suppress(av.FFmpegError):
            for frame in self._decoder.decode(av.Packet(data)):
                self._expected = timestamp + frame.samples
                # Padded to whole blocks, or the resampler's delay would hold each for a packet.
                samples = fitted(self._resample(frame), frame.samples * SAMPLE_RATE // RTP_RATE)
                self._add(np.concatenate([self._pending, silence(gap), samples]), ended)

    def sounds(self, stop: Event) -> Iterator[AudioBlock]:
        """From now on."""
        self._blocks.clear()
        return self._until(stop)

    def _until(self, stop: Event) -> Iterator[AudioBlock]:
        while not stop.is_set():
            with self._arrived:
                has_block = self._arrived.wait_for(lambda: self._blocks, STOP_CHECK_SECONDS)
                block = self._blocks.popleft() if has_block else None
            if block:
                yield block

    def _add(self, samples: Samples, ended: float) -> None:
        self._time = drift_corrected(self._time, ended - len(samples) / SAMPLE_RATE, CLOCK_GAIN)
        with self._arrived:
            while len(samples) >= BLOCK:
                self._blocks.append(block := AudioBlock(self._time, samples[:BLOCK]))
                self._time, samples = block.end, samples[BLOCK:]
            self._pending = samples
            self._arrived.notify()
