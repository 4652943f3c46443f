"""Real sessions in a full mesh. Each end's connections share one uplink and one downlink."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from random import Random

from facewire.calling.network.driver import SessionDriver
from facewire.simulation.event_queue import EventQueue
from facewire.simulation.network import SimulatedEnd
from facewire.simulation.set_up import SimulatedSetUp
from facewire.simulation.transport import SimulatedTransport
from facewire.transport.link_model import Link, LinkModel
from facewire.transport.wire import Uplink, Wire
from protocol.forwarding import MEMBER_BYTES
from protocol.session.inputs import ParticipantId
from protocol.session.negotiation import uses_rtp
from protocol.session.outputs import Left, SessionOutput
from protocol.session.session import Session


@dataclass
class SimulatedMember:
    number: ParticipantId
    """What all the others' sessions call it."""
    end: SimulatedEnd
    uplink: Uplink
    downlink: LinkModel
    driver: SessionDriver = field(init=False)
    transports: dict[ParticipantId, SimulatedTransport] = field(default_factory=dict)

    @property
    def name(self) -> bytes:
        """In the room."""
        return self.number.to_bytes(MEMBER_BYTES)

    def die(self) -> None:
        """With no bye, and with nothing from the room to say so."""
        for transport in self.transports.values():
            transport.is_closed = True


class SimulatedGroup:
    def __init__(self, loop: EventQueue, seed: int) -> None:
        self._loop, self._random = loop, Random(seed)
        self.members: list[SimulatedMember] = []

    def join(self, end: SimulatedEnd, downlink: Link) -> SimulatedMember:
        """Set-up with each member begins at once. Raises if a cap cannot carry one more."""
        up, down = (LinkModel(each, self._random.getrandbits(32)) for each in (end.link, downlink))
        uplink = Uplink(end.config.cap, up, self._loop)
        newcomer = SimulatedMember(len(self.members) + 1, end, uplink, down)
        deliver: Callable[[SessionOutput], None] = partial(self._deliver, newcomer)
        newcomer.driver = SessionDriver(Session(end.config), self._loop, end.storage, deliver)
        for member in self.members:
            self._connect(member, newcomer)
        self.members.append(newcomer)
        return newcomer

    def _connect(self, *pair: SimulatedMember) -> None:
        hellos = [each.end.config.hello for each in pair]
        transports = [
            SimulatedTransport(self._loop, Wire(each.uplink), self._random, each.downlink)
            for each in pair
        ]
        for side, member in enumerate(pair):
            other, theirs = pair[1 - side].number, hellos[1 - side]
            transports[side].other = transports[1 - side]
            member.transports[other] = transports[side]
            member.driver.add(other, transports[side])
            member.driver.reserve(other, they_receive=theirs.receives, theirs=theirs)

        def opened(side: int) -> None:
            other = pair[1 - side]
            pair[side].driver.connect(other.number, hellos[1 - side].pack(), other.name)

        SimulatedSetUp(self._loop, transports, opened, uses_rtp=uses_rtp(*hellos))

    def _deliver(self, member: SimulatedMember, output: SessionOutput) -> None:
        member.end.deliver(output)
        if isinstance(output, Left):
            self._loop.call_later(0, partial(member.driver.remove, output.participant))
