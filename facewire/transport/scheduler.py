"""As much of an event loop as real and simulated calls both need, and waiting for a condition."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from typing import Protocol


class Timer(Protocol):
    def cancel(self) -> None: ...


class Scheduler(Protocol):
    """An asyncio loop is one."""

    def time(self) -> float: ...

    def call_at(self, when: float, callback: Callable[[], object]) -> Timer: ...


class Changes:
    """Tells listeners, and wakes coroutines, when the state of its owner may have changed."""

    def __init__(self) -> None:
        self.listeners: list[Callable[[], object]] = []

    def notify(self, *_: object) -> None:
        for listener in self.listeners:
            listener()

    async def until(self, condition: Callable[[], object], deadline: float | None = None) -> bool:
        """Whether `condition` came true by the `deadline`, which is on the loop's clock."""
        changed = asyncio.Event()
        self.listeners.append(changed.set)
        try:
            with suppress(TimeoutError):
                async with asyncio.timeout_at(deadline):
                    while not condition():
                        changed.clear()
                        await changed.wait()
        finally:
            self.listeners.remove(changed.set)
        return bool(condition())
