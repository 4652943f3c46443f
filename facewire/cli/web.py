"""The command that runs a gateway for browsers."""

from pathlib import Path
from typing import Annotated

from typer import Option

import facewire
from facewire.cli.options import option_for
from facewire.cli.terminal import tell
from facewire.settings import parse_bitrate
from facewire.web.limits import DEFAULT_GUESTS, DEFAULT_PUBLIC_PORT


def web(
    no_open: Annotated[bool, Option("--no-open", help="Do not open the browser.")] = False,
    url_file: Annotated[
        Path | None, Option(metavar="F", help="Also write the page's address here.")
    ] = None,
    name: Annotated[
        str | None, Option(metavar="NAME", help="The name that the page offers.")
    ] = None,
    bitrate: Annotated[
        str | None, Option(metavar="N", help="The cap that the page offers: 9600 or 9.6k.")
    ] = None,
    server: Annotated[str | None, Option(metavar="URL", help="The room server.")] = None,
    stun: Annotated[str | None, Option(metavar="HOST", help="A STUN server, for routers.")] = None,
    turn: Annotated[
        str | None,
        Option(metavar="HOST", help="A TURN server; without --public, as USER:PASSWORD@HOST."),
    ] = None,
    models: Annotated[
        Path | None, Option(metavar="DIR", help="The face models, for an offline machine.")
    ] = None,
    port: Annotated[
        int | None,
        Option(metavar="P", help=f"By default any free one, or {DEFAULT_PUBLIC_PORT} if public."),
    ] = None,
    public: Annotated[
        bool, Option("--public", help="Let guests in by link, behind a TLS proxy.")
    ] = False,
    host: Annotated[str | None, Option(metavar="H", help="Where a public one listens.")] = None,
    behind_proxy: Annotated[
        bool, Option("--behind-proxy", help="Take guests' addresses from X-Forwarded-For.")
    ] = False,
    turn_secret: Annotated[
        str | None,
        Option(metavar="S", envvar="FACEWIRE_TURN_SECRET", help="--turn's static-auth-secret."),
    ] = None,
    forwarding: Annotated[str | None, option_for("forwarding")] = None,
    max_guests: Annotated[int, Option(metavar="N", help="Refuse more guests.")] = DEFAULT_GUESTS,
) -> None:
    """Call from a browser: on this machine, or as a server for guests."""
    if not public:
        from facewire.files.config import Config

        stored = Config().or_remembered
        name, bitrate = stored("name", name), stored("bitrate", bitrate)
        server, stun, turn = stored("server", server), stored("stun", stun), stored("turn", turn)
        forwarding = stored("forwarding", forwarding)

    def announce(url: str) -> None:
        tell(
            "Serving guests until Ctrl-C. Browsers need HTTPS, so put a TLS proxy in front of:"
            if public
            else "Serving until Ctrl-C. Call from this page, on this machine:"
        )
        print(url, flush=True)

    facewire.gateway(
        public=public,
        host=host,
        port=port,
        server=server,
        stun=stun,
        turn=turn,
        turn_secret=turn_secret,
        behind_proxy=behind_proxy,
        max_guests=max_guests,
        name=name,
        bitrate=None if bitrate is None else parse_bitrate(bitrate),
        forwarding=forwarding,
        models=models,
        open_page=not no_open,
        url_file=url_file,
        on_ready=announce,
    )
