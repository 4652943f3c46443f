"""A client's first message: checked against the limits, and passed to its kind of room."""

import asyncio
import secrets
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from facewire.server.client import Client, RefusalError
from facewire.server.cluster import Cluster
from facewire.server.groups import GroupRooms, Throttle
from facewire.server.limits import GREETING_SECONDS, AddressLimiter, ServerLimits
from facewire.server.pairs import PairRooms
from protocol.messages import ProtocolError
from protocol.signalling.ice_servers import IceServer, turn_password
from protocol.signalling.messages import (
    GROUP_VERSION,
    PAIR_VERSION,
    IceServerGrant,
    JoinRoom,
    OpenRoom,
)
from shared.clock import monotonic

LONGEST_ROOM_NAME = 64
SIGN_IN_SECONDS = 600


@dataclass(frozen=True)
class ServerConfig:
    """How a server is run."""

    limits: ServerLimits = field(default_factory=ServerLimits)
    ice_servers: Sequence[IceServer] = ()
    turn_secret: str = field(default="", repr=False)
    only: bytes | None = None
    """The one room that may be opened, for a server inside a caller's process."""
    toll: Throttle | None = None


class AdmissionControl:
    def __init__(self, house: ServerConfig, cluster: Cluster) -> None:
        self._house, self._addresses = house, AddressLimiter(house.limits.clients_an_address)
        self.cluster, self._pairs, self.groups = (
            cluster,
            PairRooms(),
            GroupRooms(cluster, self._reach, house.toll),
        )
        self.clients = 0
        self.requests: Counter[str] = Counter()
        self.refusals: Counter[str] = Counter()

    @property
    def rooms(self) -> int:
        return len(self._pairs) + len(self.groups)

    def expire(self) -> None:
        for rooms in (self._pairs, self.groups):
            rooms.expire(monotonic() - self._house.limits.idle_seconds)

    async def attend(self, client: Client, address: str) -> None:
        if self.clients >= self._house.limits.clients:
            client.dismiss("busy")
            return
        if not self._addresses.admit(address):
            client.dismiss("too-fast")
            return
        self.clients += 1
        try:
            await self._visit(client)
        except RefusalError as refusal:
            client.dismiss(refusal.args[0])
        except (ProtocolError, TimeoutError):
            client.dismiss("malformed")
        finally:
            self.clients -= 1
            self._addresses.release(address)

    async def _visit(self, client: Client) -> None:
        async with asyncio.timeout(GREETING_SECONDS):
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
            house = self._house
            if self.rooms >= house.limits.rooms or house.only not in (None, request.room):
                raise RefusalError("busy")
        await (self._pairs if request.version == PAIR_VERSION else self.groups).attend(
            client, request
        )

    def _reach(self) -> IceServerGrant:
        servers = [str(each) for each in self._house.ice_servers]
        if not self._house.turn_secret:
            return IceServerGrant(servers)
        username = f"{int(time.time()) + SIGN_IN_SECONDS}:{secrets.token_hex(4)}"
        return IceServerGrant(servers, username, turn_password(self._house.turn_secret, username))
