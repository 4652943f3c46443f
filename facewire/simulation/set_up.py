"""A model of the ICE, DTLS and SCTP handshakes: flights of datagrams, each answering the last."""

from collections.abc import Callable, Sequence
from functools import partial

from facewire.simulation.event_queue import EventQueue
from facewire.simulation.transport import SimulatedTransport

FLIGHTS = (
    (116,),  # ICE checks
    (92, 120),
    (92, 1228, 366),  # DTLS: ClientHello
    (1227, 725),  # ServerHello to Finished
    (605,),
    (100, 94),  # SCTP: INIT
    (94, 122),
    (122, 90),
    (90, 66),
    (66,),
)
"""Bytes of each datagram, as aiortc sends them. The room's opener sends the first flight."""
DESCRIPTION_BYTES = 560
FIRST_RETRY_SECONDS = 1.0


class SimulatedSetUp:
    """The room's TCP is charged to the cap and crosses no link, as in a call with --link."""

    def __init__(
        self,
        loop: EventQueue,
        ends: Sequence[SimulatedTransport],
        on_open: Callable[[int], None],
    ) -> None:
        """`on_open` gets the number of each end whose channels open."""
        self._loop, self._ends, self._on_open = loop, ends, on_open
        self._arrived: list[set[int]] = [set() for _ in FLIGHTS]
        for end in ends:
            end.wire.charge(DESCRIPTION_BYTES + 1700)
        self._send(0, FIRST_RETRY_SECONDS)

    def _has_arrived(self, flight: int) -> bool:
        return len(self._arrived[flight]) == len(FLIGHTS[flight])

    def _send(self, flight: int, timeout: float) -> None:
        """Again and again, until the answer begins to come."""
        is_last = flight == len(FLIGHTS) - 1
        if self._has_arrived(flight) and (is_last or self._arrived[flight + 1]):
            return
        for number, size in enumerate(FLIGHTS[flight]):
            self._ends[flight % 2].transmit(size, partial(self._receive, flight, number))
        self._loop.call_later(timeout, partial(self._send, flight, 2 * timeout))

    def _receive(self, flight: int, number: int) -> None:
        was_whole = self._has_arrived(flight)
        self._arrived[flight].add(number)
        if was_whole or not self._has_arrived(flight):
            return
        if flight + 1 < len(FLIGHTS):
            self._send(flight + 1, FIRST_RETRY_SECONDS)
        if flight + 2 >= len(FLIGHTS):
            self._on_open((flight + 1) % 2)
