"""A recording, as a live output."""

from pathlib import Path

from receiver.outputs.live.output import Instant, OutputFormat
from receiver.outputs.recording import open_recording
from receiver.outputs.write_errors import DeferredFailure


class Recorder:
    """The recording begins with the first picture of someone."""

    notice = ""

    def __init__(
        self, output_format: OutputFormat, path: Path, *, defer_errors: bool = False
    ) -> None:
        """With `defer_errors`, a write error stops it with a warning, and `close` raises that."""
        self._defers, self._failure = defer_errors, DeferredFailure()
        self._recording = open_recording(path, output_format.fps, steady=True)
        # A file cannot gain a sound track later, when someone who speaks has joined.
        self._recording.has_sound = True
        self._start: float | None = None

    def show(self, instant: Instant) -> None:
        if not self._defers:
            self._write(instant)
        elif not self._failure.has_failed:
            with self._failure.catching():
                self._write(instant)

    def close(self) -> None:
        self._recording.close()
        self._failure.raise_if_failed()

    def _write(self, instant: Instant) -> None:
        if instant.picture is not None:
            self._start = instant.time if self._start is None else self._start
            self._recording.write_sound(instant.sound)
            self._recording.write(instant.picture, instant.time - self._start)
        elif self._start is not None:
            # Nobody is shown: pad with silence, so that the next person's voice stays in sync.
            self._recording.stay_silent(instant.time - self._start)
