"""A model of a call's set-up: flights of packets, each answering the last.

The opener's process has the room's server. The sizes are those of `benchmarks.thin.set_up --trace`.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

from facewire.simulation.event_queue import EventQueue
from facewire.simulation.transport import SimulatedTransport
from facewire.transport.peer import DTLS_PATIENCE, MOST_PATIENCE_SECONDS
from facewire.transport.rooms.set_up import THIN_SECONDS, seems_thin, signalling_round_trip


class Flight(NamedTuple):
    """Bytes of each packet. The guest sends the first flight."""

    udp: tuple[int, ...] = ()
    tcp: tuple[int, ...] = ()


ROOM_AND_ICE = (
    Flight(tcp=(60,)),  # SYN
    Flight(tcp=(60,)),
    Flight(tcp=(52, 294)),  # the WebSocket's request, with the join
    Flight(tcp=(52, 194, 68, 155)),  # its response, `entered` and the challenge
    Flight(tcp=(52, 52, 52, 457)),  # the offer
    Flight((116,), (405,)),  # an ICE check, and the answer
    Flight((92, 120), (52,)),
)
CLASSICAL_DTLS = Flight((92, 279)), Flight((795,)), Flight((533,))
"""ClientHello; ServerHello to Finished; the client's Certificate to Finished."""
POST_QUANTUM_DTLS = Flight((92, 1228, 366)), Flight((1227, 652)), Flight((533,))
ICE_CHECK_BYTES = 105
"""The mean of a check and its answer, which give the first RTT."""
DTLS_ACK_BYTES = 100
SCTP = tuple(map(Flight, ((DTLS_ACK_BYTES, 94), (94, 122), (122, 90), (90, 66), (66,))))


class SimulatedSetUp:
    def __init__(
        self,
        loop: EventQueue,
        ends: Sequence[SimulatedTransport],
        on_open: Callable[[int], None],
        *,
        uses_rtp: bool = False,
    ) -> None:
        """`ends` are the opener's and the guest's. `on_open` gets each one's number as it opens."""
        self._loop, self._ends, self._on_open, self._uses_rtp = loop, ends, on_open, uses_rtp
        uplinks = [end.wire.uplink for end in ends]
        round_trip = sum(map(signalling_round_trip, uplinks))
        links = [each.link.link for each in uplinks if each.link]
        for end in ends:
            end.rtt = sum(link.delay + 8 * ICE_CHECK_BYTES / link.rate for link in links)
        self._patience = min(DTLS_PATIENCE * round_trip, MOST_PATIENCE_SECONDS)
        is_thin = round_trip > THIN_SECONDS or any(map(seems_thin, uplinks))
        dtls = CLASSICAL_DTLS if is_thin else POST_QUANTUM_DTLS
        self._flights = (*ROOM_AND_ICE, *dtls, *(() if uses_rtp else SCTP))
        self._arrived: list[set[int]] = [set() for _ in self._flights]
        self._send(0)

    def _has_arrived(self, flight: int) -> bool:
        return len(self._arrived[flight]) == sum(map(len, self._flights[flight]))

    def _send(self, flight: int, age: float = 0.0) -> None:
        """Until the answer begins to come: again after 1, 3, 7... s, as OpenSSL does."""
        is_last = flight == len(self._flights) - 1
        if self._has_arrived(flight) and (is_last or self._arrived[flight + 1]):
            return
        (udp, tcp), end = self._flights[flight], self._ends[1 - flight % 2]
        if not 0 < age < self._patience:
            for number, size in enumerate((*udp, *tcp)):
                transmit = end.transmit if number < len(udp) else partial(self._by_tcp, end)
                transmit(size, partial(self._receive, flight, number))
        self._loop.call_later(age + 1, partial(self._send, flight, 2 * age + 1))

    def _by_tcp(self, end: SimulatedTransport, size: int, on_arrival: Callable[[], None]) -> None:
        def arrive() -> None:
            end.other.wire.signalling_in += size
            on_arrival()

        end.wire.signalling_out += size
        end.wire.charge(size)
        link, now = end.wire.uplink.link, self._loop.time()
        if (arrival := link.arrival(now, size) if link else now) is not None:
            self._loop.call_at(arrival, arrive)

    def _receive(self, flight: int, number: int) -> None:
        was_whole, receiver = self._has_arrived(flight), flight % 2
        self._arrived[flight].add(number)
        if was_whole or not self._has_arrived(flight):
            return
        if flight + 1 < len(self._flights):
            self._send(flight + 1)
        elif self._uses_rtp:
            self._ends[receiver].transmit(DTLS_ACK_BYTES, lambda: None)
        if flight + 2 >= len(self._flights):
            self._on_open(receiver)
