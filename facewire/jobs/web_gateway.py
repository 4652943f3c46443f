"""A gateway for browsers, on this machine or on a server."""

import secrets
import webbrowser
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from threading import Event

from facewire import settings
from facewire.files.outputs import check_output, write_atomically, writing
from facewire.server.running import run_until_stopped
from facewire.settings import PathLike
from facewire.transport.addresses import EVERYWHERE, LOOPBACK, is_everywhere, listening_on
from facewire.web.config import GatewayConfig
from facewire.web.gateway import gateway_server
from facewire.web.limits import DEFAULT_GUESTS, DEFAULT_PUBLIC_PORT
from facewire.worker import Worker
from protocol.signalling.invitation import bracketed
from sender.trackers.webcam.models import models_folder
from shared.errors import FacewireError


def gateway(
    *,
    public: bool = False,
    host: str | None = None,
    port: int | None = None,
    server: str | None = None,
    stun: str | None = None,
    turn: str | None = None,
    turn_secret: str | None = None,
    behind_proxy: bool = False,
    max_guests: int = DEFAULT_GUESTS,
    name: str | None = None,
    bitrate: float | None = None,
    forwarding: str | None = None,
    models: PathLike | None = None,
    open_page: bool = True,
    url_file: PathLike | None = None,
    on_ready: Callable[[str], None] | None = None,
    stop: Event | None = None,
) -> None:
    """Serve the page and its calls until Ctrl-C or `stop`. `on_ready` gets the page's URL."""
    port = port if port is not None else DEFAULT_PUBLIC_PORT if public else 0
    settings.check_port(port)
    settings.check_name(name)
    settings.check_bitrate(bitrate)
    settings.check_forwarding(forwarding)
    settings.ice_servers(stun, turn, signed_in=not public)
    if server is not None:
        settings.room_servers(server)
    if max_guests < 1:
        raise FacewireError(f"--max-guests {max_guests} lets nobody in; give 1 or more")
    if public:
        _check_public(server, turn, turn_secret)
    elif host is not None or behind_proxy:
        raise FacewireError(
            "a gateway for this machine listens on loopback alone; for others, add --public"
        )
    url_path = None if url_file is None else check_output(url_file, overwrite=_holds_url(url_file))
    if url_path and url_path.is_file():
        with writing(url_path):  # a script that waits for the file must not find the last one
            url_path.unlink()
    folder = models_folder(settings.as_path(models) if models else None)
    config = GatewayConfig(
        public, server, stun, turn, name, bitrate, str(folder.resolve()), forwarding
    )
    token = None if public else secrets.token_urlsafe(16)
    listening = listening_on(host or EVERYWHERE) if public else LOOPBACK

    @asynccontextmanager
    async def serving() -> AsyncIterator[None]:
        async with gateway_server(
            listening,
            port,
            config,
            token=token,
            most_guests=max_guests,
            turn_secret=turn_secret,
            behind_proxy=behind_proxy,
        ) as bound:
            named = "localhost" if is_everywhere(listening) else bracketed(listening)
            url = f"http://{named}:{bound}/{f'{token}/' if token else ''}"
            if url_path:
                write_atomically(url_path, f"{url}\n".encode())
            if on_ready:
                on_ready(url)
            if open_page and not public:
                Worker("browser", lambda: _open(url))
            yield

    run_until_stopped(serving, stop)


def _check_public(server: str | None, turn: str | None, turn_secret: str | None) -> None:
    if server is None:
        raise FacewireError("a public gateway joins rooms on one server only; name it as --server")
    if turn and not turn_secret:
        raise FacewireError(
            "--turn needs its secret here; set FACEWIRE_TURN_SECRET to coturn's static-auth-secret"
        )


def _holds_url(file: PathLike) -> bool:
    """Whether it is what an earlier run wrote."""
    try:
        path = settings.as_path(file)
        words = path.read_bytes().split() if path.is_file() and path.stat().st_size < 200 else []
    except OSError:
        return False
    return len(words) == 1 and words[0].startswith(b"http://") and words[0].endswith(b"/")


def _open(url: str) -> None:
    """Some browsers return only when they are closed."""
    webbrowser.open(url)
