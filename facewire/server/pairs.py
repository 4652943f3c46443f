"""Two-person rooms (signalling version 1): a host and one guest, on one server."""

from dataclasses import dataclass, field

from facewire.server.client import Client, RefusalError
from protocol.signalling.messages import (
    JoinRoom,
    MemberLeft,
    OpenRoom,
    RoomEntered,
    SessionDescription,
)
from shared.clock import monotonic

MESSAGES_PER_GUEST = 8


@dataclass
class _PairRoom:
    host: Client
    guest: Client | None = None
    messages_left: int = MESSAGES_PER_GUEST
    used: float = field(default_factory=monotonic)


class PairRooms:
    def __init__(self) -> None:
        self._rooms: dict[bytes, _PairRoom] = {}

    def __len__(self) -> int:
        return len(self._rooms)

    def expire(self, unused_since: float) -> None:
        for room in self._rooms.values():
            if room.used < unused_since and room.guest is None:
                room.host.dismiss("expired")

    async def attend(self, member: Client, request: OpenRoom | JoinRoom) -> None:
        hosting, room = isinstance(request, OpenRoom), self._rooms.get(request.room)
        if room is None and not hosting:
            raise RefusalError("no-room")
        if room and (hosting or room.guest):
            raise RefusalError("taken" if hosting else "full")
        room = self._rooms.setdefault(request.room, _PairRoom(member))
        if not hosting:
            room.guest, room.messages_left, room.used = member, MESSAGES_PER_GUEST, monotonic()
        try:
            member.tell(RoomEntered())
            async for message in member.messages():
                room.messages_left -= 1
                if room.messages_left < 0:
                    raise RefusalError("malformed")
                other = room.guest if hosting else room.host
                if other and isinstance(message, SessionDescription):
                    other.tell(message)
        finally:
            other, room.guest = room.guest if hosting else room.host, None
            if hosting:
                del self._rooms[request.room]
            if other:
                other.tell(MemberLeft())
