"""Which of this machine's addresses to name in an invitation, and to offer a peer."""

import ipaddress

import ifaddr

from protocol.signalling.invitation import MOST_SERVERS

EVERYWHERE = "0.0.0.0"
LOOPBACK = "127.0.0.1"
CONTAINER_BRIDGES = ("docker", "br-", "virbr", "podman", "cni")


def local_addresses() -> list[str]:
    """Those that another machine might reach, the likeliest first; loopback if there are none."""
    found = []
    for adapter in ifaddr.get_adapters():
        for entry in adapter.ips:
            address = ipaddress.ip_address(entry.ip if isinstance(entry.ip, str) else entry.ip[0])
            if not address.is_loopback and not (address.version == 6 and address.is_link_local):
                unlikely = adapter.name.startswith(CONTAINER_BRIDGES) or address.is_link_local
                found.append((unlikely, address.version, str(address)))
    return [address for *_, address in sorted(found)] or [LOOPBACK]


def is_everywhere(host: str) -> bool:
    return host in (EVERYWHERE, "::")


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def advertised_hosts(host: str) -> list[str]:
    if not is_everywhere(host):
        return [host]
    hosts = [each for each in local_addresses() if host == "::" or ":" not in each]
    return hosts[:MOST_SERVERS] or [LOOPBACK]


def listening_on(host: str) -> str:
    """On a machine with only IPv6, everywhere must mean that."""
    return "::" if host == EVERYWHERE and all(":" in each for each in local_addresses()) else host


def media_addresses(server_host: str) -> list[str]:
    """A room on loopback is a call within this machine, and nothing of it should leave."""
    if is_loopback(server_host):
        return ["::1" if ":" in server_host else LOOPBACK]
    return local_addresses()
