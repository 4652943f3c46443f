"""A link that lets a browser into a room: a gateway's URL, "#", and the invitation."""

import ipaddress
import re

from protocol.signalling.invitation import HOST, InvitationCode

LONGEST_GATEWAY_URL = 200
"""Characters."""
_GATEWAY = re.compile(
    rf"(?P<scheme>https?)://(?P<host>{HOST})(?::(?P<port>[0-9]{{1,5}}))?(?:/[\w./~%-]*)?", re.ASCII
)


def is_gateway_url(text: str) -> bool:
    """Whether it is a plain URL at which a browser would give a page the camera."""
    match = _GATEWAY.fullmatch(text) if len(text) <= LONGEST_GATEWAY_URL else None
    if not match or not 0 < int(match["port"] or 1) < 65536:
        return False
    try:
        is_loopback = ipaddress.ip_address(match["host"].strip("[]")).is_loopback
    except ValueError:
        is_loopback = match["host"] == "localhost"
    return match["scheme"] == "https" or is_loopback


def browser_link(gateway: str, invitation: InvitationCode | str) -> str:
    """A browser leaves the fragment, and so the secret, out of its requests."""
    return f"{gateway}#{invitation}"
