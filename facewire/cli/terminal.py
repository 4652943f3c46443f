"""What the command line prints. Results go to standard output, and all else to standard error."""

import logging
import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from facewire.stats import Stats
from shared.clock import monotonic
from shared.errors import printable

LONGEST_LINE = 1000
"""Characters."""
LONGEST_STATUS_PAUSE_SECONDS = 300
LOGGED_PROGRESS_SECONDS = 5.0


class StatusLine:
    """One line that rewrites itself on a terminal. In a log, it repeats at growing intervals."""

    def __init__(self) -> None:
        self._width, self._due, self._pause = 0, 0.0, LOGGED_PROGRESS_SECONDS

    def show(self, text: str) -> None:
        if sys.stderr.isatty():
            columns = shutil.get_terminal_size().columns - 1
            if len(text) > columns:
                text = text.replace(" kbit/s", "k").replace(",", "")
            self._write(text[:columns])
        elif not self._due:
            self._due = monotonic() + self._pause / 2
        elif monotonic() >= self._due:
            self._due, self._pause = (
                monotonic() + self._pause,
                min(1.2 * self._pause, LONGEST_STATUS_PAUSE_SECONDS),
            )
            tell(text)

    def clear(self) -> None:
        if self._width:
            self._write("")

    def _write(self, text: str) -> None:
        print(f"\r{text:{self._width}}\r", end="", file=sys.stderr, flush=True)
        self._width = len(text)


status_line = StatusLine()


def tell(text: str) -> None:
    status_line.clear()
    with suppress(OSError):  # a log on a full disk must not end a call
        print(printable(text, LONGEST_LINE), file=sys.stderr, flush=True)


class TerminalLogHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        tell(record.getMessage())


@contextmanager
def progress(doing: str) -> Iterator[Callable[[int, float | None], None]]:
    """A bar on a terminal, and a line now and then in a log."""
    if not sys.stderr.isatty():
        due = monotonic() + LOGGED_PROGRESS_SECONDS

        def log(frames: int, share: float | None) -> None:
            nonlocal due
            if monotonic() >= due:
                due = monotonic() + LOGGED_PROGRESS_SECONDS
                tell(f"{doing}: {frames} frames" + ("" if share is None else f", {share:.0%}"))

        yield log
        return

    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task(doing, total=None)
        yield lambda frames, share: bar.update(
            task,
            description=f"{doing}: {frames} frames",
            total=None if share is None else 1.0,
            completed=share,
        )


def summary(stats: Stats) -> str:
    parts = [f"{stats.seconds:.1f} s"]
    if len(stats.people) > 1:
        parts.append(f"{len(stats.people)} others")
    if stats.frames_sent:
        parts.append(f"{stats.frames_sent} frames sent")
    if stats.frames_received:
        parts.append(f"{stats.frames_received} frames received, {stats.frames_lost} lost")
    parts.append(f"face {stats.face_bps:,.0f} bit/s")
    if stats.voice_bps:
        parts.append(f"voice {stats.voice_bps:,.0f} bit/s")
    if stats.avatar_bytes:
        parts.append(f"avatar {stats.avatar_bytes:,} bytes")
    about = "about " if stats.wire_estimated else ""
    parts.append(f"wire {about}{stats.wire_bps_out:,.0f} bit/s out, {stats.wire_bps_in:,.0f} in")
    if stats.latency_ms_p50 is not None:
        parts.append(f"delay {stats.latency_ms_p50:.0f} ms")
    return "; ".join(parts)


def tell_frames(written: str, frames: int, with_face: int) -> None:
    found = f"a face in {with_face}" if with_face else "no face in any"
    tell(f"Wrote {written}: {frames} frames, {found}.")
