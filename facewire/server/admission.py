"""A client's first message: checked against the limits, and passed to its kind of room."""

import asyncio
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from facewire.server.client import Client, RefusalError
from facewire.server.cluster import Cluster
from facewire.server.groups import GroupRooms, Throttle
from facewire.server.limits import FIRST_MESSAGE_SECONDS, AddressLimiter, ServerLimits
from facewire.server.pairs import PairRooms
from facewire.server.turn_credentials import turn_credentials
from protocol.messages import ProtocolError
from protocol.signalling.ice_servers import IceServer
from protocol.signalling.messages import (
    GROUP_VERSION,
    PAIR_VERSION,
    IceServerGrant,
    JoinRoom,
    OpenRoom,
)
from shared.clock import monotonic

LONGEST_ROOM_NAME = 64
"""Bytes."""
TURN_CREDENTIAL_SECONDS = 600
"""Lifetime of the TURN credentials that a client is given."""


@dataclass(frozen=True)
class ServerConfig:
    """The settings of a room server."""

    limits: ServerLimits = field(default_factory=ServerLimits)
    ice_servers: Sequence[IceServer] = ()
    turn_secret: str = field(default="", repr=False)
    only: bytes | None = None
    """The one room that may be opened, for a server inside a caller's process."""
    throttle: Throttle | None = None
    """Paces signalling traffic, for a server that shares a caller's bit-rate cap."""
    gateway: str = ""
    """The URL of a gateway for browsers, which is named to those who enter a group's room."""


class AdmissionControl:
    def __init__(self, config: ServerConfig, cluster: Cluster) -> None:
        self._config, self._addresses = config, AddressLimiter(config.limits.clients_an_address)
        self.cluster, self._pairs = cluster, PairRooms()
        self.groups = GroupRooms(cluster, self._grant_ice_servers, config.throttle, config.gateway)
        self.clients = 0
        self.requests: Counter[str] = Counter()
        self.refusals: Counter[str] = Counter()

    @property
    def rooms(self) -> int:
        return len(self._pairs) + len(self.groups)

    def expire(self) -> None:
        for rooms in (self._pairs, self.groups):
            rooms.expire(monotonic() - self._config.limits.idle_seconds)

    async def attend(self, client: Client, address: str) -> None:
        if self.clients >= self._config.limits.clients:
            client.dismiss("busy")
            return
        if not self._addresses.admit(address):
            client.dismiss("too-fast")
            return
        self.clients += 1
        try:
            await self._route(client)
        except RefusalError as refusal:
            client.dismiss(refusal.args[0])
        except (ProtocolError, TimeoutError):
            client.dismiss("malformed")
        finally:
            self.clients -= 1
            self._addresses.release(address)

    async def _route(self, client: Client) -> None:
        async with asyncio.timeout(FIRST_MESSAGE_SECONDS):
            async for request in client.messages():  # noqa: B007 (only the first is wanted)
                break
            else:
                return
        if not isinstance(request, OpenRoom | JoinRoom) or len(request.room) > LONGEST_ROOM_NAME:
            raise RefusalError("malformed")
        if request.version not in (PAIR_VERSION, GROUP_VERSION):
            raise RefusalError("version")
        self.requests[request.TYPE] += 1
        if isinstance(request, OpenRoom) and request.room not in self.groups:
            config = self._config
            if self.rooms >= config.limits.rooms or config.only not in (None, request.room):
                raise RefusalError("busy")
        await (self._pairs if request.version == PAIR_VERSION else self.groups).attend(
            client, request
        )

    def _grant_ice_servers(self) -> IceServerGrant:
        servers = [str(each) for each in self._config.ice_servers]
        if not self._config.turn_secret:
            return IceServerGrant(servers)
        credentials = turn_credentials(self._config.turn_secret, TURN_CREDENTIAL_SECONDS)
        return IceServerGrant(servers, *credentials)
