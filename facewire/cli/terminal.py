"""What the command line prints. Results go to standard output, and all else to standard error."""

import logging
import os
import re
import shutil
import sys
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from threading import RLock

from facewire.stats import Stats, bytes_used
from shared.clock import monotonic
from shared.errors import printable

LONGEST_LINE = 1000
"""Characters."""
LONGEST_STATUS_PAUSE_SECONDS = 300
LOGGED_PROGRESS_SECONDS = 5.0
QR_MARGIN = 2
"""Modules. With the standard's 4, the code would push the invitation off a screen of 24 lines."""
QR_COLOURS = {True: "color(16)", False: "color(231)"}
"""For dark and light modules. Themes change only the first 16 colours."""
LOWER_HALF = "\N{LOWER HALF BLOCK}"


class StatusLine:
    """One line that rewrites itself on a terminal. In a log, it repeats at growing intervals.

    A text message that is being typed takes its place. Any thread may use it.
    """

    def __init__(self) -> None:
        self._due, self._pause, self._lock = 0.0, LOGGED_PROGRESS_SECONDS, RLock()
        self._status = self._draft = ""
        self._width = 0
        """Of what is on the screen, in cells."""

    def show(self, text: str) -> None:
        if sys.stderr.isatty():
            with self._lock:
                self._status = _abridged(text, terminal_columns())
                self._draw()
        elif not self._due:
            self._due = monotonic() + self._pause / 2
        elif monotonic() >= self._due:
            self._due, self._pause = (
                monotonic() + self._pause,
                min(1.2 * self._pause, LONGEST_STATUS_PAUSE_SECONDS),
            )
            tell(text)

    def show_draft(self, text: str) -> None:
        """`text` fits the line. Empty gives the line back to the status."""
        with self._lock:
            self._draft = text
            self._draw()

    @contextmanager
    def set_aside(self) -> Iterator[None]:
        """For printing whole lines. The draft is then put back below them."""
        with self._lock:
            self._status = ""
            self._write("")
            yield
            self._draw()

    def _draw(self) -> None:
        self._write(self._draft or self._status)

    def _write(self, text: str) -> None:
        if text or self._width:
            from rich.cells import cell_len

            blank = " " * min(self._width, terminal_columns())
            # The cursor waits after a draft, and before a status, where a "^C" cannot wrap it.
            end = "" if text == self._draft else "\r"
            with suppress(OSError):
                print(f"\r{blank}\r{text}", end=end, file=sys.stderr, flush=True)
            self._width = cell_len(text)


status_line = StatusLine()


def terminal_columns() -> int:
    """Of standard error's terminal, less the last, in which some terminals wrap."""
    with suppress(OSError, ValueError):
        if columns := os.get_terminal_size(sys.stderr.fileno()).columns:
            return columns - 1
    return shutil.get_terminal_size().columns - 1


def _abridged(status: str, columns: int) -> str:
    """Without the details in brackets, from the last one back, as far as is needed to fit."""
    if len(status) > columns:
        status = status.replace(" kbit/s", "k").replace(",", "")
    for detail in reversed(re.findall(r" \([^()]*\)", status)):
        if len(status) > columns:
            status = status.replace(detail, "")
    return status[:columns]


def tell(text: str) -> None:
    # A log on a full disk must not end a call.
    with status_line.set_aside(), suppress(OSError):
        print(printable(text, LONGEST_LINE), file=sys.stderr, flush=True)


def tell_qr_code(text: str) -> None:
    """Only on a terminal that has colours, block characters and room for it."""
    try:
        columns, lines = os.get_terminal_size(sys.stderr.fileno())
    except (OSError, ValueError):  # it is no terminal
        return
    from rich.console import Console
    from rich.text import Text

    from facewire.qr_code import qr_rows

    console, side = Console(stderr=True), [False] * QR_MARGIN
    rows = [side + row + side for row in qr_rows(text)]
    blank = [False] * len(rows[0])
    rows = [blank] * QR_MARGIN + rows + [blank] * (QR_MARGIN + 1)
    has_blocks = LOWER_HALF.encode(console.encoding, "ignore")
    fits = len(blank) < columns and len(rows) // 2 < lines
    if not (has_blocks and fits and console.color_system) or console.no_color:
        return
    drawing = Text()
    for above, below in zip(rows[::2], rows[1::2], strict=True):
        for top, bottom in zip(above, below, strict=True):
            # A background fills its cell, where a font's full block may leave a gap.
            cell = " " if top == bottom else LOWER_HALF
            drawing.append(cell, f"{QR_COLOURS[bottom]} on {QR_COLOURS[top]}")
        drawing.append("\n")
    with status_line.set_aside(), suppress(OSError):
        console.print(drawing, end="", soft_wrap=True)


class TerminalLogHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        text = record.getMessage()
        # A notice may begin with a peer's name, which must not make it look like a text message.
        is_like_text = text and (unicodedata.category(text[0]) == "Ps" or text[0] in "|>")
        tell(f"Notice: {text}" if is_like_text else text)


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
    if not stats.wire_estimated:
        parts.append(bytes_used(stats.bytes_out, stats.bytes_in))
    if stats.latency_ms_p50 is not None:
        parts.append(f"delay {stats.latency_ms_p50:.0f} ms")
    return "; ".join(parts)


def tell_frames(written: str, frames: int, with_face: int) -> None:
    found = f"a face in {with_face}" if with_face else "no face in any"
    tell(f"Wrote {written}: {frames} frames, {found}.")
