"""The event loop that calls and the room server run on, in place of `asyncio.run`.

It is a selector loop on every system. Windows' default, the proactor loop, stops reading a UDP
socket after one error, such as the ICMP "port unreachable" that ICE checks often cause. It also
closes a listening socket after one failed accept.
"""

import asyncio
import ctypes
import select
import selectors
import sys
from collections.abc import Coroutine, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from shared.clock import monotonic

Result = TypeVar("Result")

SELECT_LIMIT = 512
"""Sockets in one call of `select` on Windows."""
BATCH_POLL_SECONDS = 0.01
TIMER_TOLERANCE_SECONDS = 1e-6
TIMER_PERIOD_MILLISECONDS = 1


def run(coroutine: Coroutine[Any, Any, Result]) -> Result:
    with _fine_timers(), asyncio.Runner(loop_factory=_Loop) as runner:
        return runner.run(coroutine)


class _Loop(asyncio.SelectorEventLoop):
    def __init__(self) -> None:
        super().__init__(_BatchSelector() if sys.platform == "win32" else None)
        # asyncio fires a timer this early, and takes the value from `time.monotonic`'s tick.
        self._clock_resolution = TIMER_TOLERANCE_SECONDS

    def time(self) -> float:
        return monotonic()


class _BatchSelector(selectors.SelectSelector):
    """Polls in batches when there are more sockets than one `select` takes."""

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        if len(self.get_map()) <= SELECT_LIMIT:
            return super().select(timeout)
        keys = list(self.get_map().values())
        batches = [keys[at : at + SELECT_LIMIT] for at in range(0, len(keys), SELECT_LIMIT)]
        wait = BATCH_POLL_SECONDS if timeout is None else min(max(timeout, 0), BATCH_POLL_SECONDS)
        ready = [each for batch in batches for each in _ready(batch, 0)]
        return ready or _ready(batches[0], wait)


def _ready(
    keys: list[selectors.SelectorKey], timeout: float
) -> list[tuple[selectors.SelectorKey, int]]:
    readers = [key.fd for key in keys if key.events & selectors.EVENT_READ]
    writers = [key.fd for key in keys if key.events & selectors.EVENT_WRITE]
    # Windows reports a failed connect in the third list.
    readable, writable, failed = select.select(readers, writers, writers, timeout)
    events = dict.fromkeys(readable, selectors.EVENT_READ)
    for descriptor in (*writable, *failed):
        events[descriptor] = events.get(descriptor, 0) | selectors.EVENT_WRITE
    return [(key, events[key.fd]) for key in keys if key.fd in events]


@contextmanager
def _fine_timers() -> Iterator[None]:
    """Windows otherwise ends a `select` or an `Event.wait`, on any thread, at a 15.6 ms tick."""
    if sys.platform == "win32":
        timers = ctypes.WinDLL("winmm")
        timers.timeBeginPeriod(TIMER_PERIOD_MILLISECONDS)
        try:
            yield
        finally:
            timers.timeEndPeriod(TIMER_PERIOD_MILLISECONDS)
    else:
        yield
