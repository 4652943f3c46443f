"""The STUN and TURN servers between a public gateway and its browsers."""

from dataclasses import replace

from facewire.server.turn_credentials import turn_credentials
from facewire.settings import ice_servers
from facewire.web.config import GatewayConfig
from facewire.web.messages import Json

CREDENTIAL_SECONDS = 6 * 3600.0
"""A page keeps them for as long as its socket is open, and needs them if its network changes."""


def browser_ice_servers(config: GatewayConfig, turn_secret: str | None) -> list[Json]:
    """As `RTCIceServer` dictionaries. A relay is offered by UDP and TCP, and serves as STUN."""
    if not config.is_public:
        return []
    offered: list[Json] = []
    for server in ice_servers(config.stun, config.turn, signed_in=False):
        if server.scheme != "turns":
            offered.append({"urls": [str(replace(server, scheme="stun", transport=None))]})
        if server.relays and turn_secret:
            transports = [server.transport] if server.transport else ["udp", "tcp"]
            username, password = turn_credentials(turn_secret, CREDENTIAL_SECONDS)
            urls = [str(replace(server, transport=each)) for each in transports]
            offered.append({"urls": urls, "username": username, "credential": password})
    return offered
