"""Group rooms (signalling version 2). The server relays members' notes, which it cannot read.

No server owns a room. It exists wherever it has members, so there is no state to lose.
"""

import asyncio
from collections.abc import Awaitable, Callable
from dataclasses import asdict, dataclass, field
from functools import partial

from facewire.server.client import Client, RefusalError
from facewire.server.cluster import Cluster, ClusterMessage
from facewire.server.limits import MOST_ROOM_MEMBERS, NOTE_BURST, NOTES_PER_SECOND, TokenBucket
from protocol.signalling.messages import (
    MEMBER_BYTES,
    TOKEN_BYTES,
    IceServerGrant,
    JoinRoom,
    MemberArrived,
    MemberLeft,
    OpenRoom,
    RelayedNote,
    RoomEntered,
    member_of,
)
from shared.clock import monotonic

MOST_NOTE_BYTES = 8000
"""So that it still fits a message when it is passed on."""
NOTE_HEADER_BYTES = 200
"""Estimated overhead of relaying one note."""
CONNECTION_BYTES = 500
"""Estimated cost of one member's entry."""
Throttle = Callable[[int], Awaitable[None]]
"""Waits until this many bytes fit the bit-rate cap that an embedded server shares with its host."""


@dataclass
class _GroupRoom:
    members: dict[bytes, Client] = field(default_factory=dict)
    used: float = field(default_factory=monotonic)
    reentering: set[Client] = field(default_factory=set)
    """Those whom we disconnected so that they enter again. They have not left their call."""


class GroupRooms:
    def __init__(
        self,
        cluster: Cluster,
        grant_ice_servers: Callable[[], IceServerGrant],
        throttle: Throttle | None,
        gateway: str,
    ) -> None:
        self._cluster, self._throttle = cluster, throttle
        self._grant_ice_servers, self._gateway = grant_ice_servers, gateway
        self._rooms: dict[bytes, _GroupRoom] = {}
        self.closing = False
        """Once true, members whom we drop have not left their call."""
        cluster.on_reconnect = self._rejoin_after_outage

    def __len__(self) -> int:
        return len(self._rooms)

    def __contains__(self, name: bytes) -> bool:
        return name in self._rooms

    def expire(self, unused_since: float) -> None:
        for room in self._rooms.values():
            for client in room.members.values() if room.used < unused_since else ():
                client.dismiss("expired")

    async def attend(self, client: Client, request: OpenRoom | JoinRoom) -> None:
        name, member = request.room, member_of(request.token)
        if len(request.token) != TOKEN_BYTES:
            raise RefusalError("malformed")
        if not (isinstance(request, OpenRoom) and request.again):
            exists = name in self._rooms or await self._cluster.has(name)
            if isinstance(request, OpenRoom) and (exists or name in self._rooms):
                raise RefusalError("taken")
            if isinstance(request, JoinRoom) and not exists:
                raise RefusalError("busy" if exists is None else "no-room")
        room = self._rooms.setdefault(name, _GroupRoom())
        if earlier := room.members.get(member):  # from before its address changed
            earlier.dismiss("taken")
        elif len(room.members) >= MOST_ROOM_MEMBERS:
            raise RefusalError("full")
        room.members[member] = client
        try:
            if self._throttle and len(room.members) > 2:
                await self._throttle(CONNECTION_BYTES + NOTE_HEADER_BYTES * len(room.members))
            client.tell(RoomEntered(**asdict(self._grant_ice_servers()), gateway=self._gateway))
            await self._cluster.follow(name, partial(self._deliver_remote, name))
            await self._publish(name, ClusterMessage("arrived", member))
            await self._relay_notes(name, room, member, client)
        finally:
            has_left = client not in room.reentering
            room.reentering.discard(client)
            if room.members.get(member) is client:
                del room.members[member]
                if not room.members:
                    del self._rooms[name]
                    await self._cluster.forget(name)
                if has_left and not self.closing:
                    await self._publish(name, ClusterMessage("left", member))

    async def _rejoin_after_outage(self) -> None:
        """Members who entered at different servers during an outage have had no handshake.

        Only a newcomer answers handshake challenges, so this server's members are made to
        reconnect. If two servers were both cut off, the later to return finds the other.
        """

        async def rejoin(name: bytes, room: _GroupRoom) -> None:
            if await self._cluster.has(name) is not False and self._cluster.is_whole:
                room.reentering.update(room.members.values())
                for client in room.members.values():
                    client.disconnect()

        await asyncio.gather(*(rejoin(name, room) for name, room in self._rooms.items()))

    async def _relay_notes(
        self, name: bytes, room: _GroupRoom, member: bytes, client: Client
    ) -> None:
        bucket = TokenBucket(NOTE_BURST, NOTES_PER_SECOND)
        async for message in client.messages():
            if not bucket.take():
                raise RefusalError("too-fast")
            if isinstance(message, RelayedNote):
                if len(message.member) != MEMBER_BYTES or len(message.data) > MOST_NOTE_BYTES:
                    raise RefusalError("malformed")
                # The host, who is the first member, counts its own notes against the cap.
                host = next(iter(room.members), None)
                if self._throttle and host not in (member, message.member):
                    await self._throttle(len(message.data) + NOTE_HEADER_BYTES)
                await self._publish(
                    name, ClusterMessage("note", member, message.member, message.data)
                )

    async def _publish(self, name: bytes, message: ClusterMessage) -> None:
        self._deliver(name, message)
        await self._cluster.publish(name, message)

    def _deliver_remote(self, name: bytes, message: ClusterMessage) -> None:
        room = self._rooms.get(name)
        if room and message.event == "arrived" and (earlier := room.members.get(message.by)):
            # Its address changed, and it entered at another server. It has not left its call.
            room.reentering.add(earlier)
            earlier.dismiss("taken")
        self._deliver(name, message)

    def _deliver(self, name: bytes, message: ClusterMessage) -> None:
        if (room := self._rooms.get(name)) is None:
            return
        room.used = monotonic()
        for member, client in room.members.items():
            if message.event == "note" and member == message.to:
                client.tell(RelayedNote(message.by, message.data))
            elif message.event == "arrived" and member != message.by:
                client.tell(MemberArrived(**asdict(self._grant_ice_servers()), member=message.by))
            elif message.event == "left" and member != message.by:
                client.tell(MemberLeft(message.by))
