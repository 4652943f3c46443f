"""A server's listening socket, and the addresses of its clients."""

import errno
import os
import socket

from websockets.asyncio.server import ServerConnection

from shared.errors import FacewireError


def client_address(connection: ServerConnection, behind_proxy: bool) -> str:
    address: str = connection.remote_address[0]
    if behind_proxy and connection.request:
        # Only the last entry comes from the proxy; a client may have forged the rest.
        forwarded = ",".join(connection.request.headers.get_all("X-Forwarded-For"))
        return forwarded.rpartition(",")[2].strip() or address
    return address


def listen(host: str, port: int) -> socket.socket:
    """The host "::" is IPv6 and IPv4, and port 0 is any free one."""
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
        family, _, _, _, address = min(found, key=lambda each: each[0])  # IPv4, if it has both
        both = host == "::" and socket.has_dualstack_ipv6()
        listening = socket.create_server(address, family=family, dualstack_ipv6=both)
        # asyncio turns Nagle's algorithm off only on sockets that name TCP as their protocol. With
        # it on, a message that follows another waits a round trip.
        return socket.socket(family, socket.SOCK_STREAM, socket.IPPROTO_TCP, listening.detach())
    except (OSError, UnicodeError) as error:
        raise _cannot_listen(host, port, getattr(error, "errno", None)) from error


def _cannot_listen(host: str, port: int, code: int | None) -> FacewireError:
    if code == errno.EADDRINUSE:
        return FacewireError(
            f"port {port} is already in use; stop what uses it, or choose another --port"
        )
    if code == errno.EACCES:
        return FacewireError(
            f"cannot listen on port {port} ({os.strerror(code)}); choose a --port above 1023"
        )
    return FacewireError(
        f"cannot listen on {host}; give --host one of this machine's addresses, or leave it out"
    )
