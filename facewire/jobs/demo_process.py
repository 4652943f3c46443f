"""The demo's sending process. This imports little, so that it can be started first."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_started: ContextVar[subprocess.Popen[bytes] | None] = ContextVar("sender", default=None)


@contextmanager
def sender_process() -> Iterator[subprocess.Popen[bytes]]:
    """A process that waits for its command line. A nested use gets the same one."""
    if process := _started.get():
        yield process
        return
    command = [sys.executable, "-P", "-m", "facewire.cli.demo_sender"]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
    ) as process:
        token = _started.set(process)
        try:
            yield process
        finally:
            _started.reset(token)
            process.kill()
