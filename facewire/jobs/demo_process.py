"""The demo's sending process. This imports little, so that both ends can load at the same time."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def sender_process() -> Iterator[subprocess.Popen[bytes]]:
    """It waits for its command line: see facewire/cli/demo_sender.py."""
    command = [sys.executable, "-P", "-m", "facewire.cli.demo_sender"]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
    ) as process:
        try:
            yield process
        finally:
            process.kill()
