"""Finding out whether a room accepts a secret, without joining its call.

One member is asked. The others are asked in turn only if that one rejects us or is slow: it may be
a newcomer with a wrong secret of its own, and a wrong guess should count with every member.
"""

import asyncio
import secrets
from contextlib import suppress
from math import inf

from facewire.transport.rooms.group import LATE_CHALLENGE_SECONDS
from facewire.transport.rooms.handshake import (
    LOCKED,
    MOST_OFFERS,
    NOBODY_ANSWERS,
    REPLY_SECONDS,
    WRONG,
    DeclinedError,
    RoomLockedError,
    SecretRejectedError,
    UnprovenError,
)
from facewire.transport.rooms.server_connection import LeftRoomError, ServerConnection, enter
from protocol.messages import Message, ProtocolError
from protocol.signalling.handshake import (
    Handshake,
    HandshakeChallenge,
    HandshakeRejection,
    SecretAccepted,
    SecretCheck,
    unpack_note,
)
from protocol.signalling.invitation import InvitationCode
from protocol.signalling.messages import (
    GROUP_VERSION,
    TOKEN_BYTES,
    JoinRoom,
    MemberLeft,
    RelayedNote,
    member_of,
)
from shared.clock import monotonic
from shared.errors import FacewireError

SLOW_MEMBER_SECONDS = 2.0
"""After this long without a member's answer, the next one is asked too."""


async def check_secret(code: InvitationCode) -> bool:
    """True if a member accepts it, and False if they are all too old to be asked.

    Raises what `group.join` would. It may be cancelled at any moment.
    """
    token = secrets.token_bytes(TOKEN_BYTES)
    connection, _ = await enter(code.servers, JoinRoom(GROUP_VERSION, code.room, token))
    try:
        return await _SecretChecker(code, member_of(token), connection).run()
    finally:
        await connection.close()


class _SecretChecker:
    def __init__(self, code: InvitationCode, name: bytes, connection: ServerConnection) -> None:
        self._code, self._name, self._connection = code, name, connection
        self._challengers: set[bytes] = set()
        self._unasked: dict[bytes, HandshakeChallenge] = {}
        self._asked: dict[bytes, Handshake] = {}
        self._asked_at, self._failed_at = -inf, inf
        self._has_old_member = False
        self._reason: FacewireError | None = None

    async def run(self) -> bool:
        give_up_at = monotonic() + REPLY_SECONDS
        while (now := monotonic()) < give_up_at:
            if self._unasked:
                due = self._asked_at + SLOW_MEMBER_SECONDS if self._asked else now
                if due <= now:
                    await self._ask(next(iter(self._unasked)))
                    continue
            elif (due := inf if self._asked else self._failed_at + LATE_CHALLENGE_SECONDS) <= now:
                break
            with suppress(TimeoutError, ProtocolError):
                async with asyncio.timeout(min(due, give_up_at) - now):
                    message = await self._connection.next()
                if self._is_acceptance(message):
                    return True
        if self._has_old_member and not isinstance(self._reason, UnprovenError):
            return False
        raise self._reason or FacewireError(NOBODY_ANSWERS)

    async def _ask(self, member: bytes) -> None:
        exchange = Handshake(self._code, member, self._name, as_member=False)
        try:
            exchange.derive_key(self._unasked.pop(member).spake)
        except ProtocolError:
            self._fail(member, SecretRejectedError(WRONG))
            return
        self._asked[member], self._asked_at = exchange, monotonic()
        check = SecretCheck(exchange.half, exchange.proof())
        await self._connection.send(RelayedNote(member, check.pack()))

    def _is_acceptance(self, message: Message | None) -> bool:
        if isinstance(message, MemberLeft) and message.member in self._asked | self._unasked:
            self._fail(message.member, self._reason or LeftRoomError())
        if not isinstance(message, RelayedNote):
            return False
        member, note = message.member, unpack_note(message.data)
        if isinstance(note, HandshakeChallenge):
            self._note_challenge(member, note)
        elif note == HandshakeRejection("locked"):
            self._fail(member, RoomLockedError(LOCKED))
        elif note and (exchange := self._asked.get(member)):
            if isinstance(note, SecretAccepted) and exchange.is_their_proof(note.proof):
                if note.full:
                    raise DeclinedError.by_member("full")
                return True
            self._fail(member, SecretRejectedError(WRONG))
        return False

    def _note_challenge(self, member: bytes, challenge: HandshakeChallenge) -> None:
        # Each check lets its reader test one guess at our secret.
        if member in self._challengers or len(self._challengers) >= MOST_OFFERS:
            return
        self._challengers.add(member)
        if challenge.check:
            self._unasked[member] = challenge
        else:
            self._has_old_member, self._failed_at = True, monotonic()

    def _fail(self, member: bytes, reason: FacewireError) -> None:
        self._unasked.pop(member, None)
        self._asked.pop(member, None)
        self._reason, self._failed_at = reason, monotonic()
