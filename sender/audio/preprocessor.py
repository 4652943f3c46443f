"""What comes before the voice encoders: voice activity detection (VAD) and noise suppression."""

from collections import deque
from dataclasses import dataclass
from typing import TYPE_CHECKING

import webrtcvad

from sender.audio.noise_floor import NoiseFloor
from shared.audio.samples import SAMPLE_RATE, AudioBlock

if TYPE_CHECKING:
    from sender.audio.audio_processing import NoiseSuppressor

VAD_AGGRESSIVENESS = 1
"""From 0 to 3. Higher settings clip soft consonants."""
NOISY_DBFS = -45.0
"""The noise floor above which the suppressor is switched on."""
QUIET_DBFS = -51.0
"""The noise floor below which it is switched off again."""
SPEECH_EXCESS_DB = 0.8
"""In a noisy room, speech must exceed the floor by this much."""
PRIMING_BLOCKS = 50
"""Of the latest sound, given to a new suppressor so that it starts with the noise known."""


@dataclass(frozen=True, eq=False)
class Preprocessed(AudioBlock):
    is_speech: bool


class Preprocessor:
    """A quiet room's sound passes untouched, and the suppressor is not even loaded."""

    def __init__(self) -> None:
        self._detector, self._floor = webrtcvad.Vad(VAD_AGGRESSIVENESS), NoiseFloor()
        self._suppressor: NoiseSuppressor | None = None
        self._recent: deque[AudioBlock] = deque(maxlen=PRIMING_BLOCKS)

    def process(self, block: AudioBlock) -> Preprocessed:
        """Takes `BLOCK` samples at a time."""
        self._floor.add(block.samples)
        # The detector hears the sound unsuppressed: what a suppressor leaves sets it off more.
        is_speech = self._detector.is_speech(block.samples.tobytes(), SAMPLE_RATE)
        # It takes any loud noise for speech.
        if self._floor.level > NOISY_DBFS or self._suppressor:
            is_speech = is_speech and self._floor.excess > SPEECH_EXCESS_DB
        if not is_speech:  # a switch moves the sound by the suppressor's delay
            self._switch_suppressor()
        self._recent.append(block)
        if self._suppressor:
            block = self._suppressor.suppress(block)
        return Preprocessed(block.time, block.samples, is_speech)

    def _switch_suppressor(self) -> None:
        if self._floor.level < QUIET_DBFS:
            self._suppressor = None
        elif self._floor.level > NOISY_DBFS and self._suppressor is None:
            from sender.audio.audio_processing import NoiseSuppressor

            self._suppressor = NoiseSuppressor()
            for block in self._recent:
                self._suppressor.suppress(block)
