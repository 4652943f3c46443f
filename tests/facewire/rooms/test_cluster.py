"""Room servers through outages of a real NATS."""

import asyncio
import copy
import signal
from contextlib import AsyncExitStack, aclosing

import pytest

from facewire.server.cluster import ClusterMessage, NatsCluster
from facewire.server.listener import room_server
from facewire.transport.rooms import set_up
from facewire.transport.rooms.server_connection import RefusedError
from facewire.transport.rooms.signalling_client import SignallingClient
from protocol.signalling.invitation import ServerAddress
from protocol.signalling.messages import MemberArrived, MemberLeft
from tests.facewire.rooms.nats_server import nats_server


def with_two_clusters(url, scenario):
    async def run():
        async with AsyncExitStack() as stack:
            clusters = [await stack.enter_async_context(aclosing(NatsCluster())) for _ in "ab"]
            for cluster in clusters:
                await cluster.connect(url)
            await scenario(stack, *clusters)

    asyncio.run(asyncio.wait_for(run(), 30))


async def until(condition):
    while not condition():
        await asyncio.sleep(0.01)


async def until_shared(cluster, room):
    while not await cluster.has(room):
        await asyncio.sleep(0.05)


async def serving(stack, cluster):
    port = await stack.enter_async_context(room_server("127.0.0.1", 0, cluster=cluster))
    return (ServerAddress("127.0.0.1", port),)


def test_members_who_entered_apart_in_an_outage_are_introduced_after_it(tmp_path, monkeypatch):
    monkeypatch.setattr(set_up, "FIRST_PAUSE_SECONDS", 0.05)

    async def scenario(stack, one, other):
        here, there = await serving(stack, one), await serving(stack, other)
        host, guest, alone = (
            SignallingClient(b"r", here),
            SignallingClient(b"r", there),
            SignallingClient(b"s", here),
        )
        heard = {each: [] for each in (host, guest, alone)}

        async def listen(member):
            async for message in member.messages():
                heard[member].append(message)

        nats.kill()
        await until(lambda: not one.is_whole and not other.is_whole)
        with pytest.raises(RefusedError, match="too busy"):
            await guest.enter(opening=False)
        for member in heard:
            await member.enter(opening=True, again=True)
            stack.callback(asyncio.create_task(listen(member)).cancel)
        entered = {each: each.entered_at for each in heard}
        nats.start()

        def met(member, newcomer):
            # A member answers challenges only for a while after it has entered.
            is_new = newcomer.entered_at > entered[newcomer]
            return is_new and MemberArrived(member=newcomer.member) in heard[member]

        await until(lambda: met(host, guest) or met(guest, host))
        assert not any(isinstance(each, MemberLeft) for each in heard[host] + heard[guest])
        assert alone.is_connected and alone.entered_at == entered[alone]

    with nats_server(tmp_path) as nats:
        with_two_clusters(nats.url, scenario)


def test_a_member_who_enters_again_at_another_server_has_not_left(tmp_path):
    async def scenario(stack, one, other):
        here, there = await serving(stack, one), await serving(stack, other)
        host, guest, heard = SignallingClient(b"r", here), SignallingClient(b"r", here), []

        async def listen():
            async for message in host.messages():
                heard.append(message)

        await host.enter(opening=True)
        stack.callback(asyncio.create_task(listen()).cancel)
        await guest.enter(opening=False)
        moved = copy.copy(guest)
        moved._servers = there
        await moved.enter(opening=True, again=True)
        with pytest.raises(RefusedError) as refusal:
            await guest._connection.next()
        assert refusal.value.reason == "taken"
        await asyncio.sleep(0.2)
        assert heard == [MemberArrived(member=guest.member)] * 2

    with nats_server(tmp_path) as nats:
        with_two_clusters(nats.url, scenario)


def test_an_outage_leaves_no_stale_post_and_no_ended_room(tmp_path):
    async def scenario(stack, one, other):
        posts = []
        await other.follow(b"kept", posts.append)
        nats.kill()
        await until(lambda: not one.is_whole and not other.is_whole)
        await one.publish(b"kept", ClusterMessage("left", b"stale"))
        await other.follow(b"ended", posts.append)
        await other.forget(b"ended")
        await other.follow(b"new", posts.append)
        nats.start()
        await until_shared(one, b"new")
        assert await one.has(b"ended") is False
        await one.publish(b"kept", ClusterMessage("note", b"fresh"))
        await until(lambda: posts)
        assert posts == [ClusterMessage("note", b"fresh")]
        nats.kill()  # stopping in an outage must not hang
        await until(lambda: not one.is_whole)

    with nats_server(tmp_path) as nats:
        with_two_clusters(nats.url, scenario)


def test_a_server_comes_back_after_nats_has_sent_it_an_error(tmp_path, caplog):
    async def scenario(stack, one, other):
        for cluster in (one, other):
            await cluster.follow(b"r", print)
        nats.reload("max_connections: 1")
        await until(lambda: not (one.is_whole and other.is_whole))
        nats.reload("")
        for cluster in (one, other):
            await until_shared(cluster, b"r")
        assert "Lost NATS" in caplog.text

    with nats_server(tmp_path) as nats:
        with_two_clusters(nats.url, scenario)


def test_while_nats_hangs_a_guest_is_not_told_that_the_invitation_is_wrong(tmp_path):
    async def scenario(stack, one, _):
        guest = SignallingClient(b"r", await serving(stack, one))
        with pytest.raises(RefusedError, match="no call is waiting"):
            await guest.enter(opening=False)
        nats.process.send_signal(signal.SIGSTOP)
        with pytest.raises(RefusedError, match="too busy"):
            await guest.enter(opening=False)

    with nats_server(tmp_path) as nats:
        with_two_clusters(nats.url, scenario)
