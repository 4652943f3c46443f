"""Our place in a group's room, kept through the loss of a server."""

import asyncio
import logging
import secrets
from collections.abc import AsyncIterator
from contextlib import suppress

from facewire.link.peer import FAREWELL_SECONDS
from facewire.link.rooms.room_client import LostServerError, RefusedError, enter
from facewire.link.rooms.setting_up import Servers, persistently
from facewire.settings import MOST_ICE_SERVERS
from protocol.messages import Message, ProtocolError
from protocol.rooms.ice_servers import IceServer
from protocol.rooms.signalling import GROUPS, TOKEN_BYTES, Join, Note, Open, Reach, member_of
from shared.clock import monotonic

log = logging.getLogger("facewire")


class Lobby:
    def __init__(self, room: bytes, servers: Servers) -> None:
        self._room, self._servers = room, servers
        self._token = secrets.token_bytes(TOKEN_BYTES)
        self.member = member_of(self._token)
        self.is_connected, self.entered_at = False, 0.0
        self.lent: list[IceServer] = []

    async def enter(self, *, opening: bool, again: bool = False) -> None:
        request: Message = Join(GROUPS, self._room, self._token)
        if opening:
            request = Open(GROUPS, self._room, self._token, again)
        self._visit, entered = await enter(self._servers, request)
        self.server, self.is_connected, self.entered_at = self._visit.server, True, monotonic()
        self._borrow(entered)

    async def messages(self) -> AsyncIterator[Message]:
        """Raises when the server has sent us away, or has been gone too long."""
        while True:
            try:
                if message := await self._visit.next():
                    if isinstance(message, Reach):
                        self._borrow(message)
                    yield message
            except RefusedError:
                self.is_connected = False
                raise
            except LostServerError:
                self.is_connected = False
                await self._visit.close()
                await asyncio.sleep(FAREWELL_SECONDS)  # it may have ended with the call
                log.warning("Lost the room server. Trying again; the invitation still holds.")
                await persistently(lambda: self.enter(opening=True, again=True))
                log.info("The room is open again.")

    async def tell(self, member: bytes, message: Message) -> None:
        await self._visit.send(Note(member, message.pack()))

    async def aclose(self) -> None:
        await self._visit.close()

    def _borrow(self, reach: Reach) -> None:
        self.lent = []
        for text in reach.servers[:MOST_ICE_SERVERS]:
            with suppress(ProtocolError):
                self.lent.append(IceServer.parse(text).signed_in(reach.username, reach.password))
