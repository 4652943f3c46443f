"""A discrete-event scheduler: time jumps from one callback to the next."""

import heapq
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import count


@dataclass(order=True)
class _ScheduledCall:
    when: float
    order: int
    callback: Callable[[], object] | None = field(compare=False)

    def cancel(self) -> None:
        self.callback = None


class EventQueue:
    """A `Scheduler`. Callbacks for one instant run in the order that they were scheduled."""

    def __init__(self) -> None:
        self._now, self._order = 0.0, count()
        self._calls: list[_ScheduledCall] = []

    def time(self) -> float:
        return self._now

    def call_at(self, when: float, callback: Callable[[], object]) -> _ScheduledCall:
        call = _ScheduledCall(max(when, self._now), next(self._order), callback)
        heapq.heappush(self._calls, call)
        return call

    def call_later(self, seconds: float, callback: Callable[[], object]) -> _ScheduledCall:
        return self.call_at(self._now + seconds, callback)

    def run_until(self, end: float) -> None:
        while self._calls and self._calls[0].when <= end:
            call = heapq.heappop(self._calls)
            if call.callback:
                self._now = call.when
                call.callback()
        self._now = max(self._now, end)
