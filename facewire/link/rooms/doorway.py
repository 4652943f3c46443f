"""One handshake with one other member, from the challenge to the end of their call."""

import asyncio
import logging
from contextlib import aclosing, suppress
from dataclasses import dataclass, field
from typing import TypeVar

from facewire.link.addresses import media_addresses
from facewire.link.peer import Peer
from facewire.link.rooms.lobby import Lobby
from facewire.link.rooms.party import Party, Roles
from facewire.link.rooms.room_client import LeftRoomError, LostServerError
from facewire.link.rooms.setting_up import charge_for_room, setting_up, until_open
from protocol.messages import Message, ProtocolError
from protocol.rooms.handshake import (
    Answer,
    Challenge,
    Handshake,
    Offer,
    Rebuff,
    SetUp,
)
from protocol.rooms.invitation import Code
from shared.errors import FacewireError

log = logging.getLogger("facewire")

MOST_PEOPLE, MOST_WRONG = 8, 5
REPLY_SECONDS = 45.0
HANDSHAKE_BYTES = 400
WRONG = (
    "the invitation's secret is wrong, or the call's set-up was altered on the way; "
    "check the digits, and if they are right, use another network or room server"
)
LOCKED = "the room is locked after too many wrong guesses at its secret; ask for a new invitation"
DECLINES = {
    "full": f"this call already has {MOST_PEOPLE} people; try again when one has left",
    "bitrate": "someone in this call has a --bitrate too low for one more person; "
    "ask them to raise it",
}
Expected = TypeVar("Expected", Offer, Answer)


class IdleError(FacewireError):
    """Nothing could flow between these two, though it may with others."""

    def __init__(self, roles: Roles) -> None:
        only = "send" if roles.sends else "receive"
        super().__init__(f"both ends only {only}; run 'facewire call' on one")


class DeclinedError(FacewireError):
    """The newcomer must go: a call in which some cannot see others would mislead them all."""


class UnprovenError(FacewireError):
    """Whoever it was may be a stranger, and so can end nothing but a newcomer's wait."""


@dataclass
class Door:
    """What all of one end's handshakes share."""

    code: Code
    lobby: Lobby
    party: Party
    wrong: int = 0
    offered: int = 0
    """Offers that await an answer. Each lets its reader test one guess."""
    proven: set[bytes] = field(default_factory=set)
    left: set[bytes] = field(default_factory=set)

    @property
    def is_locked(self) -> bool:
        return self.wrong >= MOST_WRONG


class Doorway:
    def __init__(self, door: Door, member: bytes) -> None:
        self._door, self._member = door, member
        self._notes: asyncio.Queue[Message | None] = asyncio.Queue(4)
        self.is_challenging = self.is_in_call = False

    def hear(self, note: Message | None) -> None:
        """None if they have left the room."""
        with suppress(asyncio.QueueFull):
            self._notes.put_nowait(note)

    async def challenge(self) -> None:
        """As one who was in the room when they came. They prove the secret first."""
        door = self._door
        if door.is_locked:
            await self._tell(Rebuff("locked"))
            return
        self.is_challenging = True
        shake = Handshake(door.code, door.lobby.member, self._member, as_member=True)
        await self._tell(Challenge(shake.half))
        offer = await self._reply(Offer)
        self.is_challenging = False
        if door.is_locked:
            await self._tell(Rebuff("locked"))
            return
        try:
            shake.meet(offer.spake)
            set_up = shake.open(offer.sealed)
        except ProtocolError:
            self._count_wrong()
            await self._tell(Rebuff("wrong"))
            return
        await self._answer(shake, set_up)

    async def _answer(self, shake: Handshake, offer: SetUp) -> None:
        door, ours, theirs = self._door, self._door.party.roles, Roles(offer.sends, offer.receives)

        async def decline(reason: str) -> None:
            await self._tell(Answer(shake.seal(SetUp(*ours, declined=reason))))

        if len(door.proven) >= MOST_PEOPLE - 1:
            log.warning("Someone was turned away: the call has %d people.", MOST_PEOPLE)
            await decline("full")
            return
        door.proven.add(self._member)
        if not ours.suit(theirs):
            await decline("idle")
            raise IdleError(ours)
        async with aclosing(self._new_peer()) as peer:
            try:
                door.party.make_room(peer, theirs)
            except FacewireError as fault:
                log.warning("Someone was turned away: %s.", fault)
                await decline("bitrate")
                return
            async with setting_up(peer):
                sealed = shake.seal(SetUp(*ours, await peer.answer(offer.sdp)))
                await charge_for_room(peer.wire, len(sealed) + HANDSHAKE_BYTES)
                await self._tell(Answer(sealed))
            await self._call(peer, theirs)

    async def respond(self, challenge: Challenge) -> None:
        """As the newcomer."""
        door = self._door
        if door.wrong + door.offered >= MOST_WRONG + MOST_PEOPLE - 1:
            await self._tell(Rebuff("locked"))
            raise UnprovenError(WRONG)
        door.offered += 1
        async with aclosing(self._new_peer()) as peer:
            try:
                answer = await self._offer(peer, challenge)
            except ProtocolError as error:
                door.wrong += 1
                raise UnprovenError(WRONG) from error
            except BaseException:  # one who tested a guess need not say how it went
                door.wrong += 1
                raise
            finally:
                door.offered -= 1
            door.proven.add(self._member)
            if answer.declined == "idle":
                raise IdleError(door.party.roles)
            if answer.declined:
                raise DeclinedError(
                    DECLINES.get(answer.declined, "the call declined us; try later")
                )
            try:
                door.party.make_room(peer, theirs := Roles(answer.sends, answer.receives))
            except FacewireError as fault:
                raise DeclinedError(str(fault)) from fault
            async with setting_up(peer):
                await peer.accept(answer.sdp)
            await self._call(peer, theirs)

    async def _offer(self, peer: Peer, challenge: Challenge) -> SetUp:
        door = self._door
        shake = Handshake(door.code, self._member, door.lobby.member, as_member=False)
        shake.meet(challenge.spake)
        async with setting_up(peer):
            sealed = shake.seal(SetUp(*door.party.roles, await peer.offer()))
        await charge_for_room(peer.wire, len(sealed) + HANDSHAKE_BYTES)
        await self._tell(Offer(shake.half, sealed))
        return shake.open((await self._reply(Answer)).sealed)

    async def _call(self, peer: Peer, theirs: Roles) -> None:
        async with setting_up(peer):
            await until_open(peer, self._room_says)
        self.is_in_call = True
        await self._door.party.hold(peer, theirs, self._room_says)

    def _new_peer(self) -> Peer:
        door = self._door
        # A host reaches the server in its own process by loopback, and its guests do not.
        is_ours = door.lobby.server not in door.code.servers
        server = door.code.servers[0] if is_ours else door.lobby.server
        return door.party.new_peer(media_addresses(server.host), door.lobby.lent)

    def _room_says(self) -> bool | None:
        if self._member in self._door.left:
            return True
        return None if self._door.lobby.is_connected else False

    def _count_wrong(self) -> None:
        self._door.wrong += 1
        then = "The room is now locked." if self._door.is_locked else "They got nothing."
        log.warning(
            "Someone gave a wrong secret (%d of %d tries). %s", self._door.wrong, MOST_WRONG, then
        )

    async def _tell(self, message: Message) -> None:
        try:
            await self._door.lobby.tell(self._member, message)
        except LostServerError as error:
            raise UnprovenError(str(error)) from error

    async def _reply(self, kind: type[Expected]) -> Expected:
        try:
            note = await asyncio.wait_for(self._notes.get(), REPLY_SECONDS)
        except TimeoutError as error:
            raise UnprovenError(
                "the other side stopped answering in the room; ask them to start the call again"
            ) from error
        if isinstance(note, kind):
            return note
        if note is None:
            raise UnprovenError(str(LeftRoomError()))
        raise UnprovenError(LOCKED if note == Rebuff("locked") else WRONG)
