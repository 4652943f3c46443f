"""The room server's listening socket, WebSocket connections and shutdown."""

import asyncio
import logging
import ssl
from base64 import b64decode
from collections import Counter
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from http import HTTPStatus

from websockets.asyncio.server import ServerConnection, broadcast, serve
from websockets.exceptions import ConnectionClosed
from websockets.http11 import Request, Response

from facewire.server.admission import AdmissionControl, ServerConfig
from facewire.server.client import REQUEST_HEADER
from facewire.server.cluster import Cluster
from facewire.server.limits import FIRST_MESSAGE_SECONDS, KEEPALIVE_SECONDS, MOST_UNREAD_BYTES
from facewire.server.sockets import client_address, listen
from facewire.server.status_pages import StatusPages
from protocol.messages import MOST_BYTES, Message, ProtocolError
from protocol.signalling.messages import Refused, unpack_signal

log = logging.getLogger("facewire")

BACKLOG = 1024
"""Connections."""
SWEEP_SECONDS = 60.0
CLOSING_SECONDS = 3.0


class _WebSocketClient:
    __slots__ = ("_closing", "_connection", "_early", "_refusals")

    def __init__(self, connection: ServerConnection, refusals: Counter[str]) -> None:
        self._connection, self._refusals = connection, refusals
        self._closing: asyncio.Task[None] | None = None
        request = connection.request
        self._early = request.headers.get_all(REQUEST_HEADER)[:1] if request else []

    async def messages(self) -> AsyncIterator[Message | None]:
        if self._early:
            yield unpack_header(self._early.pop())
        with suppress(ConnectionClosed):
            async for data in self._connection:
                yield unpack_signal(data)

    def tell(self, message: Message) -> None:
        if self._connection.transport.get_write_buffer_size() > MOST_UNREAD_BYTES:
            self._connection.transport.abort()
        else:
            broadcast([self._connection], message.pack())

    def dismiss(self, reason: str) -> None:
        if self._closing is None:
            self._refusals[reason] += 1
            self.tell(Refused(reason))
            self.disconnect()

    def disconnect(self) -> None:
        if self._closing is None:
            self._closing = asyncio.create_task(self._connection.close())


def unpack_header(text: str) -> Message | None:
    try:
        return unpack_signal(b64decode(text, validate=True))
    except ValueError as error:
        raise ProtocolError("a request is not base 64") from error


def _finish_response(_: ServerConnection, request: Request, response: Response) -> None:
    if response.status_code == HTTPStatus.SWITCHING_PROTOCOLS:
        del response.headers["Date"]  # optional here (RFC 9110), and 37 bytes
        if REQUEST_HEADER in request.headers:
            response.headers[REQUEST_HEADER] = "1"


@asynccontextmanager
async def room_server(
    host: str,
    port: int,
    config: ServerConfig | None = None,
    *,
    cluster: Cluster | None = None,
    tls: ssl.SSLContext | None = None,
    behind_proxy: bool = False,
    create_connection: type[ServerConnection] = ServerConnection,
) -> AsyncIterator[int]:
    """Serve while the block runs, and give the port."""
    config = config or ServerConfig()
    admission = AdmissionControl(config, cluster or Cluster())

    async def attend(connection: ServerConnection) -> None:
        address = client_address(connection, behind_proxy)
        await admission.attend(_WebSocketClient(connection, admission.refusals), address)

    server = await serve(
        attend,
        sock=(listening := listen(host, port)),
        backlog=BACKLOG,
        ssl=tls,
        process_request=StatusPages(admission),
        process_response=_finish_response,
        create_connection=create_connection,
        max_size=MOST_BYTES,
        max_queue=4,
        compression=None,
        server_header=None,
        open_timeout=FIRST_MESSAGE_SECONDS,
        ping_interval=KEEPALIVE_SECONDS,
        ping_timeout=KEEPALIVE_SECONDS,
        close_timeout=1,
    )
    sweeping = None if config.only else asyncio.create_task(_sweep(admission, config))
    try:
        yield listening.getsockname()[1]
    finally:
        if sweeping:
            sweeping.cancel()
        admission.groups.closing = True
        server.close()
        with suppress(TimeoutError):
            await asyncio.wait_for(server.wait_closed(), CLOSING_SECONDS)


async def _sweep(admission: AdmissionControl, config: ServerConfig) -> None:
    """Closes idle rooms, and logs the load when it has changed."""
    logged = ""
    while True:
        await asyncio.sleep(min(SWEEP_SECONDS, config.limits.idle_seconds / 4))
        admission.expire()
        refused = ", ".join(f"{n} {reason}" for reason, n in sorted(admission.refusals.items()))
        line = f"{admission.rooms} rooms, {admission.clients} clients; refused: {refused or 'none'}"
        if line != logged:
            log.info("%s.", logged := line)
