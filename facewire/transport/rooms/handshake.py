"""One handshake with one other member, from the challenge to the end of their call."""

import asyncio
import logging
from contextlib import aclosing, suppress
from dataclasses import dataclass, field

from facewire.transport.addresses import media_addresses
from facewire.transport.ice.restart import keep_reachable
from facewire.transport.peer import Peer
from facewire.transport.rooms.descriptions import agree, describe
from facewire.transport.rooms.member import Roles, RoomMember
from facewire.transport.rooms.server_connection import LeftRoomError, LostServerError
from facewire.transport.rooms.set_up import NOTE_OVERHEAD_BYTES, setting_up, until_open
from facewire.transport.rooms.signalling_client import SignallingClient
from protocol.messages import Message, ProtocolError
from protocol.session.inputs import Presence
from protocol.signalling.handshake import (
    Handshake,
    HandshakeAnswer,
    HandshakeChallenge,
    HandshakeOffer,
    HandshakeRejection,
    PeerDescription,
    SecretAccepted,
    SecretCheck,
    WrongSecretError,
)
from protocol.signalling.invitation import InvitationCode
from shared.errors import FacewireError

log = logging.getLogger("facewire")

MOST_PEOPLE = 8
MOST_WRONG = 5
"""Guesses at the secret that lock a room."""
MOST_OFFERS = MOST_WRONG + MOST_PEOPLE - 1
"""That a newcomer makes to people who have not proved the secret."""
REPLY_SECONDS = 45.0
WRONG = (
    "the invitation's secret is wrong, or the call's set-up was altered on the way; "
    "check the digits, and if they are right, use another network or room server"
)
LOCKED = "the room is locked after too many wrong guesses at its secret; ask for a new invitation"
NOBODY_ANSWERS = "the room is there, but nobody in it answers; ask for a new invitation"
DECLINES = {
    "full": f"this call already has {MOST_PEOPLE} people; try again when one has left",
    "bitrate": "someone in this call has a --bitrate too low for one more person; "
    "ask them to raise it",
}


class IdleError(FacewireError):
    """Nothing could flow between these two, though it may with others."""

    def __init__(self, roles: Roles) -> None:
        only = "send" if roles.sends else "receive"
        super().__init__(f"both ends only {only}; run 'facewire call' on one")


class DeclinedError(FacewireError):
    """The newcomer must go: a call in which some cannot see others would mislead them all."""

    reason = ""
    """The member's, if it was not this end that declined."""

    @classmethod
    def by_member(cls, reason: str) -> "DeclinedError":
        error = cls(DECLINES.get(reason, "the call declined us; try later"))
        error.reason = reason
        return error


class UnprovenError(FacewireError):
    """Whoever it was may be a stranger, and so can end nothing but a newcomer's wait."""


class SecretRejectedError(UnprovenError):
    """Their secret is not ours."""


class RoomLockedError(UnprovenError):
    """They take no more guesses."""


@dataclass
class RoomState:
    """What all of one end's handshakes share."""

    code: InvitationCode
    signalling: SignallingClient
    local: RoomMember
    wrong: int = 0
    offered: int = 0
    """Offers that await an answer. Each lets its reader test one guess."""
    proven: set[bytes] = field(default_factory=set)
    left: set[bytes] = field(default_factory=set)

    @property
    def is_locked(self) -> bool:
        return self.wrong >= MOST_WRONG

    @property
    def is_full(self) -> bool:
        return len(self.proven) >= MOST_PEOPLE - 1


class PeerHandshake:
    def __init__(self, room: RoomState, member: bytes) -> None:
        self._room, self._member = room, member
        self._notes: asyncio.Queue[Message | None] = asyncio.Queue(4)
        self.is_challenging = self.is_in_call = False
        self._peer: Peer | None = None

    def receive(self, note: Message | None) -> None:
        """None if they have left the room."""
        with suppress(asyncio.QueueFull):
            self._notes.put_nowait(note)
        if self._peer:
            self._peer.changes.notify()

    async def challenge(self) -> None:
        """As one who was in the room when they came. They prove the secret first."""
        room = self._room
        if room.is_locked:
            await self._send(HandshakeRejection("locked"))
            return
        self.is_challenging = True
        exchange = Handshake(room.code, room.signalling.member, self._member, as_member=True)
        challenge = HandshakeChallenge(exchange.half, compact=True, check=True)
        await self._send_within_cap(challenge)
        if (offer := await self._next_note()) is None:
            return  # as one does who has checked its secret with another member
        if not isinstance(offer, HandshakeOffer | SecretCheck):
            raise _unexpected(offer)
        self.is_challenging = False
        if room.is_locked:
            await self._send(HandshakeRejection("locked"))
            return
        try:
            exchange.derive_key(offer.spake)
            if isinstance(offer, SecretCheck):
                await self._answer_check(exchange, offer)
                return
            set_up = exchange.open(offer.sealed)
        except ProtocolError:
            self._count_wrong()
            await self._send(HandshakeRejection("wrong"))
            return
        await self._answer(exchange, set_up)

    async def _answer_check(self, exchange: Handshake, check: SecretCheck) -> None:
        """They have not joined, so nothing is kept of them."""
        if not exchange.is_their_proof(check.proof):
            raise WrongSecretError("a check was made under another secret")
        await self._send_within_cap(SecretAccepted(exchange.proof(), self._room.is_full))

    async def _answer(self, exchange: Handshake, offer: PeerDescription) -> None:
        room, ours, theirs = self._room, self._room.local.roles, Roles(offer.sends, offer.receives)

        async def decline(reason: str) -> None:
            await self._send(
                HandshakeAnswer(exchange.seal(PeerDescription(*ours, declined=reason)))
            )

        if room.is_full:
            log.warning("Someone was turned away: the call has %d people.", MOST_PEOPLE)
            await decline("full")
            return
        room.proven.add(self._member)
        if not ours.fit(theirs):
            await decline("idle")
            raise IdleError(ours)
        async with aclosing(self._new_peer()) as peer:
            async with setting_up(peer):
                agree(peer, room.local, offer)
            try:
                room.local.admit(peer, theirs)
            except FacewireError as fault:
                log.warning("Someone was turned away: %s.", fault)
                await decline("bitrate")
                return
            async with setting_up(peer):
                sdp = await peer.answer(offer.full_sdp(is_offer=True))
                answer = describe(room.local, sdp, compact=bool(offer.compact))
                await self._send_description(peer, HandshakeAnswer(exchange.seal(answer)))
            await self._call(peer, exchange)

    async def respond(self, challenge: HandshakeChallenge) -> None:
        """As the newcomer."""
        room = self._room
        if room.wrong + room.offered >= MOST_OFFERS:
            await self._send(HandshakeRejection("locked"))
            raise SecretRejectedError(WRONG)
        room.offered += 1
        exchange = Handshake(room.code, self._member, room.signalling.member, as_member=False)
        async with aclosing(self._new_peer()) as peer:
            try:
                answer = await self._offer(peer, exchange, challenge)
            except ProtocolError as error:
                room.wrong += 1
                raise SecretRejectedError(WRONG) from error
            except BaseException:  # one who tested a guess need not say how it went
                room.wrong += 1
                raise
            finally:
                room.offered -= 1
            room.proven.add(self._member)
            if answer.declined == "idle":
                raise IdleError(room.local.roles)
            if answer.declined:
                raise DeclinedError.by_member(answer.declined)
            async with setting_up(peer):
                agree(peer, room.local, answer)
            try:
                room.local.admit(peer, Roles(answer.sends, answer.receives))
            except FacewireError as fault:
                raise DeclinedError(str(fault)) from fault
            async with setting_up(peer):
                await peer.accept(answer.full_sdp(is_offer=False))
            await self._call(peer, exchange)

    async def _offer(
        self, peer: Peer, exchange: Handshake, challenge: HandshakeChallenge
    ) -> PeerDescription:
        exchange.derive_key(challenge.spake)
        async with setting_up(peer):
            offer = describe(self._room.local, await peer.offer(), compact=challenge.compact)
        await self._send_description(peer, HandshakeOffer(exchange.half, exchange.seal(offer)))
        if not isinstance(answer := await self._next_note(), HandshakeAnswer):
            raise _unexpected(answer)
        return exchange.open(answer.sealed)

    async def _call(self, peer: Peer, exchange: Handshake) -> None:
        self._peer, peer.presence, peer.member = peer, self._presence, self._member
        async with setting_up(peer):
            await until_open(peer)
        self.is_in_call = True
        key = exchange.key_for(b"restart")
        restarting = asyncio.create_task(keep_reachable(peer, self._room, self._member, key))
        try:
            await self._room.local.run_call(peer)
        finally:
            restarting.cancel()
            await asyncio.wait([restarting])

    def _new_peer(self) -> Peer:
        room = self._room
        # A host reaches the server in its own process by loopback, and its guests do not.
        is_ours = room.signalling.server not in room.code.servers
        server = room.code.servers[0] if is_ours else room.signalling.server
        return room.local.new_peer(media_addresses(server.host), room.signalling.ice_servers)

    def _presence(self) -> Presence:
        if self._member in self._room.left:
            return Presence.LEFT
        return Presence.PRESENT if self._room.signalling.is_connected else Presence.SERVER_LOST

    def _count_wrong(self) -> None:
        self._room.wrong += 1
        then = "The room is now locked." if self._room.is_locked else "They got nothing."
        log.warning(
            "Someone gave a wrong secret (%d of %d tries). %s", self._room.wrong, MOST_WRONG, then
        )

    async def _send_description(self, peer: Peer, message: Message) -> None:
        await peer.wire.pay_for_set_up(len(message.pack()) + NOTE_OVERHEAD_BYTES)
        await self._send(message)

    async def _send_within_cap(self, message: Message) -> None:
        await self._room.local.uplink.pay(len(message.pack()) + NOTE_OVERHEAD_BYTES)
        await self._send(message)

    async def _send(self, message: Message) -> None:
        try:
            await self._room.signalling.send(self._member, message)
        except LostServerError as error:
            raise UnprovenError(str(error)) from error

    async def _next_note(self) -> Message | None:
        try:
            return await asyncio.wait_for(self._notes.get(), REPLY_SECONDS)
        except TimeoutError as error:
            raise UnprovenError(
                "the other side stopped answering in the room; ask them to start the call again"
            ) from error


def _unexpected(note: Message | None) -> UnprovenError:
    if note is None:
        return UnprovenError(str(LeftRoomError()))
    if note == HandshakeRejection("locked"):
        return RoomLockedError(LOCKED)
    return SecretRejectedError(WRONG)
