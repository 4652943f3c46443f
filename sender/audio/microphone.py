"""Microphone capture, as fixed-size blocks time-stamped on the monotonic clock."""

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
"""Fraction of the error against the monotonic clock that each time stamp corrects."""
STALE_SECONDS = 1.0
"""A block that is read this much later than the device's latency is dropped."""
SILENT_SECONDS = 5.0
"""A microphone that gives only zeros for this long from its start is reported."""
PERMISSION_ADVICE = {
    "darwin": "allow your terminal in System Settings > Privacy & Security > Microphone",
    "win32": "allow desktop apps in Settings > Privacy & security > Microphone",
}


def silence_advice() -> str:
    """macOS gives zeros, and no error, to a program that lacks microphone permission."""
    return (
        f"unmute it, or {PERMISSION_ADVICE.get(sys.platform, 'choose another with --microphone')}"
    )


class Microphone:
    def __init__(self, device: str | int | None = None) -> None:
        """`device` is a number or a part of a name. None is the system's default."""
        self._device = ReconnectingStream("microphone", device)
        self.name = self._device.name
        self._has_dropped = False
        self._zero_samples: int | None = 0
        """Zero samples since the start. None after the first sound, or after the warning."""

    def sounds(self) -> Iterator[AudioBlock]:
        """Blocks as they are captured; silence while the device is unplugged."""
        while not self._device.closed.is_set():
            stream = self._device.stream
            yield from self._captured(stream) if stream else self._silence()

    @property
    def is_connected(self) -> bool:
        return self._device.stream is not None

    def close(self) -> None:
        self._device.close()

    def _captured(self, stream: AudioStream) -> Iterator[AudioBlock]:
        resample, pending = Resampler(), silence(0)
        began, time = monotonic(), float("-inf")
        while message := self._device.receive(stream):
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
                time, block["time"] - len(pending) / SAMPLE_RATE, CLOCK_CORRECTION_GAIN
            )
            pending = np.concatenate([pending, resample(as_frame(samples, stream.rate))])
            while len(pending) >= BLOCK:
                sound, pending = AudioBlock(time, pending[:BLOCK]), pending[BLOCK:]
                time = sound.end
                self._watch_for_zeros(sound)
                yield sound

    def _silence(self) -> Iterator[AudioBlock]:
        sound = AudioBlock(monotonic(), silence(BLOCK))
        while not self._device.closed.wait(sound.end - monotonic()):
            yield sound
            if self.is_connected:
                return
            sound = AudioBlock(sound.end, silence(BLOCK))

    def _report_drop(self) -> None:
        if not self._has_dropped:
            log.warning("Some of your sound was lost: this machine is too busy to keep up.")
        self._has_dropped = True

    def _watch_for_zeros(self, sound: AudioBlock) -> None:
        if self._zero_samples is None or sound.samples.any():
            self._zero_samples = None
            return
        self._zero_samples += len(sound.samples)
        if self._zero_samples >= SILENT_SECONDS * SAMPLE_RATE:
            self._zero_samples = None
            log.warning("The microphone '%s' gives only silence; %s.", self.name, silence_advice())
