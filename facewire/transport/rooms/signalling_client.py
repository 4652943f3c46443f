"""The signalling client of a group's room. It reconnects if its server is lost."""

import asyncio
import logging
import secrets
from collections.abc import AsyncIterator
from contextlib import suppress

from facewire.settings import MOST_ICE_SERVERS
from facewire.transport.peer import BYE_SECONDS
from facewire.transport.rooms.server_connection import LostServerError, RefusedError, enter
from facewire.transport.rooms.set_up import Servers, with_retries
from protocol.messages import Message, ProtocolError
from protocol.signalling.ice_servers import IceServer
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


class SignallingClient:
    def __init__(self, room: bytes, servers: Servers) -> None:
        self._room, self._servers = room, servers
        self._token = secrets.token_bytes(TOKEN_BYTES)
        self.member = member_of(self._token)
        self.is_connected, self.entered_at = False, 0.0
        self.ice_servers: list[IceServer] = []

    async def enter(self, *, opening: bool, again: bool = False) -> None:
        request: Message = JoinRoom(GROUP_VERSION, self._room, self._token)
        if opening:
            request = OpenRoom(GROUP_VERSION, self._room, self._token, again)
        self._connection, entered = await enter(self._servers, request)
        self.server, self.is_connected, self.entered_at = self._connection.server, True, monotonic()
        self._note_ice_servers(entered)

    async def messages(self) -> AsyncIterator[Message]:
        """Raises when the server has sent us away, or has been gone too long."""
        while True:
            try:
                if message := await self._connection.next():
                    if isinstance(message, IceServerGrant):
                        self._note_ice_servers(message)
                    yield message
            except RefusedError:
                self.is_connected = False
                raise
            except LostServerError:
                self.is_connected = False
                await self._connection.close()
                await asyncio.sleep(BYE_SECONDS)  # it may have ended with the call
                log.warning("Lost the room server. Trying again; the invitation still holds.")
                await with_retries(lambda: self.enter(opening=True, again=True))
                log.info("The room is open again.")

    async def send(self, member: bytes, message: Message) -> None:
        await self._connection.send(RelayedNote(member, message.pack()))

    async def aclose(self) -> None:
        await self._connection.close()

    def _note_ice_servers(self, reach: IceServerGrant) -> None:
        self.ice_servers = []
        for text in reach.servers[:MOST_ICE_SERVERS]:
            with suppress(ProtocolError):
                self.ice_servers.append(
                    IceServer.parse(text).signed_in(reach.username, reach.password)
                )
