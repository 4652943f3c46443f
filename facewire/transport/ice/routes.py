"""A connection's candidate pairs. Uses aioice's private parts, so its version is bounded."""

import asyncio
from collections.abc import Callable, Sequence
from functools import partial
from math import inf
from typing import Any

from aioice import Candidate, ice, stun
from aioice.candidate import candidate_foundation, candidate_priority
from aiortc import RTCPeerConnection

from facewire.transport.aiortc_internals import ice_of
from facewire.transport.ice.gathering import CandidateGatherer
from facewire.transport.ice.sockets import LocalSockets, Socket, is_relay
from facewire.transport.wire import Wire
from protocol.signalling.restart import CandidateAddress
from shared.clock import monotonic

CHECK_SECONDS = 8.0
"""How long the answer to a STUN check is awaited."""
LONGEST_RTT = 2.0
"""Seconds. A check that took longer was probably sent more than once."""
MOST_LEARNED = 8
"""Peer-reflexive candidates that are kept."""

Route = Any
"""One of our sockets with one of the other end's addresses."""


class Routes:
    """The routes of a connection, and which of them it uses.

    aioice cannot move a call, and ends one whose relay closes. Its consent checks wait half a
    second for an answer, and so end any call over a satellite.
    """

    def __init__(
        self,
        connection: RTCPeerConnection,
        addresses: list[str],
        wire: Wire,
        gatherer: CandidateGatherer,
    ) -> None:
        self._ice, self._wire, self._gatherer = ice_of(connection), wire, gatherer
        self.sockets = LocalSockets(self._ice, wire, gatherer)
        self._ice.get_component_candidates = lambda **_: self._first_candidates(addresses)
        self._ice.query_consent = partial(asyncio.sleep, 0)
        self._ice.protocol_lost = lambda _: None
        self.last_heard = monotonic()
        """When a datagram last came on the route in use, or that route last answered a check."""
        self.theirs: Route | None = None
        """The route that the other end last sent data on."""
        self.on_sign_of_life: Callable[[Route, bool], None] = lambda *_: None
        """Gets a route not in use on which something came, and whether that was data."""
        self.checked_at: dict[Route, float] = {}
        self.signalled_at = -inf
        """When the other end last sent new candidates."""
        self._count_datagram = self._ice.pair_data_received
        self._ice.pair_data_received = self._on_datagram
        self._answer_as_aioice = self._ice.check_incoming

    @property
    def silent_from(self) -> float:
        """When the silence begins to count, if nothing more is heard."""
        return self.last_heard + self._wire.quiet_seconds

    @property
    def in_use(self) -> Route | None:
        return self._ice._nominated.get(1)

    @property
    def is_relayed(self) -> bool:
        return self.in_use is not None and is_relayed(self.in_use)

    @property
    def is_controlling(self) -> bool:
        return bool(self._ice.ice_controlling)

    @property
    def rtt(self) -> float:
        """Of the first answered check on the route in use."""
        measured = self.in_use and self.in_use.stats.current_round_trip_time
        return min(float(measured or 0.0), LONGEST_RTT)

    def from_addresses(self, addresses: list[str]) -> list[Route]:
        """The one in use, and then the likeliest first."""
        routes = dict.fromkeys([*self._ice._nominated.values(), *self._ice._check_list])
        return [
            route
            for route in routes
            if route.local_addr[0] in addresses or is_relay(route.protocol)
        ]

    def use(self, route: Route) -> None:
        """It has just answered a check."""
        if route is self.in_use or route in self._ice._check_list:
            self._ice._nominated[1], self.last_heard = route, monotonic()
            self.sockets.lost.discard(route.protocol)
            self._forget(lambda _: False)
            self._wire.changes.notify()

    def take_over_checks(self) -> None:
        """aioice answers a check with up to seven of its own, and may pick another route."""
        if self.in_use:
            self._ice.check_incoming = self._on_check

    async def add_addresses(self, addresses: list[str]) -> None:
        if await self.sockets.bind(addresses):
            self._pair()

    async def gather_again(self, addresses: list[str]) -> None:
        self._forget(lambda _: False)
        try:
            await self.sockets.gather(addresses)
        finally:
            self._pair()

    def replace_remote(self, addresses: Sequence[CandidateAddress]) -> None:
        """Their routes count as never checked, since the other end is now checking them too."""
        kinds = {(each.host, each.port): each.kind for each in reversed(addresses)}
        self._forget(lambda each: each.type != "prflx" and _address(each) not in kinds)
        for address, kind in kinds.items():
            candidate = self._remote(address, kind)
            candidate.type, candidate.priority = kind, candidate_priority(1, kind)
        self._pair()
        for route in self._ice._check_list:
            if route.remote_addr in kinds:
                self.checked_at.pop(route, None)
        self.signalled_at = monotonic()

    def check(self, route: Route, on_answer: Callable[[Route], None]) -> None:
        """Send one STUN request. Only an answer that is signed by the other end counts."""
        request = self._ice.build_request(route, nominate=False)
        request.add_message_integrity(key := self._ice.remote_password.encode())
        awaited, sent_at = route.protocol.transactions, monotonic()
        forget = partial(awaited.pop, request.transaction_id, None)

        class StunAnswer:
            @staticmethod
            def response_received(message: stun.Message, address: object) -> None:
                fits = message.message_class == stun.Class.RESPONSE and address == route.remote_addr
                if fits and message.check_message_integrity(key):
                    forget()
                    if route.stats.current_round_trip_time is None:
                        route.stats.current_round_trip_time = monotonic() - sent_at
                    on_answer(route)

        awaited[request.transaction_id] = StunAnswer
        asyncio.get_running_loop().call_later(CHECK_SECONDS, forget)
        route.protocol.send_stun(request, route.remote_addr)

    def _on_datagram(self, socket: Socket, address: tuple[str, int], size: int) -> None:
        self._count_datagram(socket, address, size)
        if (route := self.in_use) and route.protocol is socket and route.remote_addr == address:
            self.theirs, self.last_heard = route, monotonic()
        elif route and (other := self._find(socket, address)):
            self.theirs = other
            self.on_sign_of_life(other, True)

    def _on_check(self, request: stun.Message, address: tuple[str, int], socket: Socket) -> None:
        """aioice has authenticated it, and answered it."""
        if "USE-CANDIDATE" in request.attributes:
            self._answer_as_aioice(request, address, socket)
            return
        if (route := self._find(socket, address)) is None:
            route = self._add_route(socket, self._remote(address, "prflx"))
            learned = [each for each in self._ice._remote_candidates if each.type == "prflx"]
            oldest = [each for each in learned[:-MOST_LEARNED] if _address(each) != address]
            self._forget(lambda each: each in oldest)
        if route is not self.in_use:
            self.on_sign_of_life(route, False)

    def _find(self, socket: Socket, address: tuple[str, int]) -> Route | None:
        routes = (each for each in self._ice._check_list if each.protocol is socket)
        return next((each for each in routes if each.remote_addr == address), None)

    def _remote(self, address: tuple[str, int], kind: str) -> Candidate:
        known: list[Candidate] = self._ice._remote_candidates
        if not (found := next((each for each in known if _address(each) == address), None)):
            foundation = candidate_foundation(kind, "udp", address[0])
            found = Candidate(foundation, 1, "udp", candidate_priority(1, kind), *address, kind)
            known.append(found)
        return found

    def _add_route(self, socket: Socket, candidate: Candidate) -> Route:
        route = ice.CandidatePair(socket, candidate)
        route.state = route.State.FAILED  # aioice discards a pair that waits for its first check
        self._ice._check_list.append(route)
        self._ice.sort_check_list()
        return route

    def _pair(self) -> None:
        for socket in self._ice._protocols:
            for candidate in self._ice._remote_candidates:
                # A relay must not learn the address behind a browser's mDNS name.
                is_hidden = is_relay(socket) and candidate.host != _address(candidate)[0]
                fits = socket.local_candidate.can_pair_with(candidate) and not is_hidden
                if fits and not self._find(socket, _address(candidate)):
                    self._add_route(socket, candidate)
        self._ice.sort_check_list()

    def _forget(self, is_obsolete: Callable[[Candidate], bool]) -> None:
        """Drops those remote candidates and our lost relays, all but the route in use."""
        agent, in_use = self._ice, self.in_use
        if in_use is None:
            return
        self.sockets.close_lost(keep=in_use.protocol)
        agent._remote_candidates[:] = [
            each
            for each in agent._remote_candidates
            if each is in_use.remote_candidate or not is_obsolete(each)
        ]
        for route in list(agent._check_list):
            is_known = route.remote_candidate in agent._remote_candidates
            if not is_known or route.protocol not in agent._protocols:
                agent._check_list.remove(route)
                self.checked_at.pop(route, None)
                if route.task:
                    route.task.cancel()

    async def _first_candidates(self, addresses: list[str]) -> list[Candidate]:
        await self.sockets.bind(addresses)
        await self.sockets.gather(addresses)
        self._gatherer.bytes_in = self._wire.bytes_in
        return self.sockets.candidates(addresses)


def is_relayed(route: Route) -> bool:
    return "relay" in (route.local_candidate.type, route.remote_candidate.type)


def _address(candidate: Candidate) -> tuple[str, int]:
    return candidate._network_host, candidate.port
