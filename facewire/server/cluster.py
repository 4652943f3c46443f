"""The other servers, if there are any, through NATS: one subject for each room."""

import asyncio
import logging
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

from protocol.messages import Message, ProtocolError, unpack
from shared.errors import FacewireError, without_secrets

if TYPE_CHECKING:
    from nats.aio.msg import Msg
    from nats.aio.subscription import Subscription

log = logging.getLogger("facewire")

CONNECT_SECONDS, ANSWER_SECONDS = 5.0, 1.0
MOST_WAITING_POSTS = 256


@dataclass(frozen=True)
class Post(Message):
    TYPE = "post"
    event: str
    """`arrived`, `note` or `left`."""
    by: bytes
    to: bytes = b""
    data: bytes = b""


class Cluster:
    """A server on its own."""

    @property
    def is_whole(self) -> bool:
        return True

    async def has(self, room: bytes) -> bool:
        return False

    async def follow(self, room: bytes, deliver: Callable[[Post], None]) -> None:
        """Once this returns, no post for `room` is missed."""

    async def forget(self, room: bytes) -> None:
        """Its last member here has left."""

    async def publish(self, room: bytes, post: Post) -> None:
        """To every other server that follows `room`."""

    async def aclose(self) -> None:
        """Sends what is still waiting."""


class NatsCluster(Cluster):
    """While NATS is away, each server goes on with its own members."""

    def __init__(self) -> None:
        import nats.errors
        from nats.aio.client import Client

        self._nats, self._faults = Client(), (nats.errors.Error, OSError)
        self._followed: dict[bytes, asyncio.Future[Subscription]] = {}

    async def connect(self, urls: str) -> None:
        async def lost() -> None:
            if not self._nats.is_closed:
                log.warning("Lost NATS. Rooms are not shared until it is back.")

        async def back() -> None:
            log.info("NATS is back.")

        async def quiet(_: Exception) -> None:
            """nats-py would log each failed try, with a traceback."""

        connecting = self._nats.connect(
            urls.split(","),
            no_echo=True,
            max_reconnect_attempts=-1,
            reconnect_time_wait=1,
            ping_interval=10,
            disconnected_cb=lost,
            reconnected_cb=back,
            error_cb=quiet,
        )
        try:
            await asyncio.wait_for(connecting, CONNECT_SECONDS)
        except (*self._faults, ValueError) as error:
            raise FacewireError(
                f"cannot reach NATS at {', '.join(map(without_secrets, urls.split(',')))}; "
                "start it, and check --nats and its password"
            ) from error

    @property
    def is_whole(self) -> bool:
        return self._nats.is_connected

    async def has(self, room: bytes) -> bool:
        if self.is_whole:
            with suppress(*self._faults):
                await self._nats.request(_subject(room), b"", ANSWER_SECONDS)
                return True
        return False

    async def follow(self, room: bytes, deliver: Callable[[Post], None]) -> None:
        async def heard(message: "Msg") -> None:
            with suppress(ProtocolError, *self._faults):
                if message.reply:
                    await self._nats.publish(message.reply)
                elif post := unpack(message.data, [Post]):
                    deliver(post)

        if room not in self._followed:
            self._followed[room] = asyncio.ensure_future(
                self._nats.subscribe(
                    _subject(room), cb=heard, pending_msgs_limit=MOST_WAITING_POSTS
                )
            )
        with suppress(*self._faults):
            await self._followed[room]

    async def forget(self, room: bytes) -> None:
        if subscribing := self._followed.pop(room, None):
            with suppress(*self._faults):
                await (await subscribing).unsubscribe()

    async def publish(self, room: bytes, post: Post) -> None:
        with suppress(*self._faults):
            await self._nats.publish(_subject(room), post.pack())

    async def aclose(self) -> None:
        with suppress(*self._faults):
            await self._nats.close()


def _subject(room: bytes) -> str:
    return f"facewire.room.r{room.hex()}"
