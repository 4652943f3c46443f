"""What both kinds of room share: a server of our own, a lost one, and connecting."""

import asyncio
import logging
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from typing import TypeVar

from facewire.server.admission import ServerConfig
from facewire.server.listener import room_server
from facewire.transport.addresses import LOOPBACK, advertised_hosts, is_everywhere, listening_on
from facewire.transport.peer import Peer
from facewire.transport.rooms.server_connection import LeftRoomError
from facewire.transport.wire import Uplink, Wire
from protocol.session.inputs import Presence
from protocol.signalling.invitation import ServerAddress
from shared.clock import monotonic
from shared.errors import FacewireError

log = logging.getLogger("facewire")

CONNECT_SECONDS = 120.0
UNHEARD_SECONDS = 25.0
"""A slow link gets the longer time only once a datagram has shown that it works."""
RETRY_SECONDS = 120.0
FIRST_PAUSE_SECONDS = 1.0
LONGEST_PAUSE_SECONDS = 10.0
ROOM_BYTES = 1300
"""Of TCP, HTTP and the room's messages, beside an end's own description."""
TCP_HEADER_BYTES = 150
TCP_RETRIES = 0.2, 0.6, 1.4
"""Seconds after which TCP may send a description again, on a slow link."""
Result = TypeVar("Result")
Servers = tuple[ServerAddress, ...]


@asynccontextmanager
async def embedded_server(
    listen: tuple[str, int], room: bytes, uplink: Uplink | None = None
) -> AsyncIterator[tuple[Servers, Servers]]:
    """A server for one room. Gives the addresses that guests dial, and the one that we do."""
    address = listening_on(listen[0])
    async with room_server(
        address, listen[1], ServerConfig(only=room, throttle=uplink.pay if uplink else None)
    ) as port:
        ours = ("::1" if ":" in address else LOOPBACK) if is_everywhere(address) else address
        yield (
            tuple(ServerAddress(name, port) for name in advertised_hosts(address)),
            (ServerAddress(ours, port),),
        )


async def with_retries(attempt: Callable[[], Awaitable[Result]]) -> Result:
    """For a server that may be restarting. It has forgotten its rooms, but we know ours."""
    deadline, pause = monotonic() + RETRY_SECONDS, FIRST_PAUSE_SECONDS
    while True:
        await asyncio.sleep(pause)
        try:
            return await attempt()
        except FacewireError:
            pause = min(1.2 * pause, LONGEST_PAUSE_SECONDS)
            if monotonic() > deadline:
                raise


async def charge_for_room(wire: Wire, described_in: int) -> None:
    await wire.uplink.reserve(described_in + ROOM_BYTES)
    wire.charge(described_in + ROOM_BYTES)
    heard = wire.bytes_in

    def charge_again() -> None:
        if wire.bytes_in == heard:
            wire.charge(described_in + TCP_HEADER_BYTES)

    for seconds in TCP_RETRIES:
        asyncio.get_running_loop().call_later(seconds, charge_again)


async def until_open(peer: Peer) -> None:
    def is_settled() -> bool:
        return peer.is_open or peer.has_ended or peer.presence() is Presence.LEFT

    if not await peer.changes.until(is_settled, monotonic() + UNHEARD_SECONDS):
        if peer.wire.bytes_in == peer.gatherer.bytes_in:
            raise TimeoutError
        await peer.changes.until(is_settled)
    if not peer.is_open:
        raise LeftRoomError if peer.presence() is Presence.LEFT else TimeoutError


@asynccontextmanager
async def setting_up(peer: Peer) -> AsyncIterator[None]:
    try:
        async with asyncio.timeout(CONNECT_SECONDS):
            yield
    except TimeoutError as error:
        raise FacewireError(peer.why_not_open()) from error
    except FacewireError:
        raise
    except Exception as error:  # aiortc has no one error for a description that it cannot use
        raise FacewireError(
            "the other side's WebRTC set-up is not valid; update facewire on both ends"
        ) from error
