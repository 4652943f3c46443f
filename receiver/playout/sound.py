"""One person's voice, decoded once for both the loudspeaker and the picture."""

from threading import Lock

import numpy as np

from protocol.voice.frames import VoiceFrame
from receiver.playout.jitter_buffer import JitterBuffer
from shared.audio.samples import SAMPLE_RATE, Samples, silence

DRIFT_SAMPLES = 480
"""30 ms. The loudspeaker's clock may stray this far before the picture's copy is realigned."""
MOST_AHEAD = 2 * SAMPLE_RATE
"""Samples."""


class SoundPlayout:
    """A loudspeaker needs sound early, so it decodes, and the picture gets a copy when that is due.

    With no loudspeaker, the picture's thread decodes. Times are on our clock, and `lag` is our
    clock less the sender's instant that is due.
    """

    def __init__(self) -> None:
        self._jitter_buffer, self._lock = JitterBuffer(), Lock()
        self._ahead, self._ahead_end = silence(0), 0.0

    def put(self, frame: VoiceFrame) -> None:
        """From any thread."""
        self._jitter_buffer.put(frame)

    def restart(self) -> None:
        with self._lock:
            self._jitter_buffer, self._ahead = JitterBuffer(), silence(0)

    def for_speaker(self, count: int, due: float, lag: float) -> Samples:
        """`count` samples, the first of which will be heard at `due`."""
        with self._lock:
            samples = self._jitter_buffer.read(count, due - lag)
            self._ahead = np.concatenate([self._ahead[-MOST_AHEAD:], samples])
            self._ahead_end = due + count / SAMPLE_RATE
            return samples

    def until(self, count: int, now: float, lag: float) -> Samples:
        """The `count` samples that end at `now`."""
        with self._lock:
            ahead = self._ahead
            early = round((self._ahead_end - now) * SAMPLE_RATE) + count - len(ahead)
            if len(ahead) and abs(early) > DRIFT_SAMPLES:
                ahead = np.concatenate([silence(max(0, early)), ahead[max(0, -early) :]])
            self._ahead, missing = ahead[count:], count - len(ahead)
            if missing <= 0:
                return ahead[:count]
            rest = self._jitter_buffer.read(missing, now - lag - missing / SAMPLE_RATE)
            return np.concatenate([ahead, rest])
