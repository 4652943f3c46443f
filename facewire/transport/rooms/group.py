"""A room under a code: everyone who proves the secret is connected to everyone else.

| when nobody is left in a call or on their way in, and | we                        |
|-------------------------------------------------------|---------------------------|
| the last one who proved the secret hung up            | end                       |
| the last one who proved it had a fault                | end, with that fault      |
| we joined, and nobody has let us in                   | end, with the reason      |
| we opened the room, and it is locked or lost          | end, with the reason      |
| we opened the room                                    | wait                      |
"""

import asyncio
import logging
from collections.abc import Coroutine
from contextlib import AsyncExitStack, aclosing, suppress
from dataclasses import replace

from facewire.transport.rooms.handshake import (
    LOCKED,
    MOST_WRONG,
    NOBODY_ANSWERS,
    REPLY_SECONDS,
    DeclinedError,
    IdleError,
    PeerHandshake,
    RoomLockedError,
    RoomState,
    UnprovenError,
)
from facewire.transport.rooms.member import RoomHost, RoomMember
from facewire.transport.rooms.server_connection import LeftRoomError, RefusedError
from facewire.transport.rooms.set_up import Servers, embedded_server
from facewire.transport.rooms.signalling_client import SignallingClient
from protocol.messages import Message, ProtocolError
from protocol.signalling.handshake import HandshakeChallenge, HandshakeRejection, unpack_note
from protocol.signalling.invitation import InvitationCode
from protocol.signalling.links import browser_link
from protocol.signalling.messages import MemberArrived, MemberLeft, RelayedNote
from shared.clock import monotonic
from shared.errors import FacewireError

log = logging.getLogger("facewire")

MOST_HANDSHAKES = 32
LATE_CHALLENGE_SECONDS = 1.0
"""After one member has failed a newcomer, another's challenge may still be on its way."""
TRIES_FOR_A_NUMBER = 5


async def join(code: InvitationCode, local: RoomMember) -> None:
    signalling = SignallingClient(code.room, code.servers)
    await signalling.enter(opening=False)
    async with aclosing(signalling):
        await _GroupCall(RoomState(code, signalling, local), is_host=False).run()


async def host(servers: Servers, listen: tuple[str, int], local: RoomHost) -> None:
    """Open a room on one of `servers`, or on our own at `listen`."""
    async with AsyncExitStack() as stack:
        for tries_left in reversed(range(TRIES_FOR_A_NUMBER)):
            code, ours = InvitationCode.make(servers), servers
            if not servers:
                serving = embedded_server(listen, code.room, local.uplink)
                theirs, ours = await stack.enter_async_context(serving)
                code = replace(code, servers=theirs)
            try:
                await (signalling := SignallingClient(code.room, ours)).enter(opening=True)
                break
            except RefusedError as refusal:
                if refusal.reason != "taken" or not tries_left:
                    raise
        await stack.enter_async_context(aclosing(signalling))
        local.announce(str(code))
        if signalling.gateway:
            local.announce_link(browser_link(signalling.gateway, code))
        await _GroupCall(RoomState(code, signalling, local), is_host=True).run()


class _GroupCall:
    def __init__(self, room: RoomState, *, is_host: bool) -> None:
        self._room, self._is_host = room, is_host
        self._open: dict[bytes, tuple[PeerHandshake, asyncio.Task[None]]] = {}
        self._tasks: set[asyncio.Task[None]] = set()
        self._has_ended = False
        """Whether the last proven person to go, went from a call."""
        self._fault: FacewireError | None = None
        self._reason: FacewireError | None = None
        self._fatal: BaseException | None = None
        self._give_up_at = monotonic() + REPLY_SECONDS
        self._changed = asyncio.Event()

    async def run(self) -> None:
        listening = asyncio.create_task(self._listen())
        listening.add_done_callback(lambda _: self._changed.set())
        try:
            while not self._is_over(listening):
                self._changed.clear()
                wait = self._give_up_at - monotonic()
                with suppress(TimeoutError):
                    await asyncio.wait_for(self._changed.wait(), wait if wait > 0 else None)
        finally:
            for task in (tasks := {listening, *self._tasks}):
                task.cancel()
            await asyncio.wait(tasks)

    def _is_over(self, listening: asyncio.Task[None]) -> bool:
        if self._fatal:
            raise self._fatal
        room = self._room
        if any(member in room.proven for member in self._open):
            return False
        if self._has_ended and not self._fault:
            return True
        is_waiting = not (self._is_host or self._has_ended)
        may_yet = self._open or monotonic() < self._give_up_at
        if is_waiting and may_yet and not (room.is_locked and self._reason):
            return False
        if self._fault:
            raise self._fault
        if is_waiting:
            raise self._reason or FacewireError(NOBODY_ANSWERS)
        if room.is_locked:
            raise FacewireError(
                f"{MOST_WRONG} wrong guesses at the secret have locked the room; "
                "start again, and pass the new invitation on"
            )
        if listening.done():
            raise self._reason or RefusedError("")
        return False

    async def _listen(self) -> None:
        try:
            async for message in self._room.signalling.messages():
                with suppress(ProtocolError):
                    self._receive(message)
                self._changed.set()
        except FacewireError as fault:
            self._reason, self._give_up_at = fault, 0.0
            if self._room.proven:
                log.warning("Nobody else can join this call: %s.", fault)

    def _receive(self, message: Message) -> None:
        room = self._room
        if not isinstance(message, MemberArrived | MemberLeft | RelayedNote):
            return
        member = message.member
        handshake, task = self._open.get(member, (None, None))
        if isinstance(message, MemberLeft):
            if handshake:
                room.left.add(member)
                handshake.receive(None)
            else:
                room.proven.discard(member)
        elif isinstance(message, MemberArrived):
            room.left.discard(member)
            if member not in room.proven and handshake is None:
                self._start(member, handshake := PeerHandshake(room, member), handshake.challenge())
        elif isinstance(note := unpack_note(message.data), HandshakeChallenge):
            # Two who came at once have each challenged the other; the lower name's stands.
            gives_way = handshake is None or (
                handshake.is_challenging and member < room.signalling.member
            )
            is_due = monotonic() < room.signalling.entered_at + REPLY_SECONDS
            if gives_way and is_due and member not in room.proven:
                if task:
                    task.cancel()
                self._start(
                    member, handshake := PeerHandshake(room, member), handshake.respond(note)
                )
        elif handshake and note:
            handshake.receive(note)
        elif note == HandshakeRejection("locked"):
            self._reason, self._give_up_at = (
                RoomLockedError(LOCKED),
                monotonic() + LATE_CHALLENGE_SECONDS,
            )

    def _start(
        self, member: bytes, handshake: PeerHandshake, work: Coroutine[None, None, None]
    ) -> None:
        if len(self._tasks) >= MOST_HANDSHAKES:
            work.close()
            return
        self._tasks.add(task := asyncio.create_task(work))
        self._open[member] = handshake, task
        task.add_done_callback(lambda _: self._finish(member, handshake, task))

    def _finish(self, member: bytes, handshake: PeerHandshake, task: asyncio.Task[None]) -> None:
        room = self._room
        self._tasks.discard(task)
        self._changed.set()
        if self._open.get(member) != (handshake, task):
            return
        del self._open[member]
        fault = None if task.cancelled() else task.exception()
        # Someone with whom nothing flows still counts as a member.
        if not isinstance(fault, IdleError) or member in room.left:
            room.proven.discard(member)
        room.left.discard(member)
        others_remain = any(other in room.proven for other in self._open)
        if fault:
            self._give_up_at = monotonic() + LATE_CHALLENGE_SECONDS
        if isinstance(fault, UnprovenError):
            self._reason = fault
        elif isinstance(fault, LeftRoomError):
            self._reason = fault
            if self._is_host:
                log.warning("Someone joined but left before the call began. Still waiting.")
        elif isinstance(fault, DeclinedError) or not isinstance(fault, FacewireError | None):
            self._fatal = fault
        elif fault or handshake.is_in_call:
            if fault and others_remain and not isinstance(fault, IdleError):
                log.warning("One person is out of the call: %s.", fault)
            self._fault, self._has_ended = fault, self._has_ended or handshake.is_in_call
