"""Two real sessions and their drivers, joined by a modelled link."""

from collections.abc import Callable
from dataclasses import dataclass
from random import Random

from facewire.calling.network.driver import SessionDriver
from facewire.calling.network.storage import CallStorage
from facewire.simulation.event_queue import EventQueue
from facewire.simulation.set_up import SimulatedSetUp
from facewire.simulation.transport import SimulatedTransport
from facewire.transport.link_model import Link, LinkModel
from facewire.transport.wire import Uplink, Wire
from protocol.session.config import SessionConfig
from protocol.session.negotiation import uses_rtp
from protocol.session.outputs import SessionOutput
from protocol.session.session import Session

PEER = 1
"""What each session calls the other end."""


@dataclass(frozen=True)
class SimulatedEnd:
    config: SessionConfig
    link: Link
    """That what it sends crosses."""
    deliver: Callable[[SessionOutput], None]
    storage: CallStorage | None = None


class SimulatedNetwork:
    """Set-up begins at once, and goes on as `loop` is run."""

    def __init__(
        self, loop: EventQueue, opener: SimulatedEnd, guest: SimulatedEnd, seed: int
    ) -> None:
        random, ends = Random(seed), (opener, guest)
        self.links = [LinkModel(end.link, random.getrandbits(32)) for end in ends]
        self.transports = [
            SimulatedTransport(loop, Wire(Uplink(end.config.cap, link, loop)), random)
            for end, link in zip(ends, self.links, strict=True)
        ]
        self.drivers = [
            SessionDriver(Session(end.config), loop, end.storage, end.deliver) for end in ends
        ]
        for number, (driver, transport) in enumerate(
            zip(self.drivers, self.transports, strict=True)
        ):
            transport.other = self.transports[1 - number]
            driver.add(PEER, transport)
            driver.reserve(PEER, they_receive=ends[1 - number].config.hello.receives)
        hellos = [end.config.hello for end in ends]
        SimulatedSetUp(
            loop,
            self.transports,
            lambda end: self.drivers[end].connect(PEER, hellos[1 - end].pack()),
            uses_rtp=uses_rtp(*hellos),
        )
