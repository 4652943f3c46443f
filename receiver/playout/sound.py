"""One person's voice, decoded once for both the loudspeaker and the picture."""

from threading import Lock

import numpy as np

from protocol.voice.frames import VoiceFrame
from receiver.playout.jitter_buffer import JitterBuffer
from shared.audio.samples import SAMPLE_RATE, Samples, silence

DRIFT_SAMPLES = 480
"""30 ms. A reader may stray this far from the decoded sound's timing before it is realigned."""
KEPT_SAMPLES = 2 * SAMPLE_RATE
"""Decoded sound that is kept for the reader that is behind."""


class SoundPlayout:
    """Two readers of one decoded stream. Whichever is ahead, usually the loudspeaker, decodes.

    Times are on our clock, and `lag` is our clock less the sender's instant that is due.
    """

    def __init__(self) -> None:
        self._jitter_buffer, self._lock = JitterBuffer(), Lock()
        self._decoded, self._end = silence(0), 0.0
        self._unread: dict[str, int] = {}
        """For each reader, how many of the last decoded samples it has not had."""

    def put(self, frame: VoiceFrame) -> None:
        """From any thread."""
        self._jitter_buffer.put(frame)

    def restart(self) -> None:
        with self._lock:
            self._jitter_buffer, self._decoded, self._unread = JitterBuffer(), silence(0), {}

    def for_speaker(self, count: int, due: float, lag: float) -> Samples:
        """`count` samples, the first of which will be heard at `due`."""
        return self._read("speaker", count, due, lag)

    def until(self, count: int, now: float, lag: float) -> Samples:
        """The `count` samples that end at `now`."""
        return self._read("picture", count, now - count / SAMPLE_RATE, lag)

    def _read(self, reader: str, count: int, start: float, lag: float) -> Samples:
        with self._lock:
            by_clock = round((self._end - start) * SAMPLE_RATE)
            if not self._unread or abs(by_clock) > KEPT_SAMPLES + count:
                by_clock, self._end, self._unread = 0, start, {}
            unread = self._unread.get(reader, by_clock)
            if abs(unread - by_clock) > DRIFT_SAMPLES:
                unread = by_clock
            # If it is negative, this reader skips ahead, and the gap is decoded for the other.
            missing = max(0, count - unread)
            if missing:
                self._end = start + count / SAMPLE_RATE
                fresh = self._jitter_buffer.read(missing, self._end - lag - missing / SAMPLE_RATE)
                self._decoded = np.concatenate([self._decoded[-KEPT_SAMPLES:], fresh])
                self._unread = {name: each + missing for name, each in self._unread.items()}
            unread += missing
            self._unread[reader] = unread - count
            forgotten = silence(min(count, max(0, unread - len(self._decoded))))
            first = max(0, len(self._decoded) - unread)
            return np.concatenate([forgotten, self._decoded[first:][: count - len(forgotten)]])
