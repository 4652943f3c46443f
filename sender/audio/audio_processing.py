"""WebRTC's audio processing module, from the livekit package. Loading it takes 0.1 s and 13 MB."""

from collections.abc import Callable

import numpy as np
from livekit.rtc import AudioFrame, AudioProcessingModule

from shared.audio.samples import SAMPLE_RATE, AudioBlock, Samples

FRAME_SAMPLES = SAMPLE_RATE // 100
"""The module takes frames of 10 ms."""
SUPPRESSOR_DELAY_SECONDS = 96 / SAMPLE_RATE
"""The overlap of its transform: 256 samples for each frame of 160."""


def in_frames(process: Callable[[AudioFrame], None], samples: Samples) -> Samples:
    steps = samples.reshape(-1, FRAME_SAMPLES)
    frames = [
        AudioFrame(bytearray(step.tobytes()), SAMPLE_RATE, 1, FRAME_SAMPLES) for step in steps
    ]
    for frame in frames:
        process(frame)
    return np.concatenate([np.frombuffer(frame.data, np.int16) for frame in frames])


class NoiseSuppressor:
    def __init__(self) -> None:
        self._module = AudioProcessingModule(noise_suppression=True)

    def suppress(self, block: AudioBlock) -> AudioBlock:
        samples = in_frames(self._module.process_stream, block.samples)
        return AudioBlock(block.time - SUPPRESSOR_DELAY_SECONDS, samples)
