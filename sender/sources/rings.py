"""Drives the LED rings through the serial board of firmware/. See docs/infrared.md."""

import logging
import os
from contextlib import suppress

import serial
from serial.tools.list_ports import comports

from shared.clock import monotonic
from shared.errors import FacewireError

log = logging.getLogger("facewire")

BAUD = 115_200
FRAME, OFF = b"FRAME\n", b"OFF\n"
ANSWERS = b"SYNC\n", b"HOST\n"
WRITE_SECONDS = 0.5
ANSWER_SECONDS = 4.0
"""Opening its port restarts an Arduino, which then says nothing for two seconds."""


class LedRings:
    """Each FRAME command is also a keep-alive: without them the board turns the rings off."""

    def __init__(self, port: str) -> None:
        self._name = port
        # pyserial's RFC 2217 client refuses a time limit on writes; its socket has one anyway.
        limit = None if port.lower().startswith("rfc2217://") else WRITE_SECONDS
        try:
            self._port = serial.serial_for_url(port, BAUD, timeout=0, write_timeout=limit)
        except (OSError, ValueError, TypeError, KeyError) as error:
            raise _cannot_open(port, error) from error
        self._received = b""
        self._unanswered_since: float | None = None
        self._warned = False

    def frame(self) -> None:
        """A frame has just been taken."""
        try:
            self._port.write(FRAME)
            self._received = self._received[-8:] + self._port.read(256)
        except OSError as error:
            raise FacewireError(
                f"the LED rings on {self._name} were unplugged, or take no more commands; "
                "plug the board in again and start anew"
            ) from error
        if any(answer in self._received for answer in ANSWERS):
            self._received, self._unanswered_since = b"", None
        elif self._unanswered_since is None:
            self._unanswered_since = monotonic()
        elif monotonic() - self._unanswered_since > ANSWER_SECONDS and not self._warned:
            self._warned = True
            log.warning(
                "Nothing on %s answers as the LED rings' board; check the port and its sketch.",
                self._name,
            )

    def close(self) -> None:
        with suppress(OSError):
            self._port.write(OFF)
        with suppress(OSError):
            self._port.close()


def _cannot_open(port: str, error: Exception) -> FacewireError:
    ports = ", ".join(sorted(each.device for each in comports()))
    cure = f"plug the board in, or use one of {ports}" if ports else "plug the board in"
    cause = error.__context__ if isinstance(error.__context__, OSError) else error
    reason = "not a serial port"
    if isinstance(cause, OSError) and cause.errno:
        reason = (cause.strerror or os.strerror(cause.errno)).lower()
    if isinstance(cause, PermissionError):
        cure = "close other programs that use it, and on Linux join the 'dialout' group"
    elif "://" in port:
        cure = "check the URL, which looks like socket://HOST:PORT or rfc2217://HOST:PORT"
    return FacewireError(f"cannot open {port} for the LED rings ({reason}); {cure}")
