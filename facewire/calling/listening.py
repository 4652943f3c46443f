"""The thread that plays the others' voices on the loudspeaker."""

import logging
from contextlib import closing
from threading import Event
from typing import TYPE_CHECKING

from facewire.calling.company.company import Company
from facewire.worker import Worker
from receiver.outputs.speaker import Speaker
from shared.clock import monotonic
from shared.sound.devices import NoDeviceError, steered
from shared.sound.samples import BLOCK, SAMPLE_RATE, mixed

if TYPE_CHECKING:
    from sender.sound.echo import EchoCanceller

log = logging.getLogger("facewire")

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
        try:
            with closing(self._speaker):
                while not self._stopped.is_set():
                    due = steered(due, monotonic() + self._speaker.delay, PULL)
                    samples = mixed(
                        [each.heard(BLOCK, due) for each in self._company.people], BLOCK
                    )
                    if self._echo:
                        self._echo.played(samples)
                    self._speaker.play(samples)
                    due += BLOCK / SAMPLE_RATE
        except NoDeviceError as error:
            log.warning("The call goes on without their voice: %s.", error)
