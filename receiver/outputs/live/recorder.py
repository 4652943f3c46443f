"""A recording, as a live output."""

from pathlib import Path

from receiver.outputs.live.output import Canvas, Instant
from receiver.outputs.recording import open_recording


class Recorder:
    """The recording begins with the first picture of someone."""

    notice = ""

    def __init__(self, canvas: Canvas, path: Path) -> None:
        self._recording = open_recording(path, canvas.fps, steady=True)
        # A file cannot gain a sound track later, when someone who speaks has joined.
        self._recording.has_sound = True
        self._start: float | None = None

    def show(self, instant: Instant) -> None:
        if instant.picture is not None:
            self._start = instant.time if self._start is None else self._start
            self._recording.write_sound(instant.sound)
            self._recording.write(instant.picture, instant.time - self._start)
        elif self._start is not None:
            # The stage is empty until someone else comes, whose voice must not start early.
            self._recording.stay_silent(instant.time - self._start)

    def close(self) -> None:
        self._recording.close()
