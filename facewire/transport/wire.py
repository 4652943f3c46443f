"""All that an end puts on the wire: counted for each peer, and held to one cap."""

import asyncio
from collections import deque
from collections.abc import Callable
from math import inf

from facewire.transport.link_model import LinkModel
from facewire.transport.scheduler import Changes, Scheduler

WINDOW_SECONDS = 5.0
"""The cap holds over any span of this length."""
WINDOW_SLACK = 0.05
"""Seconds. A datagram leaves the machine a moment after it is counted."""
UNSEEN_BYTES = 130
"""In any window, for the room's keep-alive: TCP does not pass through here."""
MOST_HELD_BYTES = 3000


class Uplink:
    """What all of an end's wires share: a sliding window of the bytes sent."""

    def __init__(
        self, cap: float | None = None, link: LinkModel | None = None, loop: Scheduler | None = None
    ) -> None:
        """`cap` is in bits a second. Datagrams cross the modelled `link`, if there is one."""
        self.cap, self.link, self._loop = cap, link, loop
        self._window: deque[tuple[float, int]] = deque()
        self._in_window = self._reserved = 0

    @property
    def loop(self) -> Scheduler:
        return self._loop or asyncio.get_running_loop()

    def charge(self, size: int) -> None:
        self._window.append((self.loop.time() + WINDOW_SECONDS + WINDOW_SLACK, size))
        self._in_window += size

    async def reserve(self, size: int) -> None:
        """Holds datagrams back until there is room for `size` bytes that go by TCP."""
        self._reserved += size
        try:
            while (wait := self.room_at(size - self._reserved) - self.loop.time()) > 0:
                await asyncio.sleep(wait)
        finally:
            self._reserved -= size

    async def pay(self, size: int) -> None:
        if self.cap:
            await self.reserve(size)
            self.charge(size)

    def room_at(self, size: int) -> float:
        """When `size` more bytes will fit under the cap. Any size fits an empty window."""
        if not self.cap:
            return -inf
        now, room_at = self.loop.time(), -inf
        while self._window and self._window[0][0] <= now:
            self._in_window -= self._window.popleft()[1]
        over = (
            self._in_window + self._reserved + size + UNSEEN_BYTES - self.cap * WINDOW_SECONDS / 8
        )
        for expires, sent in self._window:
            if over <= 0:
                break
            over, room_at = over - sent, expires
        return room_at


class Wire:
    """Sizes include IP and UDP headers. Pacing keeps a call under the cap; this makes sure."""

    def __init__(self, uplink: Uplink | None = None) -> None:
        self.uplink, self.changes = uplink or Uplink(), Changes()
        self.cap = self.uplink.cap
        """This peer's share."""
        self.bytes_out = self.bytes_in = 0
        self.first_charged: float | None = None
        self.paid_at = -inf
        """When all so far would have left a link as slow as the cap."""
        self._held: deque[tuple[int, Callable[[], None]]] = deque()

    @property
    def is_holding(self) -> bool:
        return bool(self._held)

    def send(self, size: int, transmit: Callable[[], None]) -> None:
        # A handshake that is held up sends itself again, and would fill any queue.
        if sum(held for held, _ in self._held) + size <= MOST_HELD_BYTES:
            self._held.append((size, transmit))
            if len(self._held) == 1:
                self._release()

    def charge(self, size: int) -> None:
        """Counts bytes against the cap. Call it for those that go by TCP."""
        if self.cap:
            now = self.uplink.loop.time()
            self.first_charged = now if self.first_charged is None else self.first_charged
            self.uplink.charge(size)
            self.paid_at = max(self.paid_at, now) + 8 * size / self.cap

    async def until_room(self, size: int) -> None:
        await self.changes.until(lambda: not self._held)
        await self.uplink.reserve(size)

    def _release(self) -> None:
        loop, link = self.uplink.loop, self.uplink.link
        while self._held:
            if (room_at := self.uplink.room_at(self._held[0][0])) > (now := loop.time()):
                loop.call_at(room_at, self._release_late)
                return
            size, transmit = self._held.popleft()
            self.bytes_out += size
            self.charge(size)
            if link is None:
                transmit()
            elif (arrival := link.arrival(now, size)) is not None:
                loop.call_at(arrival, transmit)

    def _release_late(self) -> None:
        self._release()
        self.changes.notify()
