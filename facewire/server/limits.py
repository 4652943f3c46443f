"""A server's capacity limits, and its rate limits for each client and address."""

import ipaddress
from collections import OrderedDict
from dataclasses import dataclass

from shared.clock import monotonic

FIRST_MESSAGE_SECONDS = 20.0
KEEPALIVE_SECONDS = 45.0
MOST_ROOM_MEMBERS = 16
"""Connections to one room: 8 people, and others still in their handshake."""
MOST_UNREAD_BYTES = 128 << 10
NOTE_BURST = 64
"""Notes that one member may send at once."""
NOTES_PER_SECOND = 2.0
CONNECTION_BURST = 60
"""Connections that one address may open in a burst."""
CONNECTIONS_PER_SECOND = 0.5
"""The sustained rate of new connections from one address."""
MOST_ADDRESSES = 100_000


@dataclass(frozen=True)
class ServerLimits:
    rooms: int = 10_000
    clients: int = 20_000
    clients_an_address: int = 100
    idle_seconds: float = 12 * 3600.0


class TokenBucket:
    """Allows a burst of `most`, and then `rate` a second."""

    __slots__ = ("_at", "_left", "_most", "_rate")

    def __init__(self, most: float, rate: float) -> None:
        self._most, self._rate, self._left, self._at = most, rate, most, monotonic()

    def take(self) -> bool:
        now = monotonic()
        self._left, self._at = min(self._most, self._left + (now - self._at) * self._rate), now
        if self._left < 1:
            return False
        self._left -= 1
        return True


class AddressLimiter:
    """Keeps one address from trying every room, or taking every connection."""

    def __init__(self, most_clients: int) -> None:
        self._most_clients = most_clients
        self._buckets: OrderedDict[str, TokenBucket] = OrderedDict()
        self._clients: dict[str, int] = {}

    def admit(self, address: str) -> bool:
        """Call `release` later if this returns True."""
        if (network := _network(address)) is None:
            return True
        bucket = self._buckets.pop(network, None) or TokenBucket(
            CONNECTION_BURST, CONNECTIONS_PER_SECOND
        )
        self._buckets[network] = bucket
        if len(self._buckets) > MOST_ADDRESSES:
            self._buckets.popitem(last=False)
        if self._clients.get(network, 0) >= self._most_clients or not bucket.take():
            return False
        self._clients[network] = self._clients.get(network, 0) + 1
        return True

    def release(self, address: str) -> None:
        if (network := _network(address)) and (left := self._clients.pop(network) - 1):
            self._clients[network] = left


def _network(address: str) -> str | None:
    """The key to limit by: an IPv4 address, or an IPv6 /64. None for loopback, which is exempt."""
    try:
        parsed = ipaddress.ip_address(address)
    except ValueError:
        return "unknown"
    parsed = getattr(parsed, "ipv4_mapped", None) or parsed
    return None if parsed.is_loopback else parsed.packed[:8].hex()
