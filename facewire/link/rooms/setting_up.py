"""What both kinds of room share: a server of our own, a lost one, and connecting."""

import asyncio
import logging
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from typing import TypeVar

from facewire.link.addresses import LOOPBACK, advertised_hosts, is_everywhere, listening_on
from facewire.link.peer import Peer
from facewire.link.rooms.room_client import LeftRoomError
from facewire.link.wire import Uplink, Wire
from facewire.server.listener import room_server
from facewire.server.reception import House
from protocol.rooms.invitation import Server
from shared.clock import monotonic
from shared.errors import FacewireError

log = logging.getLogger("facewire")

CONNECT_SECONDS = 120.0
UNHEARD_SECONDS = 25.0
"""A slow link gets the longer time only once a datagram has shown that it works."""
REOPEN_SECONDS, REOPEN_INTERVAL, SLOWEST_INTERVAL = 120.0, 1.0, 10.0
ROOM_BYTES = 1300
"""Of TCP, HTTP and the room's messages, beside an end's own description."""
TCP_RETRIES, TCP_HEADERS = (0.2, 0.6, 1.4), 150
"""When TCP may send a description again, on a link that is slow to acknowledge it."""
Result = TypeVar("Result")
Servers = tuple[Server, ...]


@asynccontextmanager
async def inside_server(
    listen: tuple[str, int], room: bytes, uplink: Uplink | None = None
) -> AsyncIterator[tuple[Servers, Servers]]:
    """A server for one room. Gives the addresses that guests dial, and the one that we do."""
    address = listening_on(listen[0])
    async with room_server(
        address, listen[1], House(only=room, toll=uplink.pay if uplink else None)
    ) as port:
        ours = ("::1" if ":" in address else LOOPBACK) if is_everywhere(address) else address
        yield tuple(Server(name, port) for name in advertised_hosts(address)), (Server(ours, port),)


async def persistently(attempt: Callable[[], Awaitable[Result]]) -> Result:
    """For a server that may be restarting. It has forgotten its rooms, but we know ours."""
    deadline, pause = monotonic() + REOPEN_SECONDS, REOPEN_INTERVAL
    while True:
        await asyncio.sleep(pause)
        try:
            return await attempt()
        except FacewireError:
            pause = min(1.2 * pause, SLOWEST_INTERVAL)
            if monotonic() > deadline:
                raise


async def charge_for_room(wire: Wire, described_in: int) -> None:
    await wire.uplink.make_way(described_in + ROOM_BYTES)
    wire.charge(described_in + ROOM_BYTES)
    heard = wire.bytes_in

    def charge_again() -> None:
        if wire.bytes_in == heard:
            wire.charge(described_in + TCP_HEADERS)

    for seconds in TCP_RETRIES:
        asyncio.get_running_loop().call_later(seconds, charge_again)


async def until_open(peer: Peer, has_left: Callable[[], bool | None]) -> None:
    start, heard = monotonic(), peer.ways.bytes_in
    while not peer.is_open:
        if has_left():
            raise LeftRoomError
        is_unheard = peer.wire.bytes_in == heard and monotonic() > start + UNHEARD_SECONDS
        if peer.has_ended or is_unheard:
            raise TimeoutError
        await asyncio.sleep(0.005)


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
