"""The signalling client of a group's room. It reconnects if its server is lost."""

import asyncio
import logging
import secrets
from collections.abc import AsyncIterator, Callable, Iterator, Sequence
from contextlib import contextmanager, suppress

from websockets.exceptions import ConnectionClosed

from facewire.settings import MOST_ICE_SERVERS
from facewire.transport.addresses import is_loopback
from facewire.transport.peer import BYE_SECONDS
from facewire.transport.rooms.server_connection import (
    LostServerError,
    RefusedError,
    ServerConnection,
    enter,
)
from facewire.transport.rooms.set_up import Servers, with_retries
from facewire.transport.scheduler import Changes
from facewire.transport.wire import Uplink
from protocol.messages import Message, ProtocolError
from protocol.signalling.ice_servers import IceServer
from protocol.signalling.links import is_gateway_url
from protocol.signalling.messages import (
    GROUP_VERSION,
    TOKEN_BYTES,
    IceServerGrant,
    JoinRoom,
    OpenRoom,
    RelayedNote,
    member_of,
)
from shared.clock import monotonic

log = logging.getLogger("facewire")

PING_BYTES = 150
ENTRY_BYTES = 1300
"""Of TCP, TLS, HTTP and the request."""
FINISH_ENTRY_SECONDS = 4.0
"""For the answer to an entry that is no longer needed, but has been asked for."""
FRESH_GRANT_SECONDS = 480.0
"""A server's TURN credentials last for 600."""


class LentIceServer(IceServer):
    """One that the room's server named, and whose credentials it renews."""


class SignallingClient:
    def __init__(self, room: bytes, servers: Servers) -> None:
        self._room, self._servers = room, servers
        self._token = secrets.token_bytes(TOKEN_BYTES)
        self.member = member_of(self._token)
        self.is_connected, self.entered_at = False, 0.0
        self.ice_servers: list[IceServer] = []
        self.gateway: str | None = None
        """The URL of the server's gateway for browsers, if it names a valid one."""
        self._granted_at = self._answered_at = 0.0
        self._interceptors: list[Callable[[Message], bool]] = []
        self._entering, self._changes = asyncio.Lock(), Changes()
        self._is_read = False

    async def enter(self, *, opening: bool, again: bool = False) -> None:
        request: Message = JoinRoom(GROUP_VERSION, self._room, self._token)
        if opening:
            request = OpenRoom(GROUP_VERSION, self._room, self._token, again)
        self._connection, entered = await enter(self._servers, request)
        self.server, self.is_connected, self.entered_at = self._connection.server, True, monotonic()
        self._note_ice_servers(entered)
        self.gateway = entered.gateway if is_gateway_url(entered.gateway) else None

    async def messages(self) -> AsyncIterator[Message]:
        """Raises when the server has sent us away, or has been gone too long."""
        self._is_read = True
        try:
            while True:
                if message := await self._next():
                    if isinstance(message, IceServerGrant):
                        self._note_ice_servers(message)
                    if not any(intercept(message) for intercept in self._interceptors):
                        yield message
        finally:
            self._is_read = False

    @contextmanager
    def intercepting(self, intercept: Callable[[Message], bool]) -> Iterator[None]:
        """A message for which it returns True is left out of `messages`."""
        self._interceptors.append(intercept)
        try:
            yield
        finally:
            self._interceptors.remove(intercept)

    async def recover(self, addresses: list[str], patience: float, uplink: Uplink) -> None:
        """Enters by a new connection, unless ours answers a ping within `patience` seconds.

        `addresses` are this machine's. A connection whose address has changed is dead, and takes
        minutes to find that out.
        """
        asked_at = monotonic()
        async with self._entering:
            if self._answered_at < asked_at:  # the calls of a group fall silent together
                if not await self._answers(addresses, patience, uplink):
                    await self._replace_connection(uplink)
                self._answered_at = monotonic()

    async def renew(self, servers: Sequence[IceServer], uplink: Uplink) -> list[IceServer]:
        """The same servers, with credentials that still hold. Only an entry brings new ones."""
        if any(isinstance(each, LentIceServer) and each.relays for each in servers):
            async with self._entering:
                if monotonic() > self._granted_at + FRESH_GRANT_SECONDS:
                    await self._replace_connection(uplink)
        lent = {str(each): each for each in self.ice_servers}
        return [
            lent.get(str(each), each) if isinstance(each, LentIceServer) else each
            for each in servers
        ]

    async def send(self, member: bytes, message: Message) -> None:
        await self._connection.send(RelayedNote(member, message.pack()))

    async def aclose(self) -> None:
        await self._connection.close()

    async def _next(self) -> Message | None:
        connection = self._connection
        try:
            return await connection.next()
        except (RefusedError, LostServerError) as fault:
            async with self._entering:  # it may be our own entry that has ended this connection
                if connection is not self._connection:
                    return None
            self.is_connected = False
            # "taken" tells of an entry of ours that we gave up before its answer came.
            if isinstance(fault, RefusedError) and fault.reason != "taken":
                raise
        reopening = asyncio.create_task(self._reopen(connection))
        reopening.add_done_callback(self._changes.notify)
        try:
            await self._changes.until(lambda: reopening.done() or self.is_connected)
        finally:
            reopening.cancel()
        if not self.is_connected:
            reopening.result()
        return None

    async def _reopen(self, lost: ServerConnection) -> None:
        async def enter_again() -> None:
            async with self._entering:
                if self._connection is lost:
                    await self.enter(opening=True, again=True)

        await lost.close()
        await asyncio.sleep(BYE_SECONDS)  # it may have ended with the call
        log.warning("Lost the room server. Trying again; the invitation still holds.")
        await with_retries(enter_again)
        log.info("The room is open again.")

    async def _answers(self, addresses: list[str], patience: float, uplink: Uplink) -> bool:
        socket = self._connection.socket
        ours = socket.local_address[0] if self.is_connected and socket.local_address else ""
        if is_loopback(ours):
            return True
        if ours not in addresses:
            return False
        await uplink.pay(PING_BYTES)
        with suppress(TimeoutError, ConnectionClosed):
            async with asyncio.timeout(patience):
                await asyncio.shield(await socket.ping())
                return True
        return False

    async def _replace_connection(self, uplink: Uplink) -> None:
        """The old one closes only after the new has entered, or the room would say that we left."""
        if not self._is_read:
            raise LostServerError(self.server)
        await uplink.pay(ENTRY_BYTES)
        old, were_open = self._connection, set(uplink.signalling.open)
        entry = asyncio.create_task(self.enter(opening=True, again=True))
        try:
            await asyncio.shield(entry)
        finally:
            # Once our request has left, the server takes the new connection's closing for an exit.
            if uplink.signalling.open - were_open:
                await asyncio.wait([entry], timeout=FINISH_ENTRY_SECONDS)
            entry.cancel()
            await asyncio.gather(entry, return_exceptions=True)
            if self._connection is not old and not old.socket.transport.is_closing():
                old.socket.transport.abort()
            self._changes.notify()

    def _note_ice_servers(self, reach: IceServerGrant) -> None:
        self.ice_servers, self._granted_at = [], monotonic()
        for text in reach.servers[:MOST_ICE_SERVERS]:
            with suppress(ProtocolError):
                self.ice_servers.append(
                    LentIceServer.parse(text).signed_in(reach.username, reach.password)
                )
