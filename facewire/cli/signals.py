"""Ctrl-C and the other stop signals."""

import signal
from threading import Event

from shared.clock import monotonic

CLOSING_SECONDS = 5.0
"""After a stop signal, further ones are ignored for this long."""

stop_asked = Event()
"""For a call to check, since a finaliser or native code may swallow the KeyboardInterrupt."""


def catch_stop_signals() -> None:
    """Turns each into Ctrl-C, and ignores repeats while recordings are being closed."""
    ignore_until = float("-inf")

    def handle(*_: object) -> None:
        nonlocal ignore_until
        if monotonic() >= ignore_until:
            ignore_until = monotonic() + CLOSING_SECONDS
            stop_asked.set()
            raise KeyboardInterrupt

    for name in ("SIGINT", "SIGTERM", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), handle)
