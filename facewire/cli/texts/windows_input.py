"""Standard input on Windows.

A pipe is polled, because a read that waits on one blocks the loading of NumPy's and SciPy's DLLs
(numpy/numpy#24290).
"""

import ctypes
import os
import stat
import sys
from time import sleep

assert sys.platform == "win32"

import msvcrt  # noqa: E402
from ctypes import wintypes  # noqa: E402

STDIN = 0
ENABLE_LINE_INPUT, ENABLE_ECHO_INPUT = 0x2, 0x4
READ_BYTES = 1024
KEY_POLL_SECONDS = 0.02


class WindowsInput:
    encoding = "utf-8"
    """Python's raw console gives this, whatever the code page."""

    def __init__(self, *, by_key: bool) -> None:
        """With `by_key`, the console gives each key at once, and does not echo it."""
        self._kernel = ctypes.WinDLL("kernel32")
        self._handle, self._mode = wintypes.HANDLE(msvcrt.get_osfhandle(STDIN)), wintypes.DWORD()
        # `isatty` would be true of NUL too.
        self._is_console = bool(self._kernel.GetConsoleMode(self._handle, ctypes.byref(self._mode)))
        self._is_pipe = stat.S_ISFIFO(os.fstat(STDIN).st_mode)
        self._raw = open(STDIN, "rb", buffering=0, closefd=False)  # noqa: SIM115
        if self._is_console and by_key:
            mode = self._mode.value & ~(ENABLE_LINE_INPUT | ENABLE_ECHO_INPUT)
            self._kernel.SetConsoleMode(self._handle, mode)

    def read(self, timeout: float) -> bytes | None:
        """What has come, which may be nothing. None at the end. Call it on a thread of its own."""
        try:
            if self._is_console:
                if msvcrt.kbhit():
                    return self._raw.read(READ_BYTES)
                sleep(KEY_POLL_SECONDS)
            elif self._is_pipe and self._pipe_would_block():
                sleep(timeout)
            else:
                return self._raw.read(READ_BYTES) or None
        except OSError:
            return None
        return b""

    def close(self) -> None:
        if self._is_console:
            self._kernel.SetConsoleMode(self._handle, self._mode)

    def _pipe_would_block(self) -> bool:
        waiting = wintypes.DWORD()
        is_open = self._kernel.PeekNamedPipe(
            self._handle, None, 0, None, ctypes.byref(waiting), None
        )
        return bool(is_open) and not waiting.value
