"""What a room needs of the call that it brings people to."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

from facewire.transport.peer import Peer
from facewire.transport.wire import Uplink
from protocol.control import Hello
from protocol.signalling.ice_servers import IceServer


class Roles(NamedTuple):
    sends: bool
    receives: bool

    def fit(self, other: "Roles") -> bool:
        """Whether anything could flow between the two."""
        return (self.sends and other.receives) or (self.receives and other.sends)


class RoomMember(Protocol):
    @property
    def roles(self) -> Roles: ...

    @property
    def uplink(self) -> Uplink: ...

    @property
    def hello(self) -> Hello | None:
        """To send with the description. With None, hellos go on the control channel."""

    def announce(self, invitation: str) -> None:
        """The room is open."""

    def new_peer(self, addresses: list[str], offered: Sequence[IceServer] = ()) -> Peer:
        """`offered` are the STUN and TURN servers that the room's server names."""

    def admit(self, peer: Peer, theirs: Roles) -> None:
        """Raises if the call cannot carry one more."""

    async def run_call(self, peer: Peer) -> None:
        """Returns when the call with this peer is over, and raises if it broke."""


class RoomHost(RoomMember, Protocol):
    """A member that opens a group's room."""

    def announce_link(self, link: str) -> None:
        """After `announce`, if the room's server has a gateway for browsers."""
