"""Acoustic echo cancellation, by WebRTC's audio processing module."""

from threading import Lock

from livekit.rtc import AudioProcessingModule

from sender.audio.audio_processing import in_frames
from shared.audio.samples import SAMPLE_RATE, AudioBlock, Samples

CANCELLER_DELAY_SECONDS = 128 / SAMPLE_RATE
"""Two of the blocks that it works in."""


class EchoCanceller:
    """Estimates the echo's delay itself. The two methods may be called on two threads."""

    def __init__(self) -> None:
        self._module = AudioProcessingModule(echo_cancellation=True, high_pass_filter=True)
        self._lock = Lock()

    def add_playback(self, samples: Samples) -> None:
        with self._lock:
            in_frames(self._module.process_reverse_stream, samples)

    def cancel_echo(self, block: AudioBlock) -> AudioBlock:
        with self._lock:
            samples = in_frames(self._module.process_stream, block.samples)
        return AudioBlock(block.time - CANCELLER_DELAY_SECONDS, samples)
