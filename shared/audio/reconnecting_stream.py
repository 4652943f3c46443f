"""A microphone's or a speaker's stream, opened again when its device has gone and come back."""

import logging
from contextlib import suppress
from functools import partial
from threading import Event, Lock, Thread

from shared.audio import pulse
from shared.audio.devices import (
    DIRECTIONS,
    AudioDevice,
    AudioStream,
    Kind,
    NoDeviceError,
    choose,
    open_stream,
)
from shared.audio.portaudio import PortAudioError
from shared.audio.portaudio_worker import Message

log = logging.getLogger("facewire")

STALL_SECONDS = 2.0
"""A stream that moves no sound for this long has lost its device."""
START_SECONDS = 6.0
"""The same, for a new stream: a Bluetooth headset must first change its profile."""
START_BLOCKS = 10
"""Blocks after which a stream is known to work: more than a dead speaker's buffer accepts."""
CHECK_SECONDS = 1.0
LONGEST_RETRY_SECONDS = 4.0
RETRY_BACKOFF = 1.2
"""Factor by which the pause grows after each failed attempt."""


class ReconnectingStream:
    """Waits for a lost device that the user chose. A lost default is replaced by the new one."""

    def __init__(self, kind: Kind, wanted: str | int | None) -> None:
        self._kind, self._is_chosen = kind, wanted is not None
        first = open_stream(kind, partial(choose, kind, wanted=wanted), pinned=self._is_chosen)
        self.name, self.latency = first.device.name, first.latency
        self.stream: AudioStream | None = first
        """None while the device is gone."""
        self.closed = Event()
        self._lock, self._blocks = Lock(), 0
        self._announced: str | None = self.name
        """The device that the user was last told is in use."""
        Thread(target=self._watch, name=f"facewire {kind}", daemon=True).start()

    def receive(self, stream: AudioStream) -> Message | None:
        """The next block captured or played, or None if `stream` has ended."""
        try:
            is_new = self._blocks < START_BLOCKS
            message = stream.process.receive(START_SECONDS if is_new else STALL_SECONDS)
        except PortAudioError:
            self._lose(stream)
            return None
        with self._lock:
            if stream is not self.stream:
                return None
            self._blocks += 1
            if self._blocks >= START_BLOCKS and self._announced != stream.device.name:
                self._announced = name = stream.device.name
                news = "is back" if name == self.name else "is used meanwhile"
                log.warning("The %s '%s' %s.", self._kind, name, news)
        return message

    def close(self) -> None:
        self.closed.set()
        self._replace(None)

    def _lose(self, stream: AudioStream) -> None:
        with self._lock:
            if stream is not self.stream:
                return
            self.stream = None
            if self._announced:
                log.warning(
                    "The %s '%s' is gone; plug it in again. The call goes on.",
                    self._kind,
                    self._announced,
                )
            self._announced = None
        stream.process.close()

    def _replace(self, stream: AudioStream | None) -> None:
        with self._lock:
            ended = [self.stream]
            if self.closed.is_set():  # while `stream` was being opened
                ended.append(stream)
                stream = None
            self.stream, self._blocks = stream, 0
            self.latency = stream.latency if stream else self.latency
        for each in filter(None, ended):
            each.process.close()

    def _watch(self) -> None:
        pause = CHECK_SECONDS
        while not self.closed.wait(pause):
            stream = self.stream
            node = stream.device.node if stream else None
            if stream and node and pulse.has_gone(DIRECTIONS[self._kind], node):
                self._lose(stream)
            if (stream := self.stream) is None or stream.device.name != self.name:
                with suppress(NoDeviceError):
                    self._replace(open_stream(self._kind, self._pick, pinned=self._is_chosen))
            # Each attempt starts a process, so attempts back off.
            is_back = (stream := self.stream) is not None and stream.device.name == self.name
            pause = CHECK_SECONDS if is_back else min(RETRY_BACKOFF * pause, LONGEST_RETRY_SECONDS)

    def _pick(self, devices: list[AudioDevice]) -> AudioDevice:
        fitting = [device for device in devices if device.name == self.name]
        if not self._is_chosen and self.stream is None:
            fitting += [each for each in devices if each.is_default and not each.is_monitor]
        if not fitting:
            raise NoDeviceError(f"the {self._kind} is still gone; plug it in")
        return fitting[0]
