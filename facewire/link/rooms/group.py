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

from facewire.link.rooms.doorway import (
    LOCKED,
    MOST_WRONG,
    REPLY_SECONDS,
    DeclinedError,
    Door,
    Doorway,
    IdleError,
    UnprovenError,
)
from facewire.link.rooms.lobby import Lobby
from facewire.link.rooms.party import Party
from facewire.link.rooms.room_client import LeftRoomError, RefusedError
from facewire.link.rooms.setting_up import Servers, inside_server
from protocol.messages import Message, ProtocolError
from protocol.rooms.handshake import Challenge, Rebuff, unpack_note
from protocol.rooms.invitation import Code
from protocol.rooms.signalling import Arrived, Left, Note
from shared.clock import monotonic
from shared.errors import FacewireError

log = logging.getLogger("facewire")

MOST_DOORWAYS = 32
STRAGGLER_SECONDS = 1.0
"""After one member has failed a newcomer, another's challenge may still be on its way."""
TRIES_FOR_A_NUMBER = 5


async def join(code: Code, party: Party) -> None:
    lobby = Lobby(code.room, code.servers)
    await lobby.enter(opening=False)
    async with aclosing(lobby):
        await _Group(Door(code, lobby, party), is_host=False).run()


async def host(servers: Servers, listen: tuple[str, int], party: Party) -> None:
    """Open a room on one of `servers`, or on our own at `listen`."""
    async with AsyncExitStack() as stack:
        for tries_left in reversed(range(TRIES_FOR_A_NUMBER)):
            code, ours = Code.make(servers), servers
            if not servers:
                serving = inside_server(listen, code.room, party.uplink)
                theirs, ours = await stack.enter_async_context(serving)
                code = replace(code, servers=theirs)
            try:
                await (lobby := Lobby(code.room, ours)).enter(opening=True)
                break
            except RefusedError as refusal:
                if refusal.reason != "taken" or not tries_left:
                    raise
        await stack.enter_async_context(aclosing(lobby))
        party.announce(str(code))
        await _Group(Door(code, lobby, party), is_host=True).run()


class _Group:
    def __init__(self, door: Door, *, is_host: bool) -> None:
        self._door, self._is_host = door, is_host
        self._open: dict[bytes, tuple[Doorway, asyncio.Task[None]]] = {}
        self._tasks: set[asyncio.Task[None]] = set()
        self._has_ended = False
        """Whether the last proven person to go, went from a call."""
        self._fault: FacewireError | None = None
        self._excuse: FacewireError | None = None
        self._fatal: BaseException | None = None
        self._give_up_at = monotonic() + REPLY_SECONDS

    async def run(self) -> None:
        listening = asyncio.create_task(self._listen())
        try:
            while not self._is_over(listening):
                await asyncio.sleep(0.05)
        finally:
            for task in (tasks := {listening, *self._tasks}):
                task.cancel()
            await asyncio.wait(tasks)

    def _is_over(self, listening: asyncio.Task[None]) -> bool:
        if self._fatal:
            raise self._fatal
        door = self._door
        if any(member in door.proven for member in self._open):
            return False
        if self._has_ended and not self._fault:
            return True
        is_waiting = not (self._is_host or self._has_ended)
        may_yet = self._open or monotonic() < self._give_up_at
        if is_waiting and may_yet and not (door.is_locked and self._excuse):
            return False
        if self._fault:
            raise self._fault
        if is_waiting:
            raise self._excuse or FacewireError(
                "the room is there, but nobody in it answers; ask for a new invitation"
            )
        if door.is_locked:
            raise FacewireError(
                f"{MOST_WRONG} wrong guesses at the secret have locked the room; "
                "start again, and pass the new invitation on"
            )
        if listening.done():
            raise self._excuse or RefusedError("")
        return False

    async def _listen(self) -> None:
        try:
            async for message in self._door.lobby.messages():
                with suppress(ProtocolError):
                    self._hear(message)
        except FacewireError as fault:
            self._excuse, self._give_up_at = fault, 0.0
            if self._door.proven:
                log.warning("Nobody else can join this call: %s.", fault)

    def _hear(self, message: Message) -> None:
        door = self._door
        if not isinstance(message, Arrived | Left | Note):
            return
        member = message.member
        doorway, task = self._open.get(member, (None, None))
        if isinstance(message, Left):
            if doorway:
                door.left.add(member)
                doorway.hear(None)
            else:
                door.proven.discard(member)
        elif isinstance(message, Arrived):
            door.left.discard(member)
            if member not in door.proven and doorway is None:
                self._start(member, doorway := Doorway(door, member), doorway.challenge())
        elif isinstance(note := unpack_note(message.data), Challenge):
            # Two who came at once have each challenged the other; the lower name's stands.
            gives_way = doorway is None or (doorway.is_challenging and member < door.lobby.member)
            is_due = monotonic() < door.lobby.entered_at + REPLY_SECONDS
            if gives_way and is_due and member not in door.proven:
                if task:
                    task.cancel()
                self._start(member, doorway := Doorway(door, member), doorway.respond(note))
        elif doorway and note:
            doorway.hear(note)
        elif note == Rebuff("locked"):
            self._excuse, self._give_up_at = FacewireError(LOCKED), monotonic() + STRAGGLER_SECONDS

    def _start(self, member: bytes, doorway: Doorway, work: Coroutine[None, None, None]) -> None:
        if len(self._tasks) >= MOST_DOORWAYS:
            work.close()
            return
        self._tasks.add(task := asyncio.create_task(work))
        self._open[member] = doorway, task
        task.add_done_callback(lambda _: self._finish(member, doorway, task))

    def _finish(self, member: bytes, doorway: Doorway, task: asyncio.Task[None]) -> None:
        door = self._door
        self._tasks.discard(task)
        if self._open.get(member) != (doorway, task):
            return
        del self._open[member]
        fault = None if task.cancelled() else task.exception()
        # Someone with whom nothing flows still has a seat.
        if not isinstance(fault, IdleError) or member in door.left:
            door.proven.discard(member)
        door.left.discard(member)
        in_company = any(other in door.proven for other in self._open)
        if fault:
            self._give_up_at = monotonic() + STRAGGLER_SECONDS
        if isinstance(fault, UnprovenError):
            self._excuse = fault
        elif isinstance(fault, LeftRoomError):
            self._excuse = fault
            if self._is_host:
                log.warning("Someone joined but left before the call began. Still waiting.")
        elif isinstance(fault, DeclinedError) or not isinstance(fault, FacewireError | None):
            self._fatal = fault
        elif fault or doorway.is_in_call:
            if fault and in_company and not isinstance(fault, IdleError):
                log.warning("One person is out of the call: %s.", fault)
            self._fault, self._has_ended = fault, self._has_ended or doorway.is_in_call
