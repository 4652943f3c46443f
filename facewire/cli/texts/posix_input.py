"""Standard input on Linux and macOS, where a terminal is shared with the shell's other jobs."""

import os
import select
import signal
import sys
from contextlib import suppress
from threading import RLock, current_thread, main_thread
from time import sleep
from typing import Any

assert sys.platform != "win32"

import termios  # noqa: E402

STDIN = 0
LOCAL_MODES, CONTROL_CHARACTERS = 3, 6
"""Places in the list of `termios.tcgetattr`."""
READ_BYTES = 1024


class PosixInput:
    def __init__(self, *, by_key: bool) -> None:
        """With `by_key`, the terminal gives each key at once, and does not echo it."""
        self._by_key, self._is_terminal, self._lock = by_key, os.isatty(STDIN), RLock()
        self._saved_modes: list[Any] | None = None
        self.encoding = sys.stdin.encoding if self._is_terminal else "utf-8"
        self._handles_suspend = (
            by_key
            and current_thread() is main_thread()
            and signal.getsignal(signal.SIGTSTP) is signal.SIG_DFL
        )
        if self._handles_suspend:
            signal.signal(signal.SIGTSTP, self._suspend)

    def read(self, timeout: float) -> bytes | None:
        """What has come, which may be nothing. None at the end. Call it on a thread of its own."""
        # A job may be moved to the background at any moment. It then gets an error, not a stop.
        signal.pthread_sigmask(signal.SIG_BLOCK, (signal.SIGTTIN, signal.SIGTTOU))
        if self._is_terminal and not _is_in_foreground():
            sleep(timeout)
            return b""
        try:
            self._enter_cbreak()
            if not select.select([STDIN], [], [], timeout)[0]:
                return b""
            return os.read(STDIN, READ_BYTES) or None
        except BlockingIOError:
            return b""
        except (OSError, termios.error):
            return b"" if self._is_terminal and not _is_in_foreground() else None

    def close(self) -> None:
        with self._lock:
            self._by_key = False
            self._restore()
        if self._handles_suspend:
            signal.signal(signal.SIGTSTP, signal.SIG_DFL)

    def _enter_cbreak(self) -> None:
        """Before each read, since a shell sets its own modes while it has the terminal."""
        with self._lock:
            if not self._by_key or not _is_in_foreground():
                return
            modes = termios.tcgetattr(STDIN)
            if modes[LOCAL_MODES] & termios.ICANON:
                self._saved_modes = termios.tcgetattr(STDIN)
                modes[LOCAL_MODES] &= ~(termios.ICANON | termios.ECHO)
                modes[CONTROL_CHARACTERS][termios.VMIN] = 1
                modes[CONTROL_CHARACTERS][termios.VTIME] = 0
                termios.tcsetattr(STDIN, termios.TCSANOW, modes)

    def _restore(self) -> None:
        if self._saved_modes and _is_in_foreground():
            with suppress(termios.error):
                termios.tcsetattr(STDIN, termios.TCSANOW, self._saved_modes)
        self._saved_modes = None

    def _suspend(self, *_: object) -> None:
        """Ctrl-Z. Not every shell turns the echo back on by itself."""
        with self._lock:
            self._restore()
            signal.signal(signal.SIGTSTP, signal.SIG_DFL)
            signal.raise_signal(signal.SIGTSTP)
            signal.signal(signal.SIGTSTP, self._suspend)


def _is_in_foreground() -> bool:
    try:
        return os.tcgetpgrp(STDIN) == os.getpgrp()
    except OSError:  # it is another session's terminal, or has hung up
        return False
