"""The thread that turns lines of standard input into text messages."""

import os
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from queue import Full, Queue
from threading import Event

from facewire.calling.texts import checked_text
from facewire.cli.texts.line_editor import LineEditor
from facewire.cli.texts.printing import show_draft, tell_text
from facewire.settings import PathLike, source_name
from facewire.worker import Worker

if sys.platform == "win32":
    from facewire.cli.texts.windows_input import WindowsInput as StandardInput
else:
    from facewire.cli.texts.posix_input import PosixInput as StandardInput

STDIN_NAMES = "/dev/stdin", "/dev/fd/0"
STDIN_PROTOCOLS = "pipe:", "fd:"
"""FFmpeg's, which read standard input by default."""
MOST_WAITING = 100
"""Lines. Beyond these, standard input is left unread until some have been sent."""
POLL_SECONDS = 0.1


@contextmanager
def typed_texts(source: PathLike | int | None) -> Iterator[Queue[str] | None]:
    """The lines that wait to be sent. None if standard input is closed, or is the `source`."""
    if sys.__stdin__ is None or (source is not None and is_standard_input(source_name(source))):
        yield None
        return
    with closing(_TextReader()) as reader:
        yield reader.texts


def is_standard_input(source: str) -> bool:
    if source in STDIN_NAMES or source.startswith(STDIN_PROTOCOLS):
        return True
    with suppress(OSError, ValueError):
        named = os.stat(source.removeprefix("file://"))  # noqa: PTH116
        return bool(named.st_ino) and os.path.samestat(named, os.fstat(0))
    return False


class _TextReader:
    def __init__(self) -> None:
        # With standard error in a file there is no status line, so the terminal can echo and edit.
        self._by_key = os.isatty(0) and sys.stderr.isatty()
        self._input, self._stopped = StandardInput(by_key=self._by_key), Event()
        self.texts = Queue[str](MOST_WAITING)
        self._worker = Worker("texts", self._run)

    def close(self) -> None:
        self._stopped.set()
        self._input.close()
        show_draft("")
        self._worker.finished()  # raises what went wrong there

    def _run(self) -> None:
        editor = LineEditor(self._input.encoding, edits=self._by_key)
        while not self._stopped.is_set():
            data = self._input.read(POLL_SECONDS)
            lines = editor.finish() if data is None else editor.feed(data)
            if data and self._by_key and not self._stopped.is_set():
                show_draft(editor.draft)
            for line in lines:
                self._queue(line)
            if data is None:
                return

    def _queue(self, line: str) -> None:
        text = checked_text(line)
        while text and not self._stopped.is_set():
            with suppress(Full):
                self.texts.put(text, timeout=POLL_SECONDS)
                tell_text(None, "", text)
                return
