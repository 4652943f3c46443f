"""A client's first message: checked against the limits, and passed to its kind of room."""

import asyncio
import secrets
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

from facewire.server.client import Client, RefusalError
from facewire.server.cluster import Cluster
from facewire.server.groups import Groups, Toll
from facewire.server.limits import GREETING_SECONDS, Addresses, Limits
from facewire.server.pairs import Pairs
from protocol.messages import ProtocolError
from protocol.rooms.ice_servers import IceServer, turn_password
from protocol.rooms.signalling import GROUPS, PAIRS, Join, Open, Reach
from shared.clock import monotonic

LONGEST_ROOM_NAME = 64
SIGN_IN_SECONDS = 600


@dataclass(frozen=True)
class House:
    """How a server is run."""

    limits: Limits = field(default_factory=Limits)
    ice_servers: Sequence[IceServer] = ()
    turn_secret: str = field(default="", repr=False)
    only: bytes | None = None
    """The one room that may be opened, for a server inside a caller's process."""
    toll: Toll | None = None


class Reception:
    def __init__(self, house: House, cluster: Cluster) -> None:
        self._house, self._addresses = house, Addresses(house.limits.clients_an_address)
        self.cluster, self._pairs, self.groups = (
            cluster,
            Pairs(),
            Groups(cluster, self._reach, house.toll),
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
        if not isinstance(request, Open | Join) or len(request.room) > LONGEST_ROOM_NAME:
            raise RefusalError("malformed")
        if request.version not in (PAIRS, GROUPS):
            raise RefusalError("version")
        self.requests[request.TYPE] += 1
        if isinstance(request, Open) and request.room not in self.groups:
            house = self._house
            if self.rooms >= house.limits.rooms or house.only not in (None, request.room):
                raise RefusalError("busy")
        await (self._pairs if request.version == PAIRS else self.groups).attend(client, request)

    def _reach(self) -> Reach:
        servers = [str(each) for each in self._house.ice_servers]
        if not self._house.turn_secret:
            return Reach(servers)
        username = f"{int(time.time()) + SIGN_IN_SECONDS}:{secrets.token_hex(4)}"
        return Reach(servers, username, turn_password(self._house.turn_secret, username))
