"""Reaching a room server, and getting into a room."""

import asyncio
import socket
import ssl
from base64 import b64encode
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from websockets.asyncio.client import ClientConnection, connect
from websockets.exceptions import ConnectionClosed, InvalidStatus, WebSocketException

from facewire.server.client import REQUEST_HEADER
from facewire.transport import tls
from facewire.transport.signalling_meter import CURRENT_METER, MeteredClient
from protocol.messages import MOST_BYTES, Message, ProtocolError
from protocol.signalling import messages
from protocol.signalling.invitation import ServerAddress
from protocol.signalling.messages import OpenRoom, Refused, RoomEntered
from shared.errors import FacewireError

REACH_SECONDS = 25.0
PING_SECONDS = 50.0
REFUSALS = {
    "no-room": "no call is waiting under this invitation; check it, or ask for a new one",
    "full": "this call has no room for another person; ask for a new invitation",
    "version": "the room server speaks another version; update facewire on the older machine, "
    "or open the room with --long-invitation",
    "busy": "the room server is too busy; try later, or name one run by 'facewire serve'",
    "too-fast": "the room server has had too many requests from this address; wait a minute",
    "expired": "the room was idle for too long, and its server closed it; start the call again",
}


class RefusedError(FacewireError):
    def __init__(self, reason: str) -> None:
        super().__init__(REFUSALS.get(reason, "the room server refused the call; start it again"))
        self.reason = reason


class LeftRoomError(FacewireError):
    def __init__(self) -> None:
        super().__init__("the other side left before the call began; ask them to start it again")


class LostServerError(FacewireError):
    def __init__(self, server: ServerAddress) -> None:
        super().__init__(
            f"lost the room server at {server}; check the network, and start the call again"
        )


@dataclass(frozen=True)
class ServerConnection:
    """A connection to a server that has let us in."""

    socket: ClientConnection
    server: ServerAddress

    async def send(self, message: Message) -> None:
        try:
            await self.socket.send(message.pack())
        except ConnectionClosed as error:
            raise LostServerError(self.server) from error

    async def next(self) -> Message | None:
        try:
            message = messages.unpack_signal(await self.socket.recv())
        except (ConnectionClosed, ProtocolError) as error:
            raise LostServerError(self.server) from error
        if isinstance(message, Refused):
            raise RefusedError(message.reason)
        return message

    async def close(self) -> None:
        await self.socket.close()


async def enter(
    servers: Sequence[ServerAddress], request: Message
) -> tuple[ServerConnection, RoomEntered]:
    """Dials all of the addresses at once, and asks at each as it answers."""
    # This saves a round trip. Sent to several addresses, it would enter the room several times.
    early = {REQUEST_HEADER: b64encode(request.pack()).decode()} if len(servers) == 1 else {}
    dials, kept = [asyncio.create_task(_dial(server, early)) for server in servers], None
    faults: list[Exception] = []
    try:
        for dial in asyncio.as_completed(dials, timeout=REACH_SECONDS):
            try:
                connection = await dial
                response = connection.socket.response
                if not (early and response and REQUEST_HEADER in response.headers):
                    with suppress(LostServerError):  # it may have refused us already
                        await connection.send(request)
                async with asyncio.timeout(REACH_SECONDS):  # `wait_for` may swallow a cancellation
                    reply = await connection.next()
            except (OSError, UnicodeError, WebSocketException, LostServerError) as fault:
                faults.append(fault)
                continue
            if not isinstance(reply, RoomEntered):
                raise RefusedError("")
            return (kept := connection), reply
    finally:
        for task in dials:
            task.cancel()
        try:
            for dialled in await asyncio.gather(*dials, return_exceptions=True):
                if isinstance(dialled, ServerConnection) and dialled is not kept:
                    await dialled.close()
        except asyncio.CancelledError:  # a connection that nobody holds would stay in the room
            for task in dials:
                task.add_done_callback(_abort)
            raise
    raise _unreachable(" or ".join(map(str, servers)), faults[0], isinstance(request, OpenRoom))


def _abort(dial: asyncio.Task[ServerConnection]) -> None:
    if not dial.cancelled() and not dial.exception():
        dial.result().socket.transport.abort()


def _unreachable(where: str, fault: Exception, opening: bool) -> FacewireError:
    check = "check --server" if opening else "check the invitation"
    match fault:
        case socket.gaierror():
            return FacewireError(
                f"no room server answers at {where}, since that name is unknown; "
                f"{check}, and that this machine is online"
            )
        case ssl.SSLCertVerificationError():
            return FacewireError(tls.not_trusted(where, fault))
        case ssl.SSLError():
            return FacewireError(f"{where} does not speak TLS; {check}, which may need ws://")
        case InvalidStatus():
            return FacewireError(
                f"{where} answers with HTTP {fault.response.status_code}, and not as a room "
                f"server; {check}, and that its proxy passes WebSockets on"
            )
    cure = "and that 'facewire serve' runs there"
    if not opening:
        cure = "that the other side is still waiting, and their firewall; across routers, "
        cure += "they need a --server that both can reach"
    return FacewireError(f"no room server answers at {where}; {check}, {cure}")


async def _dial(server: ServerAddress, headers: dict[str, str]) -> ServerConnection:
    connection = await connect(
        server.url,
        ssl=tls.client_context() if server.url.startswith("wss:") else None,
        create_connection=MeteredClient,
        additional_headers=headers,
        proxy=None,
        compression=None,
        user_agent_header=None,
        max_size=MOST_BYTES,
        open_timeout=REACH_SECONDS,
        ping_interval=PING_SECONDS,
        ping_timeout=PING_SECONDS,
        close_timeout=1,
    )
    if isinstance(connection, MeteredClient) and (meter := CURRENT_METER.get()):
        meter.round_trip = connection.loop.time() - connection.opened_at
    return ServerConnection(connection, server)
