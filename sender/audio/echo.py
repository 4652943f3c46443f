"""Acoustic echo cancellation and noise suppression, by WebRTC's audio processing module."""

from collections.abc import Callable
from threading import Lock

import numpy as np
from livekit.rtc import AudioFrame, AudioProcessingModule

from shared.audio.samples import SAMPLE_RATE, Samples

FRAME_SAMPLES = SAMPLE_RATE // 100
"""The module takes frames of 10 ms."""


class EchoCanceller:
    """Estimates the echo's delay itself. The two methods may be called on two threads."""

    def __init__(self) -> None:
        self._module = AudioProcessingModule(
            echo_cancellation=True, noise_suppression=True, high_pass_filter=True
        )
        self._lock = Lock()

    def add_playback(self, samples: Samples) -> None:
        self._process(self._module.process_reverse_stream, samples)

    def cancel_echo(self, samples: Samples) -> Samples:
        return self._process(self._module.process_stream, samples)

    def _process(self, process: Callable[[AudioFrame], None], samples: Samples) -> Samples:
        steps = samples.reshape(-1, FRAME_SAMPLES)
        frames = [
            AudioFrame(bytearray(step.tobytes()), SAMPLE_RATE, 1, FRAME_SAMPLES) for step in steps
        ]
        with self._lock:
            for frame in frames:
                process(frame)
        return np.concatenate([np.frombuffer(frame.data, np.int16) for frame in frames])
