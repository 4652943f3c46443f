"""The microphone."""

import logging
import sys
from collections.abc import Iterator

import numpy as np

from shared.audio.devices import AudioStream, drift_corrected
from shared.audio.reconnecting_stream import ReconnectingStream
from shared.audio.samples import BLOCK, SAMPLE_RATE, AudioBlock, Resampler, as_frame, silence
from shared.clock import monotonic

log = logging.getLogger("facewire")

CLOCK_CORRECTION_GAIN = 0.01
"""The share of the way to the machine's clock that a block's time stamp goes."""
STALE_SECONDS = 1.0
SILENT_SECONDS = 5.0
"""A microphone that gives only zeros for this long from its start is reported."""
SILENCE_CURES = {
    "darwin": "allow your terminal in System Settings > Privacy & Security > Microphone",
    "win32": "allow desktop apps in Settings > Privacy & security > Microphone",
}


def silence_advice() -> str:
    """macOS answers a program that may not listen with zeros, and no error."""
    return f"unmute it, or {SILENCE_CURES.get(sys.platform, 'choose another with --microphone')}"


class Microphone:
    def __init__(self, device: str | int | None = None) -> None:
        """`device` is a number or a part of a name. None is the system's default."""
        self._connection = ReconnectingStream("microphone", device)
        self.name = self._connection.name
        self._has_dropped = False
        self._zeros: int | None = 0
        """How many samples it has given, or None once that need not be watched."""

    def sounds(self) -> Iterator[AudioBlock]:
        """Blocks as they are heard, timed on the monotonic clock; silence while it is unplugged."""
        while not self._connection.closed.is_set():
            stream = self._connection.stream
            yield from self._captured(stream) if stream else self._silence()

    @property
    def is_connected(self) -> bool:
        return self._connection.stream is not None

    def close(self) -> None:
        self._connection.close()

    def _captured(self, stream: AudioStream) -> Iterator[AudioBlock]:
        resample, waiting = Resampler(), silence(0)
        began, time = monotonic(), float("-inf")
        while message := self._connection.receive(stream):
            block, data = message
            if block["time"] < began:
                continue
            is_stale = monotonic() - block["time"] > stream.latency + STALE_SECONDS
            if is_stale or block["xrun"]:
                self._report_drop()
            if is_stale:
                continue
            samples = np.frombuffer(data, np.int16)
            time = drift_corrected(
                time, block["time"] - len(waiting) / SAMPLE_RATE, CLOCK_CORRECTION_GAIN
            )
            waiting = np.concatenate([waiting, resample(as_frame(samples, stream.rate))])
            while len(waiting) >= BLOCK:
                sound, waiting = AudioBlock(time, waiting[:BLOCK]), waiting[BLOCK:]
                time = sound.end
                self._watch_for_zeros(sound)
                yield sound

    def _silence(self) -> Iterator[AudioBlock]:
        sound = AudioBlock(monotonic(), silence(BLOCK))
        while not self._connection.closed.wait(sound.end - monotonic()):
            yield sound
            if self.is_connected:
                return
            sound = AudioBlock(sound.end, silence(BLOCK))

    def _report_drop(self) -> None:
        if not self._has_dropped:
            log.warning("Some of your sound was lost: this machine is too busy to keep up.")
        self._has_dropped = True

    def _watch_for_zeros(self, sound: AudioBlock) -> None:
        if self._zeros is None or sound.samples.any():
            self._zeros = None
            return
        self._zeros += len(sound.samples)
        if self._zeros >= SILENT_SECONDS * SAMPLE_RATE:
            self._zeros = None
            log.warning("The microphone '%s' gives only silence; %s.", self.name, silence_advice())
