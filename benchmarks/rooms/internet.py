"""A small internet of network namespaces: a server, and two homes behind routers.

    home ── router ── server ── router ── home

The server also routes between the two, and runs coturn. Behind one-to-one NAT, as in most clouds, a
gateway routes in its place. Needs root, iproute2, nftables and coturn.
"""

import re
import subprocess
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from benchmarks.namespaces import NamespaceHost, lone_host
from benchmarks.thin.relay import LinkRelay, relayed_hosts
from facewire.transport.link_model import Link

SERVER = "198.51.100.1"
PRIVATE_NETWORK = "10.0.0"
PRIVATE_SERVER = f"{PRIVATE_NETWORK}.2"
DOCKER = Path(__file__).parents[2] / "docker"
GATEWAY = f"""
table ip gateway {{
    chain in {{
        type nat hook prerouting priority -100; ip daddr {SERVER} dnat to {PRIVATE_SERVER}
    }}
    chain out {{
        type nat hook postrouting priority 100; ip saddr {PRIVATE_SERVER} snat to {SERVER}
    }}
}}
"""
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
"""A cone NAT keeps one port for all destinations; a symmetric NAT picks a new one for each."""


@dataclass(frozen=True)
class NatTopology:
    server: NamespaceHost
    homes: list[NamespaceHost]
    routers: list[NamespaceHost]
    hub: NamespaceHost
    """What routes between the routers."""


@contextmanager
def internet(kind: str, scratch: Path, *, behind_nat: bool = False) -> Iterator[NatTopology]:
    with ExitStack() as stack:
        server, homes, routers = stack.enter_context(lone_host("server")), [], []
        if behind_nat:
            hub = stack.enter_context(lone_host("gateway"))
            _link(hub, "cloud", server, "wire", PRIVATE_NETWORK)
            hub.run("nft -f -", GATEWAY)
        else:
            hub = server
            server.run(f"ip address add {SERVER}/32 dev lo")
        for number in (1, 2):
            router, home = (stack.enter_context(lone_host(f"{n}{number}")) for n in ("r", "h"))
            _link(hub, f"to{number}", router, "wan", f"203.0.{112 + number}")
            _link(router, "lan", home, "wire", f"192.168.{number}")
            router.run("nft -f -", ROUTERS[kind])
            homes.append(home)
            routers.append(router)
        coturn = stack.enter_context(_coturn(server, scratch, behind_nat))
        stack.callback(coturn.kill)
        yield NatTopology(server, homes, routers, hub)


@contextmanager
def another_router(net: NatTopology, end: int, kind: str) -> Iterator[str]:
    """Gives its network, in which the home's device `spare` has no address yet."""
    with lone_host(f"spare{end}") as router:
        _link(net.hub, f"spare{end}", router, "wan", f"203.0.{115 + end}")
        _link(router, "lan", net.homes[end], "spare", network := f"192.168.{3 + end}", up=False)
        router.run("nft -f -", ROUTERS[kind])
        yield network


@contextmanager
def thin_line(net: NatTopology, end: int, link: Link) -> Iterator[LinkRelay]:
    """Puts `link` between a router and the rest. The relay's end 1 is the router."""
    with relayed_hosts(link) as relay:
        net.hub.run(f"ip link delete {(port := f'to{end + 1}')}")
        places = (net.hub, port), (net.routers[end], "wan")
        for modem, (host, device) in zip(relay.hosts, places, strict=True):
            modem.run(f"ip link set wire netns {host.name} name {device}")
            host.run(f"ip link set {device} addrgenmode none")
        net.hub.run(f"ip address add 203.0.{113 + end}.1/24 dev {port}")
        net.hub.run(f"ip link set {port} up")
        give_address(net.routers[end], "wan", f"203.0.{113 + end}.2")
        yield relay


def _link(
    upper: NamespaceHost,
    port: str,
    lower: NamespaceHost,
    plug: str,
    network: str,
    *,
    up: bool = True,
) -> None:
    upper.run(f"ip link add {port} type veth peer name {plug} netns {lower.name}")
    upper.run("ip -batch -", f"address add {network}.1/24 dev {port}\nlink set {port} up\n")
    upper.run("tee /proc/sys/net/ipv4/ip_forward", "1")
    if up:
        give_address(lower, plug, f"{network}.2")


def give_address(host: NamespaceHost, device: str, address: str) -> None:
    """In place of the one that it had. Its network's router is number 1."""
    steps = (
        f"address flush dev {device} scope global",
        f"address add {address}/24 dev {device}",
        f"link set {device} up",
        f"route replace default via {address.rpartition('.')[0]}.1",
    )
    host.run("ip -batch -", "\n".join(steps) + "\n")


def _coturn(server: NamespaceHost, scratch: Path, behind_nat: bool) -> subprocess.Popen[bytes]:
    """With the settings that docker/ ships."""
    settings, own = DOCKER / "turnserver.conf", PRIVATE_SERVER if behind_nat else SERVER
    variables = {"PUBLIC_IP": SERVER} | ({"PRIVATE_IP": own} if behind_nat else {})
    command = [
        *("turnserver", "-c", str(settings), f"--static-auth-secret={TURN_SECRET}"),
        *(f"--listening-ip={own}", *_address_options(variables), "--realm=test"),
        *(f"--pidfile={scratch / 'turn.pid'}", f"--db={scratch / 'turn.db'}"),
    ]
    with (scratch / "turn.log").open("w") as log:
        return subprocess.Popen([*server.prefix, *command], stdout=log, stderr=log)


def _address_options(variables: dict[str, str]) -> list[str]:
    """Those of compose.yaml, which fills in variables as a shell does."""
    options = re.findall(r"- (--\w+-ip=.*)", (DOCKER / "compose.yaml").read_text())
    echo = ["/bin/sh", "-c", f"echo {' '.join(options)}"]
    return subprocess.check_output(echo, env=variables, text=True).split()
