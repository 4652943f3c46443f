"""A room for two under a long invitation: version 1, which older clients speak."""

import asyncio
import hmac
import logging
import secrets
from contextlib import AsyncExitStack, aclosing
from dataclasses import replace
from functools import partial

from facewire.link.addresses import media_addresses
from facewire.link.peer import Peer
from facewire.link.rooms.party import Party, Roles
from facewire.link.rooms.room_client import (
    LeftRoomError,
    LostServerError,
    RefusedError,
    Visit,
    enter,
)
from facewire.link.rooms.setting_up import (
    Servers,
    charge_for_room,
    inside_server,
    persistently,
    setting_up,
    until_open,
)
from protocol.rooms.invitation import SECRET_BYTES, Invitation
from protocol.rooms.signalling import PAIRS, Description, Join, Left, Open
from shared.errors import FacewireError

log = logging.getLogger("facewire")

UNKNOWN_ROLES = Roles(sends=True, receives=True)


class Room:
    def __init__(self, visit: Visit, invitation: Invitation) -> None:
        self.visit, self._invitation = visit, invitation

    @classmethod
    async def enter(cls, invitation: Invitation, *, opening: bool) -> "Room":
        try:
            request = (Open if opening else Join)(PAIRS, invitation.room)
            return cls((await enter(invitation.servers, request))[0], invitation)
        except RefusedError as refusal:
            if refusal.reason != "full":
                raise
            raise FacewireError(
                "this call already has two people; ask for a new invitation"
            ) from refusal

    async def describe(self, kind: str, sdp: str) -> None:
        await self.visit.send(Description(sdp, self._invitation.seal(kind, sdp)))

    async def description(self, kind: str) -> str:
        """The other member's offer or answer."""
        while not isinstance(message := await self.visit.next(), Description):
            if isinstance(message, Left):
                raise LeftRoomError
        if not hmac.compare_digest(message.seal, self._invitation.seal(kind, message.sdp)):
            raise FacewireError(
                "the call's set-up was altered on the way, so it would not be private; "
                "use another network or room server"
            )
        return message.sdp

    async def until_left(self) -> bool:
        """True when the other member is gone, and False when the server is."""
        try:
            while not isinstance(await self.visit.next(), Left):
                pass
        except FacewireError:
            return False
        return True

    async def aclose(self) -> None:
        await self.visit.close()


async def join(invitation: Invitation, party: Party) -> None:
    async with (
        aclosing(await Room.enter(invitation, opening=False)) as room,
        aclosing(party.new_peer(media_addresses(room.visit.server.host))) as peer,
    ):
        async with setting_up(peer):
            await _describe(peer, room, "offer", await peer.offer())
            await peer.accept(await room.description("answer"))
        await _call(peer, room, party)


async def host(servers: Servers, listen: tuple[str, int], party: Party) -> None:
    """Open a room on one of `servers`, or on our own at `listen`, and wait for a guest."""
    invitation = ours = Invitation(secrets.token_bytes(SECRET_BYTES), servers)
    async with AsyncExitStack() as stack:
        if not servers:
            serving = inside_server(listen, invitation.room)
            invitation, ours = (
                replace(invitation, servers=each)
                for each in await stack.enter_async_context(serving)
            )
        opening = partial(Room.enter, ours, opening=True)
        room = await stack.enter_async_context(aclosing(await opening()))
        party.announce(str(invitation))
        while True:
            try:
                offer = await room.description("offer")
                addresses = media_addresses(invitation.servers[0].host)
                async with aclosing(party.new_peer(addresses)) as peer:
                    async with setting_up(peer):
                        await _describe(peer, room, "answer", await peer.answer(offer))
                    return await _call(peer, room, party)
            except LeftRoomError:
                log.warning("Someone joined but left before the call began. Still waiting.")
            except LostServerError:
                log.warning("Lost the room server. Trying again; the invitation still holds.")
                room = await stack.enter_async_context(aclosing(await persistently(opening)))
                log.info("The room is open again.")


async def _describe(peer: Peer, room: Room, kind: str, sdp: str) -> None:
    await charge_for_room(peer.wire, len(sdp))
    await room.describe(kind, sdp)


async def _call(peer: Peer, room: Room, party: Party) -> None:
    left = asyncio.create_task(room.until_left())

    def room_says() -> bool | None:
        return left.result() if left.done() else None

    try:
        async with setting_up(peer):
            await until_open(peer, room_says)
        await party.hold(peer, UNKNOWN_ROLES, room_says)
    finally:
        left.cancel()
        await asyncio.wait([left])
