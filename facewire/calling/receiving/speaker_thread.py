"""The thread that mixes the others' voices and plays them on the loudspeaker."""

from threading import Event
from typing import TYPE_CHECKING, Protocol

from facewire.calling.receiving.participants import Participants
from facewire.worker import Worker
from shared.audio.devices import drift_corrected
from shared.audio.samples import BLOCK, SAMPLE_RATE, Samples, mixed
from shared.clock import monotonic

if TYPE_CHECKING:
    from sender.audio.echo import EchoCanceller

CLOCK_GAIN = 0.02
"""The share of its error against our clock that the loudspeaker's time loses with each block."""


class SoundSink(Protocol):
    @property
    def delay(self) -> float:
        """Seconds from when `play` returns until the end of its sound is heard."""

    def play(self, samples: Samples) -> None:
        """Blocks until there is room for more."""


class SpeakerThread:
    def __init__(
        self, speaker: SoundSink, participants: Participants, echo: "EchoCanceller | None"
    ) -> None:
        self._speaker, self._participants, self._echo = speaker, participants, echo
        self._stopped = Event()
        self.worker = Worker("speaker", self._run)

    def close(self) -> None:
        self._stopped.set()
        self.worker.wait(1.0)

    def _run(self) -> None:
        due = float("-inf")
        while not self._stopped.is_set():
            # A speaker that is opened again may have another delay.
            delay, buffers = self._speaker.delay, [p.playout for p in self._participants.present]
            for each in buffers:
                each.clock.output_delay = delay + BLOCK / SAMPLE_RATE
            due = drift_corrected(due, monotonic() + delay, CLOCK_GAIN)
            samples = mixed([each.for_speaker(BLOCK, due) for each in buffers], BLOCK)
            if self._echo:
                self._echo.add_playback(samples)
            self._speaker.play(samples)
            due += BLOCK / SAMPLE_RATE
