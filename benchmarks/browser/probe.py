"""facewire's command line, with a log of what it captures and shows, as tap.js keeps for a page.

python -m benchmarks.browser.probe LOG ARGUMENTS...
"""

import json
import sys
import time
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from facewire.calling.outlets import Outlets
from facewire.calling.sending.encoders import VoiceEncoders
from facewire.calling.sending.pipeline import SendPipeline
from facewire.cli import main as program
from shared.arrays import Picture
from shared.audio.samples import SAMPLE_RATE, Samples
from shared.clock import monotonic

THUMBNAIL = 24
"""Pixels a side."""
LEVEL_SAMPLES = SAMPLE_RATE // 100


def main() -> None:
    path, to_wall = Path(sys.argv.pop(1)), time.time() - monotonic()
    log: dict[str, list[Any]] = {name: [] for name in ("filmed", "said", "seen", "heard")}

    def picture(name: str, when: float, shown: Picture | None) -> None:
        if shown is not None:
            small = cv2.resize(shown[::4, ::4, 1], (THUMBNAIL,) * 2, interpolation=cv2.INTER_AREA)
            log[name].append([when + to_wall, *small.ravel().tolist()])

    def sound(name: str, start: float, samples: Samples) -> None:
        for at in range(0, len(samples) - LEVEL_SAMPLES // 2, LEVEL_SAMPLES):
            level = float(np.std(samples[at : at + LEVEL_SAMPLES])) / 32768
            log[name].append([start + to_wall + (at + LEVEL_SAMPLES / 2) / SAMPLE_RATE, level])

    def before(owner: type, method: str, note: Any) -> None:
        original = getattr(owner, method)

        def noted(self: object, *arguments: object, **named: object) -> object:
            note(*arguments)
            return original(self, *arguments, **named)

        setattr(owner, method, noted)

    def shown(instant: Any) -> None:
        picture("seen", monotonic(), instant.picture)
        sound("heard", instant.time - len(instant.sound) / SAMPLE_RATE, instant.sound)

    before(
        SendPipeline, "_tracked", lambda frame, face: picture("filmed", face.time, frame.picture)
    )
    before(VoiceEncoders, "encode", lambda block: sound("said", block.time, block.samples))
    before(Outlets, "show", shown)
    try:
        program.main()
    finally:
        path.write_text(json.dumps(log))


main()
