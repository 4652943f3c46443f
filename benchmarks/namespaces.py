"""Two network namespaces joined by a veth pair. Needs root, iproute2 and nftables."""

import json
import os
import subprocess
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

COUNTERS = """
table inet facewire {
    counter udp_out {}
    counter all_out {}
    chain out {
        type filter hook output priority 0
        oifname "wire" meta l4proto udp counter name udp_out
        oifname "wire" meta l4proto { udp, tcp } counter name all_out
    }
    chain in { type filter hook input priority 0; }
}
"""


@dataclass(frozen=True)
class NamespaceHost:
    name: str

    @property
    def prefix(self) -> list[str]:
        """Put it before a command to run that on this host."""
        return ["ip", "netns", "exec", self.name]

    def run(self, command: str, text: str | None = None) -> str:
        done = subprocess.run(
            [*self.prefix, *command.split()], input=text, text=True, capture_output=True, check=True
        )
        return done.stdout

    def bytes_sent(self, counter: str) -> int:
        """As the kernel counted them, IP headers included: `udp_out`, or `all_out` with TCP."""
        listing = json.loads(self.run(f"nft -j list counter inet facewire {counter}"))
        return int(listing["nftables"][-1]["counter"]["bytes"])

    def lose(self, percent: int) -> None:
        """Drop this share of the UDP that comes in."""
        sampling = "" if percent == 100 else f"numgen random mod 100 < {percent}"
        self.run(f"nft add rule inet facewire in meta l4proto udp {sampling} drop")

    def limit(self, bits_per_second: int) -> None:
        """A thin link behind a deep queue, as modems have."""
        self.run(f"tc qdisc add dev wire root tbf rate {bits_per_second} burst 1600 limit 200000")


@contextmanager
def lone_host(label: str) -> Iterator[NamespaceHost]:
    """A machine that has only loopback."""
    host = NamespaceHost(f"facewire-{os.getpid()}-{label}")
    subprocess.run(["ip", "netns", "add", host.name], check=True, capture_output=True)
    try:
        host.run("ip link set lo up")
        yield host
    finally:
        subprocess.run(["ip", "netns", "delete", host.name], check=True)


@contextmanager
def linked_hosts() -> Iterator[tuple[NamespaceHost, NamespaceHost]]:
    with ExitStack() as stack:
        one, other = (stack.enter_context(lone_host(label)) for label in "ab")
        one.run(f"ip link add wire type veth peer name wire netns {other.name}")
        for number, host in enumerate((one, other), start=1):
            host.run(f"ip address add 10.77.0.{number}/24 dev wire")
            host.run("ip link set wire up")
            host.run("nft -f -", COUNTERS)
        yield one, other
