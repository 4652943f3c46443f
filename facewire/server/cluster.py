"""Shares rooms between servers by NATS publish-subscribe, with one subject for each room."""

import asyncio
import logging
import ssl
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

from facewire.transport import tls
from protocol.messages import Message, ProtocolError, unpack
from shared.errors import FacewireError, without_secrets

if TYPE_CHECKING:
    from nats.aio.client import Client
    from nats.aio.msg import Msg
    from nats.aio.subscription import Subscription

log = logging.getLogger("facewire")

CONNECT_SECONDS = 5.0
ANSWER_SECONDS = 1.0
RECONNECT_SECONDS = 1
PING_SECONDS = 10
CANCEL_SECONDS = 0.1
MOST_PENDING_MESSAGES = 256


@dataclass(frozen=True)
class ClusterMessage(Message):
    TYPE = "post"
    event: str
    """`arrived`, `note` or `left`."""
    by: bytes
    to: bytes = b""
    data: bytes = b""


class Cluster:
    """The cluster interface, and its implementation for a single server."""

    on_reconnect: Callable[[], Awaitable[None]] | None = None
    """Awaited after an outage, once every room is resubscribed. Messages may have been lost."""

    @property
    def is_whole(self) -> bool:
        """Whether the other servers can be reached."""
        return True

    async def has(self, room: bytes) -> bool | None:
        """Whether another server has members in `room`. None if that cannot be found out."""
        return False

    async def follow(self, room: bytes, deliver: Callable[[ClusterMessage], None]) -> None:
        """Subscribes. Once this returns, no message for `room` is missed."""

    async def forget(self, room: bytes) -> None:
        """Unsubscribes, when the room's last member on this server has left."""

    async def publish(self, room: bytes, message: ClusterMessage) -> None:
        """To every other server that follows `room`."""

    async def aclose(self) -> None:
        """Sends what is still waiting."""


class NatsCluster(Cluster):
    """While NATS is unreachable, each server goes on with its own members.

    nats-py reconnects and resubscribes after a lost connection, but closes for good when the
    server sends an error. A new client then takes its place.
    """

    def __init__(self) -> None:
        import nats.errors
        from nats.aio.client import Client

        self._new_client, self._nats = Client, Client()
        self._errors = nats.errors.Error, OSError
        self._no_responders = nats.errors.NoRespondersError
        self._followed: dict[bytes, Callable[[ClusterMessage], None]] = {}
        self._subscriptions: dict[bytes, asyncio.Future[Subscription]] = {}
        self._lost = asyncio.Event()
        self._supervisor: asyncio.Task[None] | None = None
        self._certificate_error: ssl.SSLCertVerificationError | None = None

    async def connect(self, urls: str) -> None:
        servers = urls.split(",")
        connecting = asyncio.create_task(self._connect(self._nats, servers))
        try:
            if not (await asyncio.wait([connecting], timeout=CONNECT_SECONDS))[0]:
                raise TimeoutError
            connecting.result()
        except (*self._errors, ValueError) as error:
            where = f"NATS at {', '.join(map(without_secrets, servers))}"
            if self._certificate_error:
                raise FacewireError(tls.not_trusted(where, self._certificate_error)) from error
            raise FacewireError(
                f"cannot reach {where}; start it, and check --nats and its password"
            ) from error
        finally:
            await _cancel(connecting)
        self._supervisor = asyncio.create_task(self._supervise(servers))

    @property
    def is_whole(self) -> bool:
        return self._nats.is_connected

    async def has(self, room: bytes) -> bool | None:
        if self.is_whole:
            try:
                await self._nats.request(_subject(room), b"", ANSWER_SECONDS)
                return True
            except self._no_responders:
                return False
            except self._errors:
                pass
        return None

    async def follow(self, room: bytes, deliver: Callable[[ClusterMessage], None]) -> None:
        self._followed[room] = deliver
        await self._subscribe(room)

    async def forget(self, room: bytes) -> None:
        self._followed.pop(room, None)
        if subscribing := self._subscriptions.pop(room, None):
            with suppress(*self._errors):
                await (await subscribing).unsubscribe()

    async def publish(self, room: bytes, message: ClusterMessage) -> None:
        # nats-py would keep it, and send it late to whichever servers are back by then.
        if self.is_whole:
            with suppress(*self._errors):
                await self._nats.publish(_subject(room), message.pack())

    async def aclose(self) -> None:
        if self._supervisor:
            await _cancel(self._supervisor)
        with suppress(*self._errors):
            await self._nats.close()

    async def _connect(self, client: "Client", servers: list[str]) -> None:
        """Tries until it is cancelled."""

        async def lost() -> None:
            self._lost.set()

        async def failed(error: Exception) -> None:
            """nats-py would log each failed try, with a traceback."""
            if isinstance(error, ssl.SSLCertVerificationError):
                self._certificate_error = error

        # As an argument of `connect`, it would demand TLS of a nats:// server too.
        client.options["tls"] = tls.client_context()
        await client.connect(
            servers,
            no_echo=True,
            max_reconnect_attempts=-1,
            reconnect_time_wait=RECONNECT_SECONDS,
            ping_interval=PING_SECONDS,
            flush_timeout=ANSWER_SECONDS,
            disconnected_cb=lost,
            error_cb=failed,
        )

    async def _supervise(self, servers: list[str]) -> None:
        while True:
            await self._lost.wait()
            log.warning("Lost NATS. Rooms are not shared until it is back.")
            while not self.is_whole:
                await asyncio.sleep(RECONNECT_SECONDS)
                if self._nats.is_closed:
                    with suppress(*self._errors):
                        await self._connect(client := self._new_client(), servers)
                        self._nats, self._subscriptions = client, {}
            self._lost.clear()
            for room in list(self._followed):
                await self._subscribe(room)
            log.info("NATS is back.")
            if self.on_reconnect:
                await self.on_reconnect()

    async def _subscribe(self, room: bytes) -> None:
        async def receive(received: "Msg") -> None:
            with suppress(ProtocolError, *self._errors):
                if received.reply:
                    await self._nats.publish(received.reply)
                elif room in self._followed and (
                    message := unpack(received.data, [ClusterMessage])
                ):
                    self._followed[room](message)

        # In an outage nats-py queues a SUB but drops its UNSUB, and the room would never end.
        if not self.is_whole or room not in self._followed:
            return
        if room not in self._subscriptions:
            self._subscriptions[room] = asyncio.ensure_future(
                self._nats.subscribe(
                    _subject(room), cb=receive, pending_msgs_limit=MOST_PENDING_MESSAGES
                )
            )
        with suppress(*self._errors):
            await self._subscriptions[room]


async def _cancel(task: asyncio.Task[None]) -> None:
    """A cancellation can be swallowed inside nats-py, which then goes on trying to connect."""
    while task.cancel():
        await asyncio.wait([task], timeout=CANCEL_SECONDS)


def _subject(room: bytes) -> str:
    return f"facewire.room.r{room.hex()}"
