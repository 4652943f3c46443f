"""Members of a room who are not facewire's own call."""

import asyncio

from facewire.link.peer import Peer
from facewire.link.rooms import group, pair
from facewire.link.rooms.party import Roles
from facewire.link.wire import Uplink
from protocol.rooms.invitation import Code, parse_invitation


class Guest:
    """A party that does `act` with each peer."""

    roles = Roles(sends=True, receives=True)
    uplink = Uplink()

    def __init__(self, act=None):
        self._act, self.invitation = act, asyncio.Queue()
        self.peers, self.held, self.leave = [], [], asyncio.Event()

    def announce(self, invitation):
        self.invitation.put_nowait(invitation)

    def new_peer(self, addresses, lent=()):
        self.peers.append(Peer(addresses))
        return self.peers[-1]

    def make_room(self, peer, theirs):
        pass

    async def hold(self, peer, theirs, room_says):
        self.held.append(peer)
        if self._act:
            await self._act(peer)
        while not (self._act or self.leave.is_set() or peer.has_ended):
            await asyncio.sleep(0.02)


async def visit(text, act=None, guest=None):
    invitation = parse_invitation(text)
    rooms = group if isinstance(invitation, Code) else pair
    await rooms.join(invitation, guest or Guest(act))


def mistyped(invitation, place):
    return f"{invitation[:place]}{(int(invitation[place]) + 1) % 10}{invitation[place + 1 :]}"


async def until(condition):
    async with asyncio.timeout(40):
        while not condition():
            await asyncio.sleep(0.02)
