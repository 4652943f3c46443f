"""The command that runs a room server."""

from pathlib import Path
from typing import Annotated

from typer import Option

import facewire
from facewire.cli.terminal import tell
from facewire.server.limits import ServerLimits
from facewire.settings import DEFAULT_SERVER_PORT


def serve(
    host: Annotated[
        str, Option(metavar="H", help="Where to listen; :: is IPv6 and IPv4.")
    ] = "0.0.0.0",
    port: Annotated[int, Option(metavar="P", help="0 is any free port.")] = DEFAULT_SERVER_PORT,
    cert: Annotated[Path | None, Option(metavar="F", help="A PEM certificate, for wss://.")] = None,
    key: Annotated[Path | None, Option(metavar="F", help="Its private key.")] = None,
    behind_proxy: Annotated[
        bool, Option("--behind-proxy", help="Take clients' addresses from X-Forwarded-For.")
    ] = False,
    stun: Annotated[str | None, Option(metavar="HOST", help="A STUN server for clients.")] = None,
    turn: Annotated[str | None, Option(metavar="HOST", help="A TURN server for clients.")] = None,
    turn_secret: Annotated[
        str | None,
        Option(metavar="S", envvar="FACEWIRE_TURN_SECRET", help="Its static-auth-secret."),
    ] = None,
    nats: Annotated[
        str | None,
        Option(metavar="URL", envvar="FACEWIRE_NATS", help="Share rooms with other servers."),
    ] = None,
    gateway: Annotated[
        str | None,
        Option(
            metavar="URL",
            envvar="FACEWIRE_GATEWAY",
            help="The page of a 'facewire web --public', for callers' links.",
        ),
    ] = None,
    max_rooms: Annotated[int, Option(metavar="N", help="Refuse more rooms.")] = ServerLimits.rooms,
    idle: Annotated[
        float, Option(metavar="N", help="Close a room that nobody enters for this many seconds.")
    ] = ServerLimits.idle_seconds,
) -> None:
    """Run a room server on its own."""

    def announce(url: str) -> None:
        tell("Serving rooms until Ctrl-C. Callers pass this as --server:")
        print(url, flush=True)

    facewire.serve(
        host,
        port,
        cert=cert,
        key=key,
        behind_proxy=behind_proxy,
        stun=stun,
        turn=turn,
        turn_secret=turn_secret,
        nats=nats,
        gateway=gateway,
        max_rooms=max_rooms,
        idle=idle,
        on_ready=announce,
    )
