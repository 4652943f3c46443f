"""The bytes that a call's WebSockets put on the wire, both ways, with all headers.

Linux counts each socket's segments and bytes, retransmissions included (`TCP_INFO`). Elsewhere
they are estimated from what is written and read.
"""

import asyncio
import socket
import struct
import sys
from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar
from typing import Any

from websockets.asyncio.client import ClientConnection
from websockets.asyncio.connection import Connection
from websockets.asyncio.server import ServerConnection

IPV4_HEADER_BYTES = 20
IPV6_HEADER_BYTES = 40
TCP_HEADER_BYTES = 20
TIMESTAMP_OPTION_BYTES = 12
SYN_OPTION_BYTES = 8
TLS_RECORD_BYTES = 22
TLS_HANDSHAKE_BYTES = 800, 4000
"""Typical, sent and received by a client."""
TCP_INFO = struct.Struct("=5xB122xQII56xQ")
"""Of Linux 4.19 and later: options, bytes received, segments out, segments in, bytes sent."""
HAS_TIMESTAMPS = 1


class SignallingMeter:
    """One for a call. It counts the connections made by tasks that have it as `CURRENT_METER`."""

    def __init__(self, on_sent: Callable[[int], None]) -> None:
        self._on_sent = on_sent
        self.round_trip = 0.0
        """Seconds that the room's server last took to answer the WebSocket's request."""
        self.served_port: int | None = None
        """Of a server in this process. Our own connection to it crosses no link."""
        self.own_addresses: set[object] = set()
        self.open: set[_Metered] = set()
        self._out = self._in = 0

    def add(self, sent: int, received: int) -> None:
        self._out, self._in = self._out + sent, self._in + received
        if sent:
            self._on_sent(sent)

    def update(self) -> None:
        """Acknowledgements and retransmissions leave without our being told."""
        for connection in self.open:
            connection.update()

    def take(self) -> tuple[int, int]:
        """The bytes out and in since this was last called."""
        self.update()
        counts, self._out, self._in = (self._out, self._in), 0, 0
        return counts


CURRENT_METER: ContextVar[SignallingMeter | None] = ContextVar("meter", default=None)


class _Metered(Connection):
    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        super().connection_made(transport)
        self.opened_at = self.loop.time()
        self._meter, self._counted = CURRENT_METER.get(), (0, 0)
        self._socket = transport.get_extra_info("socket")
        is_ipv6 = ":" in (self.local_address or [""])[0].removeprefix("::ffff:")
        self._headers = (IPV6_HEADER_BYTES if is_ipv6 else IPV4_HEADER_BYTES) + TCP_HEADER_BYTES
        self._segment = self._headers + TIMESTAMP_OPTION_BYTES
        self._syn = self._segment + SYN_OPTION_BYTES
        is_tls = bool(transport.get_extra_info("ssl_object"))
        self._record = TLS_RECORD_BYTES * is_tls
        self._estimate = [self._syn + size * is_tls for size in TLS_HANDSHAKE_BYTES]
        self._outgoing = self.protocol.data_to_send
        self.protocol.data_to_send = self._count_outgoing  # type: ignore[method-assign]

    def data_received(self, data: bytes) -> None:
        self._count(1, data)
        super().data_received(data)

    def connection_lost(self, exc: Exception | None) -> None:
        if self._meter and self in self._meter.open:
            self.update()
            self._meter.open.remove(self)
        self._meter = None
        super().connection_lost(exc)

    def update(self) -> None:
        if self._meter and (counts := self._totals()):
            before, self._counted = self._counted, counts
            self._meter.add(counts[0] - before[0], counts[1] - before[1])

    def _count_outgoing(self) -> list[bytes]:
        for data in (outgoing := self._outgoing()):
            self._count(0, data)
        return outgoing

    def _count(self, direction: int, data: bytes) -> None:
        """The estimate takes each write or read for one segment, with one acknowledgement."""
        if self._meter and not self._is_own(self._meter):
            self._meter.open.add(self)
            self._estimate[direction] += self._segment + self._record + len(data)
            self._estimate[1 - direction] += self._segment
            self.loop.call_soon(self.update)

    def _is_own(self, meter: SignallingMeter) -> bool:
        ours, theirs = self.local_address, self.remote_address
        if ours and theirs and theirs[:2] == (ours[0], meter.served_port):
            meter.own_addresses.add(ours[:2])
            return True
        return bool(theirs and theirs[:2] in meter.own_addresses)

    def _totals(self) -> tuple[int, int] | None:
        """None once the socket has closed."""
        with suppress(OSError):
            if (info := _tcp_info(self._socket)) is None:
                return self._estimate[0], self._estimate[1]
            options, received, segments_out, segments_in, sent = info
            headers = self._headers + TIMESTAMP_OPTION_BYTES * (options & HAS_TIMESTAMPS)
            segments_out += isinstance(self, ServerConnection)  # its SYN-ACK is the listener's
            return (
                sent + segments_out * headers + SYN_OPTION_BYTES,
                received + segments_in * headers + SYN_OPTION_BYTES,
            )
        return None


class MeteredClient(_Metered, ClientConnection):
    pass


class MeteredServer(_Metered, ServerConnection):
    pass


def _tcp_info(connected: Any) -> tuple[int, ...] | None:
    if sys.platform == "linux":
        info = connected.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, TCP_INFO.size)
        # A sandbox's own TCP may leave the counts at zero.
        if len(info) == TCP_INFO.size and (counts := TCP_INFO.unpack(info))[2]:
            return counts
    return None
