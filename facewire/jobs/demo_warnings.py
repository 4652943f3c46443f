"""Carries the warnings of the demo's sending process to the process that the user watches."""

import json
import logging
import sys
from collections import Counter
from contextlib import suppress
from threading import Lock

log = logging.getLogger("facewire")

PREFIX = "facewire warning: "
"""Marks a line of the sender's standard error. The warning follows, as a JSON string."""


class WarningExporter(logging.Handler):
    """Runs in the sending process."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)

    def emit(self, record: logging.LogRecord) -> None:
        with suppress(OSError):
            sys.stderr.write(f"{PREFIX}{json.dumps(record.getMessage())}\n")
            sys.stderr.flush()


class WarningRelay(logging.Filter):
    """Logs the sender's warnings here, until it is closed.

    Both processes open the source and watch the link, so they often give the same warning, in
    either order. Only the first of such a pair is shown.
    """

    def __init__(self) -> None:
        super().__init__()
        self._lock = Lock()
        self._ours, self._senders = Counter[str](), Counter[str]()
        log.addFilter(self)

    def receive(self, line: str) -> None:
        """Takes any line of the sender's standard error."""
        if line.startswith(PREFIX):
            with suppress(ValueError):  # a native library has written into the line
                log.warning("%s", json.loads(line.removeprefix(PREFIX)), extra={"relayed": True})

    def filter(self, record: logging.LogRecord) -> bool:
        if record.levelno < logging.WARNING:
            return True
        text, is_relayed = record.getMessage(), hasattr(record, "relayed")
        own, other = (self._senders, self._ours) if is_relayed else (self._ours, self._senders)
        with self._lock:
            own[text] += 1
            return own[text] > other[text]

    def close(self) -> None:
        log.removeFilter(self)
