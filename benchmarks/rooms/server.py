"""One server process under thousands of waiting hosts."""

import asyncio
import gc
import resource
import secrets
import subprocess
from time import perf_counter

import numpy as np
import psutil
from websockets.asyncio.client import ClientConnection, connect

from benchmarks.processes import FACEWIRE
from benchmarks.report import print_table
from protocol.signalling.messages import (
    GROUP_VERSION,
    TOKEN_BYTES,
    JoinRoom,
    MemberArrived,
    OpenRoom,
    RoomEntered,
    unpack_signal,
)

CLIENT_COUNTS = 500, 5000
JOINS = 8000
JOINS_PER_SECOND = 200


async def _enter(url: str, kind: type[OpenRoom] | type[JoinRoom], room: int) -> ClientConnection:
    client = await connect(url, proxy=None, compression=None, ping_interval=None)
    await client.send(kind(GROUP_VERSION, b"%06d" % room, secrets.token_bytes(TOKEN_BYTES)).pack())
    if not isinstance(reply := unpack_signal(await client.recv()), RoomEntered):
        raise RuntimeError(f"the server said {reply}")
    return client


async def _rows(url: str, server: psutil.Process) -> list[tuple[object, ...]]:
    hosts: list[ClientConnection] = []

    async def join(number: int) -> float:
        """From dialling, until the host has been told."""
        await asyncio.sleep(number / JOINS_PER_SECOND)
        began, room = perf_counter(), number * 7 % len(hosts)
        guest = await _enter(url, JoinRoom, room)
        while not isinstance(unpack_signal(await hosts[room].recv()), MemberArrived):
            pass
        seconds = perf_counter() - began
        await guest.close()
        return seconds

    await (await _enter(url, OpenRoom, 999_999)).close()
    rows: list[tuple[object, ...]] = []
    empty = server.memory_info().rss
    for count in CLIENT_COUNTS:
        while len(hosts) < count:
            rooms = range(len(hosts), len(hosts) + 100)
            hosts += await asyncio.gather(*(_enter(url, OpenRoom, room) for room in rooms))
        memory = server.memory_info().rss
        times = 1000 * np.array(await asyncio.gather(*map(join, range(JOINS))))
        sizes = f"{memory / 1e6:.0f} MB", f"{(memory - empty) / count / 1e3:.1f} kB"
        rows.append((count, *sizes, *(f"{t:.1f} ms" for t in np.percentile(times, [50, 99, 100]))))
    await asyncio.gather(*(host.close() for host in hosts))
    return rows


def waiting_clients() -> None:
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    gc.disable()  # a pause in the clients would count against the server
    command = [*FACEWIRE, "serve", "--host", "127.0.0.1", "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert server.stdout
            rows = asyncio.run(_rows(server.stdout.readline().strip(), psutil.Process(server.pid)))
        finally:
            server.terminate()
            gc.enable()
    print_table(["waiting", "memory", "a client", "join, median", "99th percentile", "most"], rows)
