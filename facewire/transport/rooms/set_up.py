"""What both kinds of room share: a server of our own, a lost one, and connecting."""

import asyncio
import logging
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from math import inf
from typing import TypeVar

from facewire.server.admission import ServerConfig
from facewire.server.listener import room_server
from facewire.transport.addresses import LOOPBACK, advertised_hosts, is_everywhere, listening_on
from facewire.transport.peer import Peer
from facewire.transport.rooms.server_connection import LeftRoomError
from facewire.transport.signalling_meter import CURRENT_METER, MeteredServer
from facewire.transport.wire import Uplink
from protocol.session.inputs import Presence
from protocol.signalling.invitation import ServerAddress
from shared.clock import monotonic
from shared.errors import FacewireError

log = logging.getLogger("facewire")

CONNECT_SECONDS = 120.0
UNHEARD_SECONDS = 25.0
"""A slow link gets the longer time only once a datagram has shown that it works."""
GIVING_UP_SHARE = 0.2
"""A peer who leaves within this last share of that time has timed out too, a moment before us."""
RETRY_SECONDS = 120.0
FIRST_PAUSE_SECONDS = 1.0
LONGEST_PAUSE_SECONDS = 10.0
NOTE_OVERHEAD_BYTES = 150
"""Around a message to a member: the note, its frame, TCP's headers, and an acknowledgement."""
EXCHANGE_BYTES = 500
"""Of the WebSocket's request and response, by which the signalling round trip is timed."""
THIN_RATE = 64_000
"""Bits a second. A lower cap shows a thin link."""
THIN_SECONDS = 0.4
"""So does a longer signalling round trip. At 9.6 kbit/s its bytes alone take that."""
Result = TypeVar("Result")
Servers = tuple[ServerAddress, ...]


@asynccontextmanager
async def embedded_server(
    listen: tuple[str, int], room: bytes, uplink: Uplink | None = None
) -> AsyncIterator[tuple[Servers, Servers]]:
    """A server for one room. Gives the addresses that guests dial, and the one that we do."""
    address = listening_on(listen[0])
    config = ServerConfig(only=room, throttle=uplink.pay if uplink else None)
    async with room_server(address, listen[1], config, create_connection=MeteredServer) as port:
        if meter := CURRENT_METER.get():
            meter.served_port = port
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


def signalling_round_trip(uplink: Uplink) -> float:
    """Seconds. The room's TCP crosses no modelled link, so this end's half of one is added."""
    if uplink.link is None:
        return uplink.signalling.round_trip
    link = uplink.link.link
    return uplink.signalling.round_trip + link.delay + 8 * EXCHANGE_BYTES / 2 / link.rate


def seems_thin(uplink: Uplink) -> bool:
    rate = min(uplink.cap or inf, uplink.link.link.rate if uplink.link else inf)
    return rate < THIN_RATE or signalling_round_trip(uplink) > THIN_SECONDS


async def until_open(peer: Peer) -> None:
    def is_settled() -> bool:
        return peer.is_open or peer.has_ended or peer.presence() is Presence.LEFT

    deadline = monotonic() + UNHEARD_SECONDS
    await peer.changes.until(is_settled, deadline)
    is_unheard = peer.wire.bytes_in == peer.gatherer.bytes_in
    if (
        is_unheard
        and not peer.is_open
        and monotonic() > deadline - GIVING_UP_SHARE * UNHEARD_SECONDS
    ):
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
