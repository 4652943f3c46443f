"""A room for two under a long invitation: version 1, which older clients speak."""

import asyncio
import hmac
import logging
import secrets
from contextlib import AsyncExitStack, aclosing
from dataclasses import replace
from functools import partial

from facewire.transport.addresses import media_addresses
from facewire.transport.peer import Peer
from facewire.transport.rooms.member import RoomMember
from facewire.transport.rooms.server_connection import (
    LeftRoomError,
    LostServerError,
    RefusedError,
    ServerConnection,
    enter,
)
from facewire.transport.rooms.set_up import (
    NOTE_OVERHEAD_BYTES,
    Servers,
    embedded_server,
    setting_up,
    signalling_round_trip,
    until_open,
    with_retries,
)
from protocol.session.inputs import Presence
from protocol.signalling.invitation import SECRET_BYTES, Invitation
from protocol.signalling.messages import (
    PAIR_VERSION,
    JoinRoom,
    MemberLeft,
    OpenRoom,
    SessionDescription,
)
from shared.errors import FacewireError

log = logging.getLogger("facewire")


class PairRoomClient:
    def __init__(self, connection: ServerConnection, invitation: Invitation) -> None:
        self.connection, self._invitation = connection, invitation

    @classmethod
    async def enter(cls, invitation: Invitation, *, opening: bool) -> "PairRoomClient":
        try:
            request = (OpenRoom if opening else JoinRoom)(PAIR_VERSION, invitation.room)
            return cls((await enter(invitation.servers, request))[0], invitation)
        except RefusedError as refusal:
            if refusal.reason != "full":
                raise
            raise FacewireError(
                "this call already has two people; ask for a new invitation"
            ) from refusal

    async def describe(self, kind: str, sdp: str) -> None:
        await self.connection.send(SessionDescription(sdp, self._invitation.seal(kind, sdp)))

    async def description(self, kind: str) -> str:
        """The other member's offer or answer."""
        while not isinstance(message := await self.connection.next(), SessionDescription):
            if isinstance(message, MemberLeft):
                raise LeftRoomError
        if not hmac.compare_digest(message.seal, self._invitation.seal(kind, message.sdp)):
            raise FacewireError(
                "the call's set-up was altered on the way, so it would not be private; "
                "use another network or room server"
            )
        return message.sdp

    async def until_left(self) -> Presence:
        """Returns when the other member is gone, or the server is."""
        try:
            while not isinstance(await self.connection.next(), MemberLeft):
                pass
        except FacewireError:
            return Presence.SERVER_LOST
        return Presence.LEFT

    async def aclose(self) -> None:
        await self.connection.close()


async def join(invitation: Invitation, local: RoomMember) -> None:
    async with (
        aclosing(await PairRoomClient.enter(invitation, opening=False)) as room,
        aclosing(local.new_peer(media_addresses(room.connection.server.host))) as peer,
    ):
        async with setting_up(peer):
            peer.adapt(signalling_round_trip(local.uplink))
            await _describe(peer, room, "offer", await peer.offer())
            await peer.accept(await room.description("answer"))
        await _call(peer, room, local)


async def host(servers: Servers, listen: tuple[str, int], local: RoomMember) -> None:
    """Open a room on one of `servers`, or on our own at `listen`, and wait for a guest."""
    invitation = ours = Invitation(secrets.token_bytes(SECRET_BYTES), servers)
    async with AsyncExitStack() as stack:
        if not servers:
            serving = embedded_server(listen, invitation.room)
            invitation, ours = (
                replace(invitation, servers=each)
                for each in await stack.enter_async_context(serving)
            )
        opening = partial(PairRoomClient.enter, ours, opening=True)
        room = await stack.enter_async_context(aclosing(await opening()))
        local.announce(str(invitation))
        while True:
            try:
                offer = await room.description("offer")
                addresses = media_addresses(invitation.servers[0].host)
                async with aclosing(local.new_peer(addresses)) as peer:
                    async with setting_up(peer):
                        peer.adapt(signalling_round_trip(local.uplink))
                        await _describe(peer, room, "answer", await peer.answer(offer))
                    return await _call(peer, room, local)
            except LeftRoomError:
                log.warning("Someone joined but left before the call began. Still waiting.")
            except LostServerError:
                log.warning("Lost the room server. Trying again; the invitation still holds.")
                room = await stack.enter_async_context(aclosing(await with_retries(opening)))
                log.info("The room is open again.")


async def _describe(peer: Peer, room: PairRoomClient, kind: str, sdp: str) -> None:
    await peer.wire.pay_for_set_up(len(sdp) + NOTE_OVERHEAD_BYTES)
    await room.describe(kind, sdp)


async def _call(peer: Peer, room: PairRoomClient, local: RoomMember) -> None:
    left = asyncio.create_task(room.until_left())

    peer.presence = lambda: left.result() if left.done() else Presence.PRESENT
    left.add_done_callback(peer.changes.notify)
    try:
        async with setting_up(peer):
            await until_open(peer)
        await local.run_call(peer)
    finally:
        peer.presence = lambda: Presence.PRESENT
        left.cancel()
        await asyncio.wait([left])
