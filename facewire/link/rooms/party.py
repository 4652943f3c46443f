"""What a room needs of the call that it brings people to."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

from facewire.link.peer import Peer
from facewire.link.wire import Uplink
from protocol.rooms.ice_servers import IceServer

RoomSays = Callable[[], bool | None]
"""True once the other end has left the room, False while its server is gone, and else None."""


class Roles(NamedTuple):
    sends: bool
    receives: bool

    def suit(self, other: "Roles") -> bool:
        return (self.sends and other.receives) or (self.receives and other.sends)


class Party(Protocol):
    @property
    def roles(self) -> Roles: ...

    @property
    def uplink(self) -> Uplink: ...

    def announce(self, invitation: str) -> None:
        """The room is open."""

    def new_peer(self, addresses: list[str], lent: Sequence[IceServer] = ()) -> Peer: ...

    def make_room(self, peer: Peer, theirs: Roles) -> None:
        """Raises if the call cannot carry one more."""

    async def hold(self, peer: Peer, theirs: Roles, room_says: RoomSays) -> None:
        """Returns when this one's call is over, and raises if it broke."""
