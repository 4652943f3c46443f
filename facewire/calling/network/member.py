"""This end as a room's member. It gives each newcomer a transport, and adds them to the session."""

import asyncio
import logging
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import count

from facewire.calling.network.driver import SessionDriver
from facewire.calling.network.storage import CallStorage
from facewire.calling.plan import Plan
from facewire.files.outputs import write_atomically
from facewire.transport.addresses import is_loopback
from facewire.transport.link_model import LinkModel
from facewire.transport.peer import Peer
from facewire.transport.rooms.member import Roles
from facewire.transport.scheduler import Changes
from facewire.transport.signalling_meter import CURRENT_METER
from facewire.transport.wire import Uplink, Wire
from protocol.control import Hello
from protocol.messages import ProtocolError, unpack
from protocol.session.inputs import Drop, ParticipantId
from protocol.session.outputs import Left, SessionOutput
from protocol.session.session import Session
from protocol.signalling.ice_servers import IceServer
from shared.errors import FacewireError

log = logging.getLogger("facewire")


class CallMember:
    """A `RoomHost`. Make it on the network thread, before the task that enters the room."""

    def __init__(
        self,
        plan: Plan,
        session: Session,
        storage: CallStorage,
        deliver: Callable[[SessionOutput], None],
    ) -> None:
        self._plan, self._deliver = plan, deliver
        self.roles, self.hello = Roles(plan.sends, plan.receives), session.hello
        self.uplink = Uplink(plan.options.bitrate, LinkModel(plan.link) if plan.link else None)
        CURRENT_METER.set(self.uplink.signalling)
        loop = asyncio.get_running_loop()
        self.driver = SessionDriver(session, loop, storage, self._on_output, self.fail)
        self._ids: dict[Peer, ParticipantId] = {}
        self._next_id = count(1)
        self._leaving: dict[ParticipantId, asyncio.Future[Left]] = {}
        self.changes = Changes()
        self.has_connected = False
        self.failure: Exception | None = None

    @property
    def is_alone(self) -> bool:
        """Whether every connection that opened has closed again."""
        return not self._leaving

    def fail(self, error: Exception) -> None:
        """A fault of this end's own, which ends the call with everyone."""
        self.failure = self.failure or error
        self.changes.notify()

    def announce(self, invitation: str) -> None:
        plan = self._plan
        if plan.invite_file:
            write_atomically(plan.invite_file, f"{invitation}\n".encode())
        if plan.invitation:
            return
        if plan.servers and is_loopback(plan.servers[0].host):
            log.warning(
                "This invitation names a loopback address, so it works on this machine only."
            )
        if plan.options.on_invite:
            plan.options.on_invite(invitation)

    def announce_link(self, link: str) -> None:
        if self._plan.options.on_link:
            self._plan.options.on_link(link)

    def new_peer(self, addresses: list[str], offered: Sequence[IceServer] = ()) -> Peer:
        """Servers that the user named take the place of those of their kind that a room offers."""
        own = self._plan.ice_servers
        offered = [each for each in offered if all(each.relays != ours.relays for ours in own)]
        peer = Peer(addresses, Wire(self.uplink), [*own, *offered])
        self._ids[peer] = participant = next(self._next_id)
        self.driver.add(participant, peer)
        peer.changes.listeners.append(lambda: self._forget_if_closed(peer))
        return peer

    def admit(self, peer: Peer, theirs: Roles) -> None:
        hello = None
        with suppress(ProtocolError):  # the session tells of that
            hello = unpack(peer.hello, [Hello]) if peer.hello else None
        self.driver.reserve(self._ids[peer], they_receive=theirs.receives, theirs=hello)

    async def run_call(self, peer: Peer) -> None:
        participant, self.has_connected = self._ids[peer], True
        leaving = self._leaving[participant] = asyncio.get_running_loop().create_future()
        self.driver.connect(participant, peer.hello, peer.member)
        self.changes.notify()
        try:
            left = await leaving
        except asyncio.CancelledError:
            self.driver.submit(Drop(participant), at_once=True)
            raise
        if left.fault:
            raise FacewireError(left.fault)

    def _on_output(self, output: SessionOutput) -> None:
        self._deliver(output)
        if isinstance(output, Left) and not (leaving := self._leaving[output.participant]).done():
            leaving.set_result(output)

    def _forget_if_closed(self, peer: Peer) -> None:
        if peer.has_closed and (participant := self._ids.pop(peer, None)):
            self.driver.remove(participant)
            self._leaving.pop(participant, None)
            self.changes.notify()
