"""A connection's own sockets and relays, counted at the wire. Uses aioice's private parts."""

import asyncio
from collections.abc import Callable
from functools import partial
from typing import Any

from aioice import Candidate, ice, stun

from facewire.transport import tls
from facewire.transport.ice.gathering import CandidateGatherer
from facewire.transport.wire import Wire
from protocol.signalling.ice_servers import IceServer

UDP_HEADER_BYTES = 8
TCP_HEADER_BYTES = 32
IPV4_HEADER_BYTES = 20
IPV6_HEADER_BYTES = 40
RELAY_HEADER_BYTES = 4
TLS_HEADER_BYTES = 22
ALLOCATION_BYTES = 500
"""Asking for a relay, which passes none of our sockets."""
PERMISSION_SECONDS = 240
"""A relay forgets a peer after 300 s (RFC 8656), and aioice reminds it only after 500."""

Socket = Any
"""aioice's protocol for one local address, or for one relay."""


class LocalSockets:
    """aioice never offers loopback, gathers only once, and counts neither STUN nor headers."""

    def __init__(self, agent: Any, wire: Wire, gatherer: CandidateGatherer) -> None:
        self._ice, self._wire, self._gatherer = agent, wire, gatherer
        self._bind = agent.get_component_candidates
        self._reflexive: dict[Socket, Candidate] = {}
        self.lost: set[Socket] = set()
        """Relays that no longer answer us."""

    @property
    def relays(self) -> list[Socket]:
        return [each for each in self._ice._protocols if is_relay(each) and each not in self.lost]

    def candidates(self, addresses: list[str]) -> list[Candidate]:
        hosts = self._hosts(addresses)
        reflexive = [self._reflexive[each] for each in hosts if each in self._reflexive]
        relayed = [each.local_candidate for each in self.relays]
        return [*(each.local_candidate for each in hosts), *reflexive, *relayed]

    async def bind(self, addresses: list[str]) -> bool:
        """Whether any of them is new."""
        bound = {socket.local_candidate.host for socket in self._hosts(addresses)}
        if not (new := [address for address in addresses if address not in bound]):
            return False
        await self._bind(component=1, addresses=new)
        for socket in self._hosts(new):
            headers = _ip_header(socket.local_candidate.host) + UDP_HEADER_BYTES
            _pass_through(socket, self._wire, headers)
        return True

    async def gather(self, addresses: list[str]) -> None:
        """aioice itself asks one server of each kind, and does not say how that went."""
        ipv4 = [each for each in self._hosts(addresses) if ":" not in each.local_candidate.host]
        has_relay = bool(self.relays)

        async def relay(server: IceServer) -> None:
            if not has_relay:
                await self._allocate(server)

        await self._gatherer.gather(partial(self._reflect, ipv4), relay)

    async def test_relays(self, addresses: list[str], seconds: float) -> None:
        """An allocation belongs to the address that asked for it, and is lost with that."""

        async def test(socket: Socket) -> None:
            client = _turn_client(socket)
            request = stun.Message(stun.Method.REFRESH, stun.Class.REQUEST)
            request.attributes["LIFETIME"] = client.lifetime
            try:
                if client.transport.is_closing() or _bound_address(client) not in addresses:
                    raise ConnectionError
                await asyncio.wait_for(client.request_with_retry(request), seconds)
            except (OSError, stun.TransactionError):
                self.lost.add(socket)
            else:
                self.lost.discard(socket)

        await asyncio.gather(*map(test, filter(is_relay, self._ice._protocols)))

    def close_lost(self, keep: Socket) -> None:
        """Without a word to the server, which would not hear it."""
        for socket in self.lost - {keep}:
            self.lost.remove(socket)
            self._ice._protocols.remove(socket)
            client = _turn_client(socket)
            if client.refresh_task:
                client.refresh_task.cancel()
            if not client.transport.is_closing():
                client.transport.abort()
            socket.transport.close()

    def _hosts(self, addresses: list[str]) -> list[Socket]:
        hosts = (each for each in self._ice._protocols if not is_relay(each))
        return [each for each in hosts if each.local_candidate.host in addresses]

    async def _reflect(self, sockets: list[Socket], server: IceServer) -> None:
        async def ask(socket: Socket) -> None:
            where = server.host, server.port
            self._reflexive[socket], _ = await ice.server_reflexive_candidate(socket, where)

        if not sockets:
            raise ConnectionError
        asking = [asyncio.create_task(ask(socket)) for socket in sockets]
        try:
            await next(asyncio.as_completed(asking))
        finally:
            for task in asking:
                task.cancel()
            await asyncio.gather(*asking, return_exceptions=True)

    async def _allocate(self, server: IceServer) -> None:
        await self._wire.uplink.reserve(ALLOCATION_BYTES)
        self._wire.charge(ALLOCATION_BYTES)
        socket: Socket
        # aioice declares a bool, and hands it to asyncio as it is.
        context: Any = tls.client_context() if server.scheme == "turns" else False
        _, socket = await ice.relayed_candidate(
            component=1,
            hide_related_address=True,
            protocol_factory=lambda: ice.StunProtocol(self._ice),
            turn_server=(server.host, server.port),
            turn_username=server.username,
            turn_password=server.password,
            turn_ssl=context,
            turn_transport=server.transport or "udp",
        )
        client = _turn_client(socket)
        client.channel_refresh_time = PERMISSION_SECONDS
        socket.transport.is_closing = client.transport.is_closing
        headers = _ip_header(_bound_address(client))
        if by_tcp := server.transport == "tcp":
            headers += TCP_HEADER_BYTES + TLS_HEADER_BYTES * (server.scheme == "turns")
        else:
            headers += UDP_HEADER_BYTES
        send = _counted(client.send_stun, client.transport, self._wire, headers)
        client.send_stun = lambda message, address: send(bytes(message), address)
        _pass_through(socket, self._wire, headers + RELAY_HEADER_BYTES, acknowledges=by_tcp)
        self._ice._protocols.append(socket)


def is_relay(socket: Socket) -> bool:
    return bool(socket.local_candidate.type == "relay")


def _turn_client(socket: Socket) -> Any:
    return socket.transport._TurnTransport__inner_protocol


def _bound_address(client: Any) -> str:
    return str(client.transport.get_extra_info("sockname")[0])


def _ip_header(address: str) -> int:
    return IPV6_HEADER_BYTES if ":" in address else IPV4_HEADER_BYTES


def _counted(
    send: Callable[[bytes, object], None], transport: Any, wire: Wire, headers: int
) -> Callable[[bytes, object], None]:
    def send_if_open(data: bytes, address: object) -> None:
        if not transport.is_closing():
            send(data, address)

    return lambda data, to: wire.send(len(data) + headers, partial(send_if_open, data, to))


def _pass_through(socket: Socket, wire: Wire, headers: int, *, acknowledges: bool = False) -> None:
    transport, receive = socket.transport, socket.datagram_received

    def counted_receive(data: bytes, address: object) -> None:
        wire.bytes_in += len(data) + headers
        if acknowledges:  # TCP may answer each segment with one of its own
            wire.send(headers, lambda: None)
        receive(data, address)

    transport.sendto = _counted(transport.sendto, transport, wire, headers)
    socket.datagram_received = counted_receive
