"""Entering a room again by a new connection, and what the others make of it."""

import asyncio
from contextlib import AsyncExitStack, aclosing
from types import SimpleNamespace

from facewire.server.admission import ServerConfig
from facewire.server.listener import room_server
from facewire.transport.ice import restart
from facewire.transport.peer import Peer
from facewire.transport.rooms import signalling_client
from facewire.transport.rooms.signalling_client import SignallingClient
from facewire.transport.signalling_meter import CURRENT_METER
from facewire.transport.wire import Uplink
from protocol.signalling.ice_servers import IceServer
from protocol.signalling.invitation import ServerAddress
from protocol.signalling.messages import MemberArrived, MemberLeft, RelayedNote
from protocol.signalling.restart import CandidateAddress, RestartCipher, RestartNote
from shared.clock import monotonic
from tests.guests import until

KEY = bytes(32)


def in_a_room(scenario):
    """Runs it with two clients, and the list of what each has heard."""

    async def listen(client, heard):
        async for message in client.messages():
            heard.append(message)

    async def run():
        config = ServerConfig(ice_servers=[IceServer.parse("turn:127.0.0.1")], turn_secret="s")
        async with AsyncExitStack() as stack:
            port = await stack.enter_async_context(room_server("127.0.0.1", 0, config))
            clients = [SignallingClient(b"r", (ServerAddress("127.0.0.1", port),)) for _ in "ab"]
            heard = {client: [] for client in clients}
            for client in clients:
                await client.enter(opening=client is clients[0])
                await stack.enter_async_context(aclosing(client))
                stack.callback(asyncio.create_task(listen(client, heard[client])).cancel)
            await until(lambda: heard[clients[0]])
            await scenario(*clients, heard)

    asyncio.run(asyncio.wait_for(run(), 60))


def test_an_entry_replaces_a_dead_connection_once_and_nobody_is_said_to_leave(monkeypatch, caplog):
    monkeypatch.setattr(signalling_client, "is_loopback", lambda _: False)

    async def scenario(mover, other, heard):
        first = mover._connection
        await mover.recover(["127.0.0.1"], 30, Uplink())
        assert mover._connection is first
        await asyncio.gather(*(mover.recover(["192.0.2.1"], 30, Uplink()) for _ in range(3)))
        await other.send(mover.member, note := RestartNote(1, b""))
        await until(lambda: RelayedNote(other.member, note.pack()) in heard[mover])
        await mover.send(other.member, note)
        await until(lambda: RelayedNote(mover.member, note.pack()) in heard[other])
        assert [type(each) for each in heard[other]] == [MemberArrived, RelayedNote]
        assert mover.is_connected and "Lost" not in caplog.text

    in_a_room(scenario)


def test_an_entry_that_the_server_may_have_seen_is_not_abandoned(monkeypatch):
    monkeypatch.setattr(signalling_client, "is_loopback", lambda _: False)
    monkeypatch.setattr(signalling_client, "FINISH_ENTRY_SECONDS", 30)

    async def scenario(mover, other, heard):
        first, uplink = mover._connection, Uplink()
        CURRENT_METER.set(uplink.signalling)
        recovering = asyncio.create_task(mover.recover([], 30, uplink))
        while not uplink.signalling.open:
            await asyncio.sleep(0)
        recovering.cancel()
        await asyncio.wait([recovering])
        assert recovering.cancelled() and mover._connection is not first
        await mover.send(other.member, RestartNote(1, b""))
        await until(lambda: len(heard[other]) == 2)
        assert [type(each) for each in heard[other]] == [MemberArrived, RelayedNote]

    in_a_room(scenario)


def test_lent_turn_credentials_are_renewed_when_old_and_the_users_own_are_kept(monkeypatch):
    async def scenario(client, _, heard):
        servers = [IceServer.parse("turn:me:mine@127.0.0.1"), *client.ice_servers]
        assert await client.renew(servers, Uplink()) == servers
        monkeypatch.setattr(signalling_client, "FRESH_GRANT_SECONDS", -1)
        own, lent = await client.renew(servers, Uplink())
        assert own == servers[0] and lent.password not in ("", servers[1].password)

    in_a_room(scenario)


def restarting(client, member):
    peer = Peer(["127.0.0.1"])
    return peer, restart.IceRestart(peer, SimpleNamespace(signalling=client), member, KEY)


def test_leaving_counts_as_an_exit_only_before_a_restart_could_have_caused_it():
    async def scenario(client, other, _):
        peer, ours = restarting(client, other.member)
        peer.routes.last_heard = monotonic() + 60
        assert not ours.intercept(MemberLeft(other.member))
        peer.routes.last_heard = monotonic() - restart.RESTART_AFTER - 0.1
        assert ours.intercept(MemberLeft(other.member))
        assert not ours.intercept(MemberLeft(b"somebody"))

    in_a_room(scenario)


def test_a_flood_of_notes_gets_few_replies_and_leaves_few_routes(monkeypatch):
    monkeypatch.setattr(restart, "NOTES_PER_SECOND", 1e-6)

    async def scenario(client, other, heard):
        peer, ours = restarting(client, other.member)
        far, theirs = Peer(["127.0.0.1"]), RestartCipher(KEY, other.member, client.member)
        await peer.accept(await far.answer(await peer.offer()))
        await until(lambda: peer.is_open)
        in_use, sending = peer.routes.in_use, asyncio.create_task(ours.send_notes())
        for port in range(1, 40):
            note = theirs.seal([CandidateAddress("srflx", "192.0.2.1", port)], asks=True)
            assert ours.intercept(RelayedNote(other.member, note.pack()))
            await asyncio.sleep(0.002)
        await until(lambda: len(heard[other]) >= restart.NOTE_BURST)
        assert len(heard[other]) == restart.NOTE_BURST
        known = [route.remote_addr for route in peer.routes.from_addresses(["127.0.0.1"])]
        assert known == [in_use.remote_addr, ("192.0.2.1", 2 * restart.NOTE_BURST)]
        sending.cancel()
        await asyncio.gather(peer.aclose(), far.aclose())

    in_a_room(scenario)
