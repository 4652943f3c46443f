"""The thread that turns our sound into frames of voice."""

from collections.abc import Callable, Iterator, Mapping
from threading import Event
from typing import TYPE_CHECKING

from facewire.calling.sending.capture import STALE_SECONDS, Capture
from facewire.calling.talk.conversation import Conversation
from facewire.worker import Worker
from protocol.voice.frames import Mode, VoiceFrame
from sender.sound.microphone import Microphone
from sender.sound.voicing import Voicer
from shared.clock import monotonic
from shared.sound.samples import Sound

if TYPE_CHECKING:
    from sender.sound.echo import EchoCanceller


class Speaking:
    def __init__(
        self,
        sounds: Iterator[Sound],
        listeners: Callable[[], Mapping[Conversation, Mode | None]],
        on_voice: Callable[[VoiceFrame, Conversation], None],
    ) -> None:
        """`sounds` come as they are heard, timed on the monotonic clock."""
        self._sounds, self._listeners, self._on_voice = sounds, listeners, on_voice
        self._stopped = Event()
        self.worker = Worker("speaking", self._run)

    def close(self) -> None:
        self._stopped.set()
        self.worker.wait(1.0)

    def _run(self) -> None:
        # A coder each, so that one listener's thin link roughens nobody else's sound.
        voicers: dict[Conversation, Voicer] = {}
        for sound in self._sounds:
            if self._stopped.is_set():
                return
            modes = self._listeners()
            voicers = {each: voicers.get(each) or Voicer() for each in modes}
            for listener, mode in modes.items():
                if frame := voicers[listener].hear(sound, mode):
                    self._on_voice(frame, listener)


def from_microphone(microphone: Microphone, echo: "EchoCanceller | None") -> Iterator[Sound]:
    for sound in microphone.sounds():
        yield Sound(sound.time, echo.cleaned(sound.samples)) if echo else sound


def in_step(track: Iterator[Sound], capture: Capture) -> Iterator[Sound]:
    """A file's sound, played on the clock of its pictures."""
    for sound in track:
        if (origin := capture.wait_until(sound.end)) is None:
            return
        if monotonic() - origin - sound.end < STALE_SECONDS:
            yield Sound(origin + sound.time, sound.samples)
