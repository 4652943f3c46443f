"""Which requests a gateway answers."""

import hmac
from urllib.parse import urlsplit

from websockets.http11 import Request

LOCAL_HOSTS = ("127.0.0.1", "localhost")


def refusal(request: Request, token: str | None) -> str | None:
    """Why not, with the cure. A local gateway has a `token`, which starts each of its paths."""
    hosts, origins = request.headers.get_all("Host"), request.headers.get_all("Origin")
    # Another site can point its own name at 127.0.0.1, and is then its own origin.
    if len(hosts) != 1 or (token and hosts[0].rpartition(":")[0] not in LOCAL_HOSTS):
        return "This gateway does not answer under that name; use the address that it printed."
    # Browsers let any page open a WebSocket to any host, but they name that page's origin.
    is_socket = "Upgrade" in request.headers
    if (origins or is_socket) and [_authority(each) for each in origins] != [hosts[0].lower()]:
        return "Only the gateway's own page may use it; open its address in the browser."
    given = request.path.removeprefix("/").partition("/")[0]
    if token and not hmac.compare_digest(given.encode(errors="replace"), token.encode()):
        return "This address is incomplete or old; open the one that 'facewire web' printed."
    return None


def _authority(origin: str) -> str:
    try:
        return urlsplit(origin).netloc.lower()
    except ValueError:
        return ""
