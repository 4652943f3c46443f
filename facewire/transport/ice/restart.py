"""An ICE restart through the room, for a silence that checks of the known routes do not end.

Each end makes sure of its connection to the room, gathers candidates again, and sends them to the
other. `Roaming` checks the routes that result. The ICE credentials and DTLS stay as they were.
"""

import asyncio
from contextlib import suppress
from typing import TYPE_CHECKING

from facewire.server.limits import TokenBucket
from facewire.transport.addresses import is_loopback
from facewire.transport.ice.roaming import SEARCH_SECONDS, outside_addresses
from facewire.transport.peer import Peer
from facewire.transport.rooms.set_up import NOTE_OVERHEAD_BYTES
from protocol.messages import Message, ProtocolError
from protocol.signalling.messages import MemberLeft, RelayedNote
from protocol.signalling.restart import CandidateAddress, RestartCipher, unpack_restart
from shared.clock import monotonic
from shared.errors import FacewireError

if TYPE_CHECKING:
    from facewire.transport.rooms.handshake import RoomState

RESTART_AFTER = 2.0
"""Seconds of silence, besides one RTT. By then a route that needs no restart has answered."""
REPLY_SECONDS = 0.8
"""How long a server has to answer, besides two RTTs."""
FIRST_ATTEMPT_SECONDS = 5.0
ATTEMPT_RTTS = 12
"""Added to each attempt's time, for TCP, TLS, the WebSocket, TURN and the notes."""
LONGEST_ATTEMPT_SECONDS = 20.0
BACKOFF = 1.5
SHORTEST_ATTEMPT_SECONDS = 1.0
"""However fast this machine's addresses change."""
NOTE_BURST = 6
NOTES_PER_SECOND = 0.25
"""The most that are sent. Twice as many are read, since the room may deliver them in bunches."""


async def keep_reachable(peer: Peer, room: "RoomState", member: bytes, key: bytes) -> None:
    """Until it is cancelled. `key` is shared with `member`, for this call alone."""
    if (route := peer.routes.in_use) and is_loopback(route.local_addr[0]):
        await asyncio.Event().wait()  # nothing of a call within this machine may leave it
    restart = IceRestart(peer, room, member, key)
    with room.signalling.intercepting(restart.intercept):
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(restart.send_notes())
            tasks.create_task(restart.watch())


class IceRestart:
    def __init__(self, peer: Peer, room: "RoomState", member: bytes, key: bytes) -> None:
        self._routes, self._gatherer, self._uplink = peer.routes, peer.gatherer, peer.wire.uplink
        self._signalling, self._member = room.signalling, member
        self._cipher = RestartCipher(key, room.signalling.member, member)
        self._may_send = TokenBucket(NOTE_BURST, NOTES_PER_SECOND)
        self._may_read = TokenBucket(2 * NOTE_BURST, 2 * NOTES_PER_SECOND)
        self._note_is_due, self._asks = asyncio.Event(), False

    def intercept(self, message: Message) -> bool:
        """Whether the message is ours alone."""
        if not isinstance(message, MemberLeft | RelayedNote) or message.member != self._member:
            return False
        if isinstance(message, MemberLeft):
            # An exit is reported at once. This is a connection from an address that they have
            # lost, which the server found dead as it passed on our note.
            return self._silence() > RESTART_AFTER
        with suppress(ProtocolError):
            if (note := unpack_restart(message.data)) is None:
                return False
            if self._may_read.take():
                candidates, asks = self._cipher.open(note)
                self._routes.replace_remote(candidates)
                if asks:
                    self._note_is_due.set()
        return True

    async def watch(self) -> None:
        while True:
            while (wait := RESTART_AFTER + self._routes.rtt - self._silence()) > 0:
                await asyncio.sleep(wait)
            heard, seconds = self._routes.last_heard, FIRST_ATTEMPT_SECONDS
            while self._routes.last_heard == heard:
                await self._attempt_for(seconds + ATTEMPT_RTTS * self._routes.rtt, heard)
                seconds = min(BACKOFF * seconds, LONGEST_ATTEMPT_SECONDS)

    async def send_notes(self) -> None:
        while await self._note_is_due.wait():
            while not self._may_send.take():
                await asyncio.sleep(1 / NOTES_PER_SECOND)
            self._note_is_due.clear()
            note, self._asks = self._cipher.seal(self._candidates(), asks=self._asks), False
            await self._uplink.pay(len(note.pack()) + NOTE_OVERHEAD_BYTES)
            with suppress(FacewireError):  # the next attempt finds the server again
                await self._signalling.send(self._member, note)

    def _silence(self) -> float:
        return monotonic() - self._routes.silent_from

    def _candidates(self) -> list[CandidateAddress]:
        """Hosts come last, since a machine may have more of them than a note holds."""
        ours = self._routes.sockets.candidates(outside_addresses())
        ours.sort(key=lambda each: each.type == "host")
        return [CandidateAddress(each.type, each.host, each.port) for each in ours]

    async def _attempt_for(self, seconds: float, heard: float) -> None:
        """Ends early when the other end is heard again, or this machine gains an address."""
        began, addresses = monotonic(), outside_addresses()
        attempt = asyncio.create_task(self._attempt(addresses))
        try:
            while self._routes.last_heard == heard and monotonic() < began + seconds:
                await asyncio.sleep(SEARCH_SECONDS)
                may_end = not addresses or monotonic() > began + SHORTEST_ATTEMPT_SECONDS
                if may_end and not set(outside_addresses()) <= set(addresses):
                    break
        finally:
            attempt.cancel()
            await asyncio.wait([attempt])
        if not attempt.cancelled():
            attempt.result()

    async def _attempt(self, addresses: list[str]) -> None:
        """Nothing is gathered until the room has answered, so a blackout costs a few packets."""
        if not addresses:
            return
        routes, signalling = self._routes, self._signalling
        patience = REPLY_SECONDS + 2 * routes.rtt
        await routes.add_addresses(addresses)
        try:
            await signalling.recover(addresses, patience, self._uplink)
            await routes.sockets.test_relays(addresses, patience)
            if not routes.sockets.relays:
                self._gatherer.asked = await signalling.renew(self._gatherer.asked, self._uplink)
        except FacewireError:
            return
        # A server that does not answer must not hold back the candidates that we have.
        early = asyncio.get_running_loop().call_later(2 * REPLY_SECONDS + patience, self._ask)
        try:
            await routes.gather_again(addresses)
        finally:
            early.cancel()
        self._ask()

    def _ask(self) -> None:
        self._asks = True
        self._note_is_due.set()
