"""Taking the loudspeaker's sound out of the microphone's, with WebRTC's echo canceller."""

from collections.abc import Callable
from threading import Lock

import numpy as np
from livekit.rtc import AudioFrame, AudioProcessingModule

from shared.audio.samples import SAMPLE_RATE, Samples

STEP = SAMPLE_RATE // 100
"""It takes 10 ms at a time."""


class EchoCanceller:
    """It finds the echo's delay by itself. The two methods may be called on two threads."""

    def __init__(self) -> None:
        self._module = AudioProcessingModule(
            echo_cancellation=True, noise_suppression=True, high_pass_filter=True
        )
        self._turn = Lock()

    def add_playback(self, samples: Samples) -> None:
        self._through(self._module.process_reverse_stream, samples)

    def cancel_echo(self, samples: Samples) -> Samples:
        return self._through(self._module.process_stream, samples)

    def _through(self, process: Callable[[AudioFrame], None], samples: Samples) -> Samples:
        steps = samples.reshape(-1, STEP)
        frames = [AudioFrame(bytearray(step.tobytes()), SAMPLE_RATE, 1, STEP) for step in steps]
        with self._turn:
            for frame in frames:
                process(frame)
        return np.concatenate([np.frombuffer(frame.data, np.int16) for frame in frames])
