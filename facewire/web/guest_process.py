"""The gateway's handle on one guest's process: JSON lines over its standard input and output."""

import asyncio
import json
import os
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict
from queue import SimpleQueue

from facewire.web.config import GatewayConfig
from facewire.web.limits import MESSAGE_BYTES
from facewire.web.messages import Json, as_line
from facewire.worker import Worker
from shared.threads import ONE_THREAD

HANG_UP_SECONDS = 4.0
"""A process that is told to end is killed after this long."""
MOST_UNREAD_BYTES = 4 * MESSAGE_BYTES
"""A process that leaves this much unread has hung."""
PRIVATE_VARIABLES = ("FACEWIRE_TURN_SECRET",)


class GuestProcess:
    """Use it on the event loop's thread. Threads serve its pipes, as Windows cannot select them."""

    def __init__(self, config: GatewayConfig) -> None:
        self._loop = loop = asyncio.get_running_loop()
        self.ready: asyncio.Future[str | None] = loop.create_future()
        """Done once it has loaded: with None, or with the reason why it cannot run."""
        self.exited: asyncio.Future[int] = loop.create_future()
        self.on_line: Callable[[str], None] = lambda _: None
        inherited = {name: v for name, v in os.environ.items() if name not in PRIVATE_VARIABLES}
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "facewire.web.guest"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            # A library's messages could hold what a guest said.
            stderr=None if os.environ.get("FACEWIRE_DEBUG") else subprocess.DEVNULL,
            env=ONE_THREAD | inherited,
        )
        self._outbox: SimpleQueue[bytes | None] = SimpleQueue()
        self._queued_bytes = self._written_bytes = 0
        Worker("guest input", self._write)
        Worker("guest output", self._read)
        self.send(asdict(config))

    def send(self, message: Json) -> None:
        self._queued_bytes += len(line := as_line(message))
        if self._queued_bytes - self._written_bytes > MOST_UNREAD_BYTES:
            self._process.kill()
        else:
            self._outbox.put(line)

    def end(self) -> None:
        """It hangs up when its input closes, which also happens if the gateway dies."""
        self._outbox.put(None)
        self._loop.call_later(HANG_UP_SECONDS if self.ready.done() else 0, self._process.kill)

    def _write(self) -> None:
        assert self._process.stdin
        with suppress(OSError), self._process.stdin as pipe:
            for line in iter(self._outbox.get, None):
                pipe.write(line)
                pipe.flush()
                self._written_bytes += len(line)

    def _read(self) -> None:
        assert self._process.stdout
        with suppress(RuntimeError), self._process.stdout as pipe:  # the loop may have closed
            for line in pipe:
                if line.endswith(b"\n"):
                    self._loop.call_soon_threadsafe(self._receive, line.decode())
            self._outbox.put(None)
            self._loop.call_soon_threadsafe(self._finish, self._process.wait())

    def _receive(self, line: str) -> None:
        if self.ready.done():
            self.on_line(line)
        else:
            self.ready.set_result(json.loads(line)["fault"])

    def _finish(self, code: int) -> None:
        if not self.ready.done():
            self.ready.set_result(
                f"a guest's process ended with code {code} as it started; "
                "set FACEWIRE_DEBUG=1 to see why"
            )
        self.exited.set_result(code)
