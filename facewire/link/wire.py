"""All that an end puts on the wire: counted for each peer, and held to one cap."""

import asyncio
from collections import deque
from collections.abc import Callable

from facewire.link.simulated import Line, Link
from shared.clock import monotonic

WINDOW_SECONDS = 5.0
WINDOW_SLACK = 0.05
"""A datagram leaves the machine a moment after it is counted."""
UNSEEN_BYTES = 130
"""In any window, for the room's keep-alive: TCP does not pass through here."""
MOST_HELD_BYTES = 3000


class Uplink:
    """What all of an end's wires share."""

    def __init__(self, cap: float | None = None, link: Link | None = None) -> None:
        """`cap` is in bits a second. Datagrams suffer the simulated `link`, if there is one."""
        self.cap, self.line = cap, Line(link) if link else None
        self._window: deque[tuple[float, int]] = deque()
        self._in_window = self._reserved = 0

    def charge(self, size: int) -> None:
        self._window.append((monotonic(), size))
        self._in_window += size

    async def make_way(self, size: int) -> None:
        """Datagrams stand back until there is room for `size` bytes that go another way."""
        self._reserved += size
        try:
            while not self.has_room(size - self._reserved):
                await asyncio.sleep(0.02)
        finally:
            self._reserved -= size

    async def pay(self, size: int) -> None:
        if self.cap:
            await self.make_way(size)
            self.charge(size)

    def has_room(self, size: int) -> bool:
        while self._window and self._window[0][0] < monotonic() - WINDOW_SECONDS - WINDOW_SLACK:
            self._in_window -= self._window.popleft()[1]
        if not self.cap or not self._window:
            return True
        return (
            self._in_window + self._reserved + size + UNSEEN_BYTES <= self.cap * WINDOW_SECONDS / 8
        )


class Wire:
    """Sizes include IP and UDP headers. Pacing keeps a call under the cap; this makes sure."""

    def __init__(self, uplink: Uplink | None = None) -> None:
        self.uplink = uplink or Uplink()
        self.cap = self.uplink.cap
        """This peer's share."""
        self.bytes_out = self.bytes_in = 0
        self.first_charged: float | None = None
        self._paid_at = 0.0
        self._held: deque[tuple[int, Callable[[], None]]] = deque()

    @property
    def is_holding(self) -> bool:
        return bool(self._held)

    @property
    def debt(self) -> float:
        """Seconds until all so far would have left a link as slow as the cap."""
        return self._paid_at - monotonic()

    def send(self, size: int, transmit: Callable[[], None]) -> None:
        # A handshake that is held up sends itself again, and would fill any queue.
        if sum(held for held, _ in self._held) + size <= MOST_HELD_BYTES:
            self._held.append((size, transmit))
            if len(self._held) == 1:
                self._release()

    def charge(self, size: int) -> None:
        """Bytes that went another way, and count against the cap all the same."""
        if self.cap:
            now = monotonic()
            self.first_charged = self.first_charged or now
            self.uplink.charge(size)
            self._paid_at = max(self._paid_at, now) + 8 * size / self.cap

    async def make_room(self, size: int) -> None:
        while self._held or not self.uplink.has_room(size):
            await asyncio.sleep(0.02)

    def _release(self) -> None:
        later, line = asyncio.get_running_loop().call_later, self.uplink.line
        while self._held and self.uplink.has_room(self._held[0][0]):
            size, transmit = self._held.popleft()
            self.bytes_out += size
            self.charge(size)
            if line is None:
                transmit()
            elif (arrival := line.arrival(now := monotonic(), size)) is not None:
                later(arrival - now, transmit)
        if self._held:
            later(0.01, self._release)
