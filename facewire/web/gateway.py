"""The gateway's server: it passes each page's messages to that guest's process, and back."""

import asyncio
import json
from collections.abc import AsyncIterator
from contextlib import aclosing, asynccontextmanager, suppress

from websockets.asyncio.server import ServerConnection, broadcast, serve
from websockets.exceptions import ConnectionClosed

from facewire.server.limits import AddressLimiter, TokenBucket
from facewire.server.sockets import client_address, listen
from facewire.web import limits
from facewire.web.config import GatewayConfig
from facewire.web.guests import Guest, GuestPool
from facewire.web.ice_servers import browser_ice_servers
from facewire.web.messages import GuestError, Json, parse_page_message
from facewire.web.pages import SOCKET, GatewayPages
from protocol.control import GATEWAY_SUFFIX, LONGEST_NAME, LONGEST_TEXT

KEEPALIVE_SECONDS = 10.0
MOST_UNREAD_BYTES = 8 << 20
"""A page that leaves this much unread is dropped."""


@asynccontextmanager
async def gateway_server(
    host: str,
    port: int,
    config: GatewayConfig,
    *,
    token: str | None = None,
    most_guests: int = limits.DEFAULT_GUESTS,
    turn_secret: str | None = None,
    behind_proxy: bool = False,
) -> AsyncIterator[int]:
    """Serve while the block runs, and give the port. The first guest's process is ready by then."""
    pool, addresses = GuestPool(config, most_guests), AddressLimiter(limits.SOCKETS_AN_ADDRESS)

    async def attend(connection: ServerConnection) -> None:
        address = client_address(connection, behind_proxy)
        page = _PageSocket(connection)
        if len(server.connections) > limits.MOST_SOCKETS or not addresses.admit(address):
            pool.refusals["too-fast"] += 1
            page.dismiss(GuestError("gateway-full", "the gateway is too busy; wait a minute"))
            return
        try:
            await page.run(pool, address, _welcome(config, turn_secret))
        finally:
            addresses.release(address)

    with listen(host, port) as listening:
        async with aclosing(pool):
            await pool.open()
            server = await serve(
                attend,
                sock=listening,
                process_request=GatewayPages(pool, token),
                max_size=limits.MESSAGE_BYTES,
                max_queue=2,
                compression=None,
                server_header=None,
                ping_interval=KEEPALIVE_SECONDS,
                ping_timeout=2 * KEEPALIVE_SECONDS,
                close_timeout=1,
            )
            try:
                yield listening.getsockname()[1]
            finally:
                server.close()


def _welcome(config: GatewayConfig, turn_secret: str | None) -> Json:
    rates = {*limits.RATES, *([config.bitrate] if config.bitrate else [])}
    return {
        "type": "welcome",
        "isPublic": config.is_public,
        "name": config.name or "",
        "bitrate": config.bitrate,
        "rates": sorted(rates),
        "iceServers": browser_ice_servers(config, turn_secret),
        "server": config.server or "",
        "limits": {
            "side": limits.VIDEO_SIDE,
            "fps": limits.VIDEO_FPS,
            "videoBitrate": limits.VIDEO_BITRATE,
            "name": LONGEST_NAME - len(GATEWAY_SUFFIX) * config.is_public,
            "text": LONGEST_TEXT,
            "snapshotSide": limits.SNAPSHOT_SIDE,
            "snapshotBytes": limits.SNAPSHOT_BYTES,
        },
    }


class _PageSocket:
    def __init__(self, connection: ServerConnection) -> None:
        self._connection = connection
        self._closing: asyncio.Task[None] | None = None

    def tell(self, line: str) -> None:
        if self._connection.transport.get_write_buffer_size() > MOST_UNREAD_BYTES:
            self._connection.transport.abort()
        else:
            broadcast([self._connection], line)

    def dismiss(self, why: GuestError | None) -> None:
        if self._closing is None:
            if why:
                self.tell(json.dumps(why.message))
            self._closing = asyncio.create_task(self._connection.close())

    async def run(self, pool: GuestPool, address: str, welcome: Json) -> None:
        self.tell(json.dumps(welcome))
        guest: Guest | None = None
        allowance = TokenBucket(limits.MESSAGE_BURST, limits.MESSAGES_PER_SECOND)
        try:
            with suppress(ConnectionClosed):
                async for data in self._connection:
                    if self._closing:
                        return
                    if not allowance.take():
                        pool.refusals["too-fast"] += 1
                        raise GuestError("failed", "the page sent too many messages; reload it")
                    message = parse_page_message(data)
                    if message["type"] == "attach":
                        guest = guest or pool.attach(self, message["key"], address)
                        told = {"iceServers": welcome["iceServers"], "page": self._page_url()}
                        message |= told | {"key": guest.key}
                    if guest:
                        guest.process.send(message)
        except GuestError as error:
            self.dismiss(error)
        finally:
            if guest:
                pool.detach(guest, self)

    def _page_url(self) -> str:
        request = self._connection.request
        assert request
        return request.headers["Origin"] + request.path.partition("?")[0].removesuffix(SOCKET)
