"""Members of a room who are not facewire's own call."""

import asyncio

from facewire.transport.peer import Peer
from facewire.transport.rooms import group, pair
from facewire.transport.rooms.member import Roles
from facewire.transport.wire import Uplink, Wire
from protocol.signalling.invitation import InvitationCode, parse_invitation


class Guest:
    """A room's member that does `act` with each peer."""

    roles = Roles(sends=True, receives=True)

    def __init__(self, act=None, hello=None, uplink=None):
        self.hello, self.uplink = hello, uplink or Uplink()
        self._act, self.invitation = act, asyncio.Queue()
        self.peers, self.held, self.leave = [], [], asyncio.Event()

    def announce(self, invitation):
        self.invitation.put_nowait(invitation)

    def new_peer(self, addresses, offered=()):
        self.peers.append(Peer(addresses, Wire(self.uplink)))
        return self.peers[-1]

    def admit(self, peer, theirs):
        pass

    async def run_call(self, peer):
        self.held.append(peer)
        if self._act:
            await self._act(peer)
        while not (self._act or self.leave.is_set() or peer.has_ended):
            await asyncio.sleep(0.02)


async def visit(text, act=None, guest=None):
    invitation = parse_invitation(text)
    rooms = group if isinstance(invitation, InvitationCode) else pair
    await rooms.join(invitation, guest or Guest(act))


def mistyped(invitation, place):
    return f"{invitation[:place]}{(int(invitation[place]) + 1) % 10}{invitation[place + 1 :]}"


async def until(condition):
    async with asyncio.timeout(40):
        while not condition():
            await asyncio.sleep(0.02)
