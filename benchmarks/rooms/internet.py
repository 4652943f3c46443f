"""A small internet of network namespaces: a server, and two homes behind routers.

    home ── router ── server ── router ── home

The server also routes between the two, and runs coturn. Needs root, iproute2, nftables and coturn.
"""

import subprocess
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from benchmarks.namespaces import Host, lone_host

SERVER = "198.51.100.1"
TURN_SECRET = "between-the-two-servers"
ROUTER = """
table ip router {{
    chain out {{ type nat hook postrouting priority 100; oifname "wan" masquerade {ports}; }}
    chain in {{ type filter hook input priority 0; iifname "wan" drop; }}
    chain through {{
        type filter hook forward priority 0
        {udp}
        iifname "wan" ct state new drop
    }}
}}
"""
ROUTERS = {
    "cone": ROUTER.format(ports="persistent", udp=""),
    "symmetric": ROUTER.format(ports="fully-random", udp=""),
    "no-udp": ROUTER.format(ports="persistent", udp="meta l4proto udp drop"),
}
"""A cone keeps a socket's port whomever it talks to; a symmetric one picks a new port for each."""


@dataclass(frozen=True)
class Internet:
    server: Host
    homes: list[Host]


@contextmanager
def internet(kind: str, scratch: Path) -> Iterator[Internet]:
    with ExitStack() as stack:
        server, homes = stack.enter_context(lone_host("server")), []
        server.run(f"ip address add {SERVER}/32 dev lo")
        for number in (1, 2):
            router, home = (stack.enter_context(lone_host(f"{n}{number}")) for n in ("r", "h"))
            _cable(server, f"to{number}", router, "wan", f"203.0.{112 + number}")
            _cable(router, "lan", home, "wire", f"192.168.{number}")
            router.run("nft -f -", ROUTERS[kind])
            homes.append(home)
        coturn = stack.enter_context(_coturn(server, scratch))
        stack.callback(coturn.kill)
        yield Internet(server, homes)


def _cable(upper: Host, port: str, lower: Host, plug: str, network: str) -> None:
    upper.run(f"ip link add {port} type veth peer name {plug} netns {lower.name}")
    for number, (host, device) in enumerate(((upper, port), (lower, plug)), start=1):
        host.run(f"ip address add {network}.{number}/24 dev {device}")
        host.run(f"ip link set {device} up")
    lower.run(f"ip route add default via {network}.1")
    upper.run("tee /proc/sys/net/ipv4/ip_forward", "1")


def _coturn(server: Host, scratch: Path) -> subprocess.Popen[bytes]:
    """With the settings that docker/ ships."""
    settings = Path(__file__).parents[2] / "docker" / "turnserver.conf"
    command = [
        *("turnserver", "-c", str(settings), f"--static-auth-secret={TURN_SECRET}"),
        *(f"--listening-ip={SERVER}", f"--relay-ip={SERVER}", "--realm=test"),
        *(f"--pidfile={scratch / 'turn.pid'}", f"--db={scratch / 'turn.db'}"),
    ]
    with (scratch / "turn.log").open("w") as log:
        return subprocess.Popen([*server.prefix, *command], stdout=log, stderr=log)
