"""All that an end puts on the wire: counted for each peer, and held to one cap."""

import asyncio
from bisect import insort
from collections import deque
from collections.abc import Callable
from math import inf

from facewire.transport.link_model import LinkModel
from facewire.transport.scheduler import Changes, Scheduler
from facewire.transport.signalling_meter import SignallingMeter

WINDOW_SECONDS = 5.0
"""The cap holds over any span of this length."""
WINDOW_SLACK = 0.05
"""Seconds. A datagram leaves the machine a moment after it is counted."""
UNSEEN_BYTES = 130
"""In any window, for the room's keep-alive: TCP is counted only once it has left."""
TCP_SECONDS = 2.0
"""For which room is kept for bytes that go by TCP, and then for sending them again."""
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
        self.signalling = SignallingMeter(self._charge_signalling)
        self.signalling_paid_at = -inf

    @property
    def loop(self) -> Scheduler:
        return self._loop or asyncio.get_running_loop()

    def charge(self, size: int, seconds: float | None = None) -> None:
        """Counts bytes against the cap for a window's length, or for fewer `seconds`."""
        insort(self._window, (self.loop.time() + (seconds or WINDOW_SECONDS + WINDOW_SLACK), size))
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
        """Waits for room for bytes that go by TCP, and keeps it until the meter has them."""
        if self.cap:
            await self.reserve(size)
            self.charge(size, TCP_SECONDS)

    def room_at(self, size: int) -> float:
        """When `size` more bytes will fit under the cap. Any size fits an empty window."""
        if not self.cap:
            return -inf
        self.signalling.update()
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

    def _charge_signalling(self, size: int) -> None:
        if self.cap:
            self.charge(size)
            start = max(self.signalling_paid_at, self.loop.time())
            self.signalling_paid_at = start + 8 * size / self.cap


class Wire:
    """Sizes include IP and UDP headers. Pacing keeps a call under the cap; this makes sure."""

    def __init__(self, uplink: Uplink | None = None) -> None:
        self.uplink, self.changes = uplink or Uplink(), Changes()
        self.cap = self.uplink.cap
        """This peer's share."""
        self.quiet_seconds = 0.0
        """How much longer than usual this peer may be silent on a link that works."""
        self.bytes_out = self.bytes_in = 0
        self.signalling_out = self.signalling_in = 0
        """This peer's part of the room's bytes. The parts add up to the whole."""
        self.first_charged: float | None = None
        self.paid_at = -inf
        """When all so far would have left a link as slow as the cap."""
        self.delivered_at = -inf
        """When all so far will have crossed the modelled link. Closing a socket sooner loses it."""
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
        """Counts bytes against the cap. Call it for those that no socket or meter of ours sees."""
        if self.cap:
            self.uplink.charge(size)
            self._owe(size)

    async def pay_for_set_up(self, size: int) -> None:
        """Before `size` bytes go through the room. They, and those before them, delay `paid_at`."""
        await self.uplink.pay(size)
        self.paid_at = max(self.paid_at, self.uplink.signalling_paid_at)
        self._owe(size)

    def claim_signalling(self) -> None:
        sent, received = self.uplink.signalling.take()
        self.signalling_out += sent
        self.signalling_in += received

    async def until_room(self, size: int) -> None:
        await self.changes.until(lambda: not self._held)
        await self.uplink.reserve(size)

    def _owe(self, size: int) -> None:
        if self.cap:
            now = self.uplink.loop.time()
            self.first_charged = now if self.first_charged is None else self.first_charged
            self.paid_at = max(self.paid_at, now) + 8 * size / self.cap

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
                self.delivered_at = max(self.delivered_at, arrival)

    def _release_late(self) -> None:
        self._release()
        self.changes.notify()
