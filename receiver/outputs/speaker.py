"""The loudspeaker."""

import logging

from shared.audio.devices import LOST_SECONDS, AudioStream
from shared.audio.reconnecting_stream import ReconnectingStream
from shared.audio.samples import SAMPLE_RATE, Resampler, Samples, as_frame
from shared.clock import monotonic

log = logging.getLogger("facewire")

REPORTED_UNDERFLOWS = 5
"""Underflows before a warning. One delays the sound and loses none."""


class Speaker:
    def __init__(self, device: str | int | None = None) -> None:
        """`device` is a number or a part of a name. None is the system's default."""
        self._connection = ReconnectingStream("speaker", device)
        self.name = self._connection.name
        self._resampled_for: AudioStream | None = None
        self._underflows, self._discarded_until = 0, float("-inf")

    @property
    def delay(self) -> float:
        """Seconds from when `play` returns until the end of its sound is heard."""
        return self._connection.latency

    @property
    def is_connected(self) -> bool:
        return self._connection.stream is not None

    def play(self, samples: Samples) -> None:
        """Blocks until the device has room or, while it is unplugged, for the samples' length."""
        if (stream := self._connection.stream) is None:
            self._discard(len(samples) / SAMPLE_RATE)
            return
        if stream is not self._resampled_for:
            self._resampled_for, self._resample = stream, Resampler(stream.rate)
        stream.process.send(self._resample(as_frame(samples, SAMPLE_RATE)).tobytes())
        if (played := self._connection.receive(stream)) and played[0]["xrun"]:
            self._underflows += 1
            if self._underflows == REPORTED_UNDERFLOWS:
                log.warning("Their sound has gaps: this machine is too busy to keep up.")

    def close(self) -> None:
        self._connection.close()

    def _discard(self, seconds: float) -> None:
        now = monotonic()
        if now - self._discarded_until > LOST_SECONDS:
            self._discarded_until = now
        self._discarded_until += seconds
        self._connection.closed.wait(self._discarded_until - now)
