"""A room server on its own."""

import logging
import ssl
import sys
from collections.abc import AsyncIterator, Callable
from contextlib import aclosing, asynccontextmanager, suppress
from threading import Event

from facewire.server.admission import ServerConfig
from facewire.server.cluster import Cluster, NatsCluster
from facewire.server.limits import MOST_ROOM_MEMBERS, ServerLimits
from facewire.server.listener import room_server
from facewire.server.running import run_until_stopped
from facewire.settings import (
    DEFAULT_SERVER_PORT,
    PathLike,
    as_path,
    check_port,
    check_seconds,
    ice_servers,
)
from facewire.transport.addresses import EVERYWHERE, advertised_hosts, listening_on
from protocol.signalling.invitation import ServerAddress
from protocol.signalling.links import LONGEST_GATEWAY_URL, is_gateway_url
from shared.errors import FacewireError

log = logging.getLogger("facewire")

SPARE_FILES = 256
"""File descriptors kept for other uses than clients."""


def serve(
    host: str = EVERYWHERE,
    port: int = DEFAULT_SERVER_PORT,
    *,
    cert: PathLike | None = None,
    key: PathLike | None = None,
    behind_proxy: bool = False,
    stun: str | None = None,
    turn: str | None = None,
    turn_secret: str | None = None,
    nats: str | None = None,
    gateway: str | None = None,
    max_rooms: int = ServerLimits.rooms,
    idle: float = ServerLimits.idle_seconds,
    on_ready: Callable[[str], None] | None = None,
    stop: Event | None = None,
) -> None:
    """Serve rooms until Ctrl-C or `stop`. `on_ready` gets the URL to pass as --server."""
    check_port(port)
    check_seconds("--idle", idle)
    if max_rooms < 1:
        raise FacewireError(f"--max-rooms {max_rooms} leaves no room; give 1 or more")
    if bool(turn) != bool(turn_secret):
        raise FacewireError(
            "--turn and its secret go together; set FACEWIRE_TURN_SECRET to coturn's "
            "static-auth-secret"
        )
    if gateway and not is_gateway_url(gateway):
        raise FacewireError(
            "--gateway is not a plain https:// URL (or http:// on loopback) of at most "
            f"{LONGEST_GATEWAY_URL} characters; give one like https://call.example.org/web/"
        )
    limits = ServerLimits(max_rooms, _most_clients(max_rooms), idle_seconds=idle)
    config = ServerConfig(
        limits, ice_servers(stun, turn, signed_in=False), turn_secret or "", gateway=gateway or ""
    )
    tls, host = _tls(cert, key), listening_on(host)

    @asynccontextmanager
    async def serving() -> AsyncIterator[None]:
        async with aclosing(NatsCluster() if nats else Cluster()) as cluster:
            if nats and isinstance(cluster, NatsCluster):
                await cluster.connect(nats)
            async with room_server(
                host, port, config, cluster=cluster, tls=tls, behind_proxy=behind_proxy
            ) as bound:
                if on_ready:
                    on_ready(ServerAddress(advertised_hosts(host)[0], bound, tls is not None).url)
                yield
        log.info("Stopped. Calls go on without a server.")

    run_until_stopped(serving, stop)


def _tls(cert: PathLike | None, key: PathLike | None) -> ssl.SSLContext | None:
    if cert is None:
        if key is not None:
            raise FacewireError("--key needs its certificate; give that as --cert")
        return None
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(as_path(cert), None if key is None else as_path(key), password="")
    except OSError as error:
        reason = "they do not fit" if isinstance(error, ssl.SSLError) else error.strerror
        raise FacewireError(
            f"cannot use {cert} and its key ({reason}); "
            "give --cert and --key PEM files, with no passphrase"
        ) from error
    return context


def _most_clients(rooms: int) -> int:
    """Each client takes a file descriptor, so this raises the soft limit, often only 1,024."""
    wanted = 2 * rooms + MOST_ROOM_MEMBERS
    if sys.platform == "win32":
        return wanted
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    needed = wanted + SPARE_FILES
    if 0 <= soft < needed:
        with suppress(ValueError, OSError):
            resource.setrlimit(
                resource.RLIMIT_NOFILE, (min(needed, hard) if hard > 0 else needed, hard)
            )
        soft = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
    if 0 <= soft < needed:
        wanted = max(soft - SPARE_FILES, soft // 2)
    if wanted < rooms:
        log.warning("The limit on open files allows only %d clients; raise 'ulimit -n'.", wanted)
    return wanted
