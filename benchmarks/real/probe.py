"""facewire's command line, with a log of what it shows and plays.

    python -m benchmarks.real.probe LOG PICTURES ARGUMENTS...

It keeps PICTURES a second of those that it draws.
"""

import math
import pickle
import sys
from pathlib import Path
from typing import Any

from benchmarks.real.log import EndLog, KeptPicture
from facewire.calling.display import Display
from facewire.calling.sending.capture import Capture
from facewire.cli import main as program
from receiver.avatars.own_face import OwnFace
from shared.clock import monotonic


def _after(owner: type, method: str, note: Any) -> None:
    original = getattr(owner, method)

    def noted(self: object, *arguments: object) -> object:
        note(self, result := original(self, *arguments), *arguments)
        return result

    setattr(owner, method, noted)


def main() -> None:
    path, rate, log = Path(sys.argv.pop(1)), float(sys.argv.pop(1)), EndLog()
    newest: list[Any] = []

    def drew(face: OwnFace, picture: Any, avatar: Any, *_: object) -> None:
        newest[:] = [picture, *face.viewport] if avatar.has_picture else []

    def refreshed(display: Display, *_: object) -> None:
        for other in display._participants.present:
            log.connected_at = other.meter.counters.connected_at
            log.heard.append(other.playout.sound)
            if newest:
                log.shown.append((monotonic(), other.playout.instant))
                if len(log.kept) < math.ceil(rate * (monotonic() - log.shown[0][0])):
                    log.kept.append(KeptPicture(other.playout.instant, *newest))
        newest.clear()

    def started(capture: Capture, _: object) -> None:
        log.played_at = capture._origin or 0.0

    _after(OwnFace, "draw", drew)
    _after(Display, "refresh", refreshed)
    _after(Capture, "start_playing", started)
    try:
        program.main()
    finally:
        with path.open("wb") as file:
            pickle.dump(log, file)


if __name__ == "__main__":
    main()
