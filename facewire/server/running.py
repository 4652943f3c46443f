"""Running a server until Ctrl-C."""

import asyncio
import sys
from collections.abc import Callable
from contextlib import AbstractAsyncContextManager
from threading import Event

from facewire.transport import event_loop
from facewire.worker import Worker

STOP_SECONDS = 5.0
SIGNAL_CHECK_SECONDS = 0.25 if sys.platform == "win32" else None
"""On Windows, Ctrl-C does not interrupt a wait on a lock, so the wait has to time out."""


def run_until_stopped(
    serve: Callable[[], AbstractAsyncContextManager[object]], stop: Event | None
) -> None:
    """Enters `serve()` on an event loop, and leaves it at Ctrl-C or `stop`."""
    stopping = stop or Event()

    async def run() -> None:
        async with serve():
            await _until_set(stopping)

    # On a thread, so that Ctrl-C lands here and not inside the event loop.
    worker = Worker("server", lambda: event_loop.run(run()))
    try:
        while not worker.finished():
            worker.wait(SIGNAL_CHECK_SECONDS)
    except KeyboardInterrupt:
        stopping.set()
        worker.wait(STOP_SECONDS)


async def _until_set(event: Event) -> None:
    """Waits on a daemon thread. One of `asyncio.to_thread` would keep the process from exiting."""
    loop, is_set = asyncio.get_running_loop(), asyncio.Event()

    def wait() -> None:
        event.wait()
        loop.call_soon_threadsafe(is_set.set)

    Worker("server stop", wait)
    await is_set.wait()
