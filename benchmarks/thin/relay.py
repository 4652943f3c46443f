"""Two network namespaces whose every IP packet passes through a simulated link."""

import ctypes
import fcntl
import heapq
import os
import select
import struct
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from itertools import count
from pathlib import Path
from threading import Event, Thread
from time import monotonic

import numpy as np

from benchmarks.namespaces import COUNTERS, NamespaceHost, lone_host
from facewire.transport.link_model import Link, LinkModel

TUNSETIFF, TUN_WITHOUT_HEADER = 0x400454CA, 0x1001
WINDOW_SECONDS = 5.0


class LinkRelay:
    def __init__(self, hosts: list[NamespaceHost], devices: list[int], link: Link) -> None:
        self.hosts, self._devices = hosts, devices
        self._lines = [LinkModel(link, seed) for seed in (1, 2)]
        self.sent: list[list[tuple[float, int]]] = [[], []]
        """When each host's kernel handed over each packet, and its size."""
        self.fades: list[set[tuple[float, float]]] = [set(), set()]
        self.stopped = Event()

    def become(self, link: Link) -> None:
        for line in self._lines:
            line.link = link

    def change_address(self, end: int) -> None:
        self.hosts[end].run("ip address flush dev wire")
        self.hosts[end].run(f"ip address add 10.77.0.{end + 101}/24 dev wire")

    def busiest_window(self, end: int) -> float:
        """Bits a second over the fullest five seconds, wherever they start."""
        times, sizes = np.array(self.sent[end]).T
        total = np.concatenate([[0], sizes.cumsum()])
        within = total[np.searchsorted(times, times + WINDOW_SECONDS, "right")] - total[:-1]
        return 8 * float(within.max()) / WINDOW_SECONDS

    def run(self) -> None:
        on_the_way: list[tuple[float, int, int, bytes]] = []
        order = count()
        while not self.stopped.is_set():
            wait = on_the_way[0][0] - monotonic() if on_the_way else 0.1
            for device in select.select(self._devices, [], [], min(max(wait, 0), 0.1))[0]:
                end, packet, now = self._devices.index(device), os.read(device, 2048), monotonic()
                self.sent[end].append((now, len(packet)))
                if (arrival := self._lines[end].arrival(now, len(packet))) is not None:
                    heapq.heappush(on_the_way, (arrival, next(order), 1 - end, packet))
                elif fade := self._lines[end].fade:
                    self.fades[end].add(fade)
            while on_the_way and on_the_way[0][0] <= monotonic():
                *_, end, packet = heapq.heappop(on_the_way)
                os.write(self._devices[end], packet)


@contextmanager
def relayed_hosts(link: Link) -> Iterator[LinkRelay]:
    with ExitStack() as stack:
        hosts, devices = [stack.enter_context(lone_host(label)) for label in "ab"], []
        for number, host in enumerate(hosts, start=1):
            with ThreadPoolExecutor(1) as thread:
                devices.append(thread.submit(_open_tunnel, host).result())
            stack.callback(os.close, devices[-1])
            host.run("ip link set wire addrgenmode none")  # or IPv6 would chatter on the link
            host.run(f"ip address add 10.77.0.{number}/24 dev wire")
            host.run("ip link set wire up")
            host.run("nft -f -", COUNTERS)
        relay = LinkRelay(hosts, devices, link)
        (relaying := Thread(target=relay.run)).start()
        stack.callback(relaying.join)
        stack.callback(relay.stopped.set)
        yield relay


def _open_tunnel(host: NamespaceHost) -> int:
    """It moves the thread that calls it into the host's namespace."""
    with Path("/run/netns", host.name).open() as namespace:
        if ctypes.CDLL(None, use_errno=True).setns(namespace.fileno(), 0):
            raise OSError(ctypes.get_errno(), "cannot enter a network namespace")
    device = os.open("/dev/net/tun", os.O_RDWR)
    fcntl.ioctl(device, TUNSETIFF, struct.pack("16sH22x", b"wire", TUN_WITHOUT_HEADER))
    return device
