"""The event loop, with what sets Windows apart stood in for at the system's calls."""

import asyncio
import ctypes
import select
import selectors
import socket
import sys
import time
from asyncio.proactor_events import BaseProactorEventLoop
from contextlib import ExitStack
from types import SimpleNamespace

import pytest
from aioice import ice

from facewire.transport import event_loop

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="its stand-ins are for Linux")


class CompletionPort:
    """For CPython's own proactor loop, in place of Windows' I/O completion port."""

    def __init__(self):
        self.reads = {}

    def set_loop(self, loop):
        self.loop = loop

    def recv(self, sock, size):
        self.reads[sock] = self.loop.create_future()
        return self.reads[sock]

    def select(self, timeout):
        self.reads = {sock: read for sock, read in self.reads.items() if not read.done()}
        for sock in select.select(self.reads, [], [], timeout)[0]:
            try:
                self.reads[sock].set_result(sock.recv(2000))
            except OSError as error:
                self.reads[sock].set_exception(error)
        return []

    def _stop_serving(self, sock):
        pass

    def close(self):
        pass


class DefaultLoop(BaseProactorEventLoop):
    def __init__(self):
        super().__init__(CompletionPort())
        self.call_soon(self._loop_self_reading)


@pytest.fixture
def windows(monkeypatch):
    """Gives the timer periods that are in force."""
    periods, real_select = [], select.select

    def limited_select(*arguments):
        if max(map(len, arguments[:3])) > 512:
            raise ValueError("too many file descriptors in select()")
        return real_select(*arguments)

    winmm = SimpleNamespace(timeBeginPeriod=periods.append, timeEndPeriod=periods.remove)
    monkeypatch.setattr(event_loop, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(ctypes, "WinDLL", {"winmm": winmm}.get, raising=False)
    monkeypatch.setattr(asyncio.events, "new_event_loop", DefaultLoop)
    monkeypatch.setattr(select, "select", limited_select)
    monkeypatch.setattr(selectors.SelectSelector, "_select", staticmethod(limited_select))
    return periods


def test_an_ice_socket_is_still_read_after_port_unreachable(windows):
    """Linux reports the ICMP error on a connected socket, as Windows does on any."""

    async def scenario():
        heard = asyncio.Queue()

        class Socket(ice.StunProtocol):
            def datagram_received(self, data, address):
                heard.put_nowait(data)

            def error_received(self, error):
                super().error_received(error)
                heard.put_nowait(error)

        with socket.socket(type=socket.SOCK_DGRAM) as gone:
            gone.bind(("127.0.0.1", 0))
            address = gone.getsockname()
            ours = socket.socket(type=socket.SOCK_DGRAM)
            ours.connect(address)
        transport, _ = await asyncio.get_running_loop().create_datagram_endpoint(
            lambda: Socket(ice.Connection(ice_controlling=True)), sock=ours
        )
        ours.send(b"anyone?")
        assert isinstance(await heard.get(), ConnectionRefusedError)
        with socket.socket(type=socket.SOCK_DGRAM) as back:
            back.bind(address)
            back.sendto(b"here", ours.getsockname())
        assert await heard.get() == b"here"
        transport.close()

    event_loop.run(asyncio.wait_for(scenario(), 10))


def test_more_sockets_are_served_than_one_select_takes(windows):
    async def scenario(sockets):
        loop = asyncio.get_running_loop()
        reads = [asyncio.create_task(loop.sock_recv(each, 10)) for each in sockets]
        await asyncio.sleep(0.03)
        writable = asyncio.Event()
        loop.add_writer(sockets[-1], writable.set)
        await writable.wait()
        loop.remove_writer(sockets[-1])
        for number in (-1, 0):
            sockets[1].sendto(b"hello", sockets[number].getsockname())
            assert await reads[number] == b"hello"
        assert sum(read.done() for read in reads) == 2

    with ExitStack() as stack:
        sockets = [stack.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in range(600)]
        for each in sockets:
            each.bind(("127.0.0.1", 0))
            each.setblocking(False)
        event_loop.run(asyncio.wait_for(scenario(sockets), 10))


def test_timers_follow_our_clock_and_never_fire_a_tick_early(windows, monkeypatch):
    now = [1000.0]
    monkeypatch.setattr(time, "get_clock_info", lambda _: SimpleNamespace(resolution=0.015625))
    monkeypatch.setattr(event_loop, "monotonic", lambda: now[0])

    async def scenario():
        fired = []
        asyncio.get_running_loop().call_later(0.005, lambda: fired.append(now[0]))
        for step in range(1, 10):
            now[0] = 1000 + step / 1000
            await asyncio.sleep(0)
        return fired, list(windows)

    assert event_loop.run(scenario()) == ([pytest.approx(1000.006, abs=0.0015)], [1])
    assert windows == []
