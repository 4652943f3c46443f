"""The thread that plays the others' voices on the loudspeaker."""

from threading import Event
from typing import TYPE_CHECKING

from facewire.calling.company.company import Company
from facewire.worker import Worker
from receiver.outputs.speaker import Speaker
from shared.clock import monotonic
from shared.sound.devices import steered
from shared.sound.samples import BLOCK, SAMPLE_RATE, mixed

if TYPE_CHECKING:
    from sender.sound.echo import EchoCanceller

PULL = 0.02
"""The share of the way to the machine's clock that the loudspeaker's time goes with each block."""


class Listening:
    """It decodes for itself, since a loudspeaker needs sound sooner than a recording does."""

    def __init__(self, speaker: Speaker, company: Company, echo: "EchoCanceller | None") -> None:
        self._speaker, self._company, self._echo = speaker, company, echo
        company.output_delay = speaker.delay + BLOCK / SAMPLE_RATE
        self._stopped = Event()
        self.worker = Worker("listening", self._run)

    def close(self) -> None:
        self._stopped.set()
        self.worker.wait(1.0)

    def _run(self) -> None:
        due = float("-inf")
        while not self._stopped.is_set():
            # A speaker that is opened again may have another delay.
            delay, people = self._speaker.delay, self._company.people
            for each in people:
                each.view.clock.output_delay = delay + BLOCK / SAMPLE_RATE
            due = steered(due, monotonic() + delay, PULL)
            samples = mixed([each.heard(BLOCK, due) for each in people], BLOCK)
            if self._echo:
                self._echo.played(samples)
            self._speaker.play(samples)
            due += BLOCK / SAMPLE_RATE
