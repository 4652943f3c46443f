"""Every use of aioice's private parts. pyproject.toml bounds its version."""

import asyncio
from collections.abc import Callable
from functools import partial
from typing import Any

from aioice import Candidate, ice, stun
from aiortc import RTCPeerConnection

from facewire.transport import tls
from facewire.transport.aiortc_internals import ice_of
from facewire.transport.ice.gathering import CandidateGatherer
from facewire.transport.wire import Wire
from protocol.signalling.ice_servers import IceServer
from shared.clock import monotonic

UDP_HEADER_BYTES = 8
TCP_HEADER_BYTES = 32
IPV4_HEADER_BYTES = 20
IPV6_HEADER_BYTES = 40
RELAY_HEADER_BYTES = 4
TLS_HEADER_BYTES = 22
ALLOCATION_BYTES = 700
"""Asking for a relay and its channels, which passes none of our sockets."""
PERMISSION_SECONDS = 240
"""A relay forgets a peer after 300 s (RFC 8656), and aioice reminds it only after 500."""
CHECK_SECONDS = 8.0
"""How long the answer to a STUN check is awaited."""

Route = Any
"""One of our sockets with one of the other end's addresses."""


class Routes:
    """The sockets of a connection, and which of them it uses.

    aioice never offers loopback, counts neither STUN nor headers, and cannot move a call. Its
    consent checks wait half a second for an answer, and so end any call over a satellite.
    """

    def __init__(
        self,
        connection: RTCPeerConnection,
        addresses: list[str],
        wire: Wire,
        gatherer: CandidateGatherer,
    ) -> None:
        self._ice, self._wire, self._gatherer = ice_of(connection), wire, gatherer
        self._gather = self._ice.get_component_candidates
        self._ice.get_component_candidates = lambda **_: self._all_candidates(addresses)
        self._ice.query_consent = partial(asyncio.sleep, 0)
        self.last_heard = monotonic()
        """When a datagram last came on the route in use, or that route last answered a check."""
        self._count_datagram = self._ice.pair_data_received
        self._ice.pair_data_received = self._on_datagram

    @property
    def in_use(self) -> Route | None:
        return self._ice._nominated.get(1)

    @property
    def is_relayed(self) -> bool:
        ends = (route.local_candidate, route.remote_candidate) if (route := self.in_use) else ()
        return any(each.type == "relay" for each in ends)

    def from_addresses(self, addresses: list[str]) -> list[Route]:
        routes = dict.fromkeys([*self._ice._nominated.values(), *self._ice._check_list])
        return [
            route
            for route in routes
            if route.local_addr[0] in addresses or route.local_candidate.type == "relay"
        ]

    def use(self, route: Route) -> None:
        """It has just answered a check."""
        self._ice._nominated[1], self.last_heard = route, monotonic()
        self._wire.changes.notify()

    async def add_addresses(self, addresses: list[str]) -> None:
        bound = {socket.local_candidate.host for socket in self._ice._protocols}
        if new := [address for address in addresses if address not in bound]:
            await self._bind(new)
            for candidate in self._ice._remote_candidates:
                self._ice._pair_remote_candidate(candidate)

    def check(self, route: Route, on_answer: Callable[[Route], None]) -> None:
        """Send one STUN request. Only an answer that is signed by the other end counts."""
        request = self._ice.build_request(route, nominate=False)
        request.add_message_integrity(key := self._ice.remote_password.encode())
        awaited = route.protocol.transactions
        forget = partial(awaited.pop, request.transaction_id, None)

        class StunAnswer:
            @staticmethod
            def response_received(message: stun.Message, address: object) -> None:
                fits = message.message_class == stun.Class.RESPONSE and address == route.remote_addr
                if fits and message.check_message_integrity(key):
                    forget()
                    on_answer(route)

        awaited[request.transaction_id] = StunAnswer
        asyncio.get_running_loop().call_later(CHECK_SECONDS, forget)
        route.protocol.send_stun(request, route.remote_addr)

    def _on_datagram(self, socket: Any, address: object, size: int) -> None:
        self._count_datagram(socket, address, size)
        if (route := self.in_use) and route.protocol is socket and route.remote_addr == address:
            self.last_heard = monotonic()

    async def _all_candidates(self, addresses: list[str]) -> list[Candidate]:
        """aioice itself asks one server of each kind, and does not say how that went."""
        candidates = await self._bind(addresses)
        ipv4 = [each for each in self._ice._protocols if ":" not in each.local_candidate.host]

        async def reflect(server: IceServer) -> None:
            where = server.host, server.port
            asking = [asyncio.create_task(ice.server_reflexive_candidate(s, where)) for s in ipv4]
            try:
                candidates.append((await next(asyncio.as_completed(asking)))[0])
            finally:
                for task in asking:
                    task.cancel()
                await asyncio.gather(*asking, return_exceptions=True)

        async def relay(server: IceServer) -> None:
            self._wire.charge(ALLOCATION_BYTES)
            socket: Any
            # aioice declares a bool, and hands it to asyncio as it is.
            context: Any = tls.client_context() if server.scheme == "turns" else False
            candidate, socket = await ice.relayed_candidate(
                component=1,
                hide_related_address=True,
                protocol_factory=lambda: ice.StunProtocol(self._ice),
                turn_server=(server.host, server.port),
                turn_username=server.username,
                turn_password=server.password,
                turn_ssl=context,
                turn_transport=server.transport or "udp",
            )
            client = socket.transport._TurnTransport__inner_protocol
            client.channel_refresh_time = PERMISSION_SECONDS
            socket.transport.is_closing = client.transport.is_closing
            headers = (
                _ip_header(client.transport.get_extra_info("sockname")[0]) + RELAY_HEADER_BYTES
            )
            if server.transport == "tcp":
                headers += TCP_HEADER_BYTES + TLS_HEADER_BYTES * (server.scheme == "turns")
                _pass_through(socket, self._wire, headers, acknowledges=True)
            else:
                _pass_through(socket, self._wire, headers + UDP_HEADER_BYTES)
            self._ice._protocols.append(socket)
            candidates.append(candidate)

        await self._gatherer.gather(reflect, relay)
        self._gatherer.bytes_in = self._wire.bytes_in
        return candidates

    async def _bind(self, addresses: list[str]) -> list[Candidate]:
        before = len(self._ice._protocols)
        candidates: list[Candidate] = await self._gather(component=1, addresses=addresses)
        for socket in self._ice._protocols[before:]:
            _pass_through(
                socket, self._wire, _ip_header(socket.local_candidate.host) + UDP_HEADER_BYTES
            )
        return candidates


def _ip_header(address: str) -> int:
    return IPV6_HEADER_BYTES if ":" in address else IPV4_HEADER_BYTES


def _pass_through(socket: Any, wire: Wire, headers: int, *, acknowledges: bool = False) -> None:
    transport, send, receive = socket.transport, socket.transport.sendto, socket.datagram_received

    def send_if_open(data: bytes, address: object) -> None:
        if not transport.is_closing():
            send(data, address)

    def counted_send(data: bytes, address: object) -> None:
        wire.send(len(data) + headers, partial(send_if_open, data, address))

    def counted_receive(data: bytes, address: object) -> None:
        wire.bytes_in += len(data) + headers
        if acknowledges:  # TCP may answer each segment with one of its own
            wire.send(headers, lambda: None)
        receive(data, address)

    transport.sendto, socket.datagram_received = counted_send, counted_receive
