"""Checking a secret without joining, against real members and a real server."""

import asyncio
from contextlib import aclosing, asynccontextmanager
from dataclasses import replace
from itertools import count

import pytest

from facewire.server.limits import MOST_ROOM_MEMBERS
from facewire.server.listener import room_server
from facewire.transport.rooms import check, group, handshake
from facewire.transport.rooms.check import check_secret
from facewire.transport.rooms.failures import failure_kind
from facewire.transport.rooms.signalling_client import SignallingClient
from protocol.signalling.handshake import (
    Handshake,
    HandshakeChallenge,
    SecretAccepted,
    SecretCheck,
    unpack_note,
)
from protocol.signalling.invitation import InvitationCode, ServerAddress
from protocol.signalling.messages import MemberArrived, MemberLeft, RelayedNote
from shared.errors import FacewireError
from tests.guests import Guest, until


@pytest.fixture(autouse=True)
def short_waits(monkeypatch):
    for module in (check, group):
        monkeypatch.setattr(module, "LATE_CHALLENGE_SECONDS", 0.1)
    monkeypatch.setattr(check, "SLOW_MEMBER_SECONDS", 0.1)


@asynccontextmanager
async def running(coroutine):
    task = asyncio.create_task(coroutine)
    try:
        yield task
    finally:
        task.cancel()
        await asyncio.gather(task, return_exceptions=True)


@asynccontextmanager
async def server():
    async with room_server("127.0.0.1", 0) as port:
        yield (ServerAddress("127.0.0.1", port),)


@asynccontextmanager
async def waiting_host():
    host = Guest()
    async with server() as servers, running(group.host(servers, ("", 0), host)) as task:
        yield InvitationCode.parse(await host.invitation.get()), host, task


@asynccontextmanager
async def scripted_member(code, *, can_check, reply=None):
    """Challenges newcomers, and gives what it is then sent."""
    client, received = SignallingClient(code.room, code.servers), []
    await client.enter(opening=True, again=True)

    async def attend():
        async for message in client.messages():
            if isinstance(message, MemberArrived):
                half = Handshake(code, client.member, message.member, as_member=True).half
                await client.send(message.member, HandshakeChallenge(half, check=can_check))
            elif isinstance(message, RelayedNote):
                received.append(unpack_note(message.data))
                if reply:
                    await client.send(message.member, reply(received[-1]))
            else:
                received.append(message)

    async with aclosing(client), running(attend()):
        yield received


def wrong(code):
    return replace(code, secret=f"{(int(code.secret) + 1) % 10**8:08}")


async def kind_of(attempt):
    with pytest.raises(FacewireError) as failure:
        await attempt
    return failure_kind(failure.value)


def test_a_right_secret_is_accepted_unnoticed_before_and_during_a_call(caplog):
    async def scene():
        async with waiting_host() as (code, host, hosting):
            for _ in range(handshake.MOST_WRONG + 1):
                assert await check_secret(code)
            assert not host.peers
            async with running(group.join(code, guest := Guest())) as joined:
                await until(lambda: host.held and guest.held)
                assert await check_secret(code)
                await asyncio.sleep(0.2)
                assert not (hosting.done() or joined.done())
                assert len(host.peers) == len(guest.peers) == 1
                assert not caplog.records

    asyncio.run(scene())


def test_wrong_checks_and_wrong_joins_together_lock_every_member(caplog):
    async def scene():
        async with (
            waiting_host() as (code, host, _),
            running(group.join(code, guest := Guest())),
        ):
            await until(lambda: host.held and guest.held)
            assert await kind_of(group.join(wrong(code), Guest())) == "wrong-secret"
            for _ in range(handshake.MOST_WRONG - 1):
                assert await kind_of(check_secret(wrong(code))) == "wrong-secret"
            await until(lambda: caplog.text.count("The room is now locked") == 2)
            assert await kind_of(check_secret(code)) == "locked"
            assert await kind_of(group.join(code, Guest())) == "locked"

    asyncio.run(scene())


def test_a_full_call_a_full_room_and_a_missing_room_are_told_apart(monkeypatch):
    monkeypatch.setattr(handshake, "MOST_PEOPLE", 1)

    async def kinds(code):
        return {await kind_of(check_secret(code)), await kind_of(group.join(code, Guest()))}

    async def scene():
        async with waiting_host() as (code, _, _):
            assert await kinds(code) == {"full"}
            other = replace(code, number="other")
            assert await kinds(other) == {"no-room"}
            crowd = [SignallingClient(other.room, other.servers) for _ in range(MOST_ROOM_MEMBERS)]
            for client in crowd:
                await client.enter(opening=True, again=True)
            assert await kinds(other) == {"full"}
        assert await kinds(code) == {None}  # the server is gone

    asyncio.run(scene())


def test_a_member_that_cannot_check_is_sent_nothing():
    async def scene():
        async with server() as servers:
            code = InvitationCode.make(servers)
            async with scripted_member(code, can_check=False) as received:
                assert await check_secret(wrong(code)) is False
                await until(lambda: received)
                assert [type(each) for each in received] == [MemberLeft]

    asyncio.run(scene())


def test_our_own_proof_sent_back_is_no_acceptance():
    async def scene():
        async with server() as servers:
            code = InvitationCode.make(servers)
            async with scripted_member(
                wrong(code), can_check=True, reply=lambda note: SecretAccepted(note.proof)
            ):
                assert await kind_of(check_secret(code)) == "wrong-secret"

    asyncio.run(scene())


def test_a_guest_who_is_not_yet_let_in_keeps_waiting():
    async def scene():
        async with server() as servers:
            code = InvitationCode.make(servers)
            silent = SignallingClient(code.room, code.servers)
            await silent.enter(opening=True)
            async with aclosing(silent), running(group.join(code, Guest())) as waiting:
                arrivals = silent.messages()
                await anext(arrivals)
                # One who checks with another member leaves this one's challenge unanswered.
                passing = SignallingClient(code.room, code.servers)
                await passing.enter(opening=False)
                await anext(passing.messages())
                await passing.aclose()
                await asyncio.sleep(0.3)
                assert not waiting.done()

    asyncio.run(scene())


def test_a_member_that_never_answers_is_passed_over():
    async def scene():
        async with (
            waiting_host() as (code, host, _),
            scripted_member(code, can_check=True) as received,
        ):
            # The host's challenge is held back until the silent member has been asked.
            host.uplink.pay = lambda size: until(lambda: SecretCheck in map(type, received))
            assert await check_secret(code)

    asyncio.run(scene())


def test_a_check_cancelled_at_any_step_leaves_the_room_and_a_join_follows(caplog):
    async def scene():
        async with waiting_host() as (code, host, _):
            watcher, present = SignallingClient(code.room, code.servers), set()
            await watcher.enter(opening=False)

            async def watch():
                async for message in watcher.messages():
                    if isinstance(message, MemberArrived):
                        present.add(message.member)
                    elif isinstance(message, MemberLeft):
                        present.discard(message.member)

            async with aclosing(watcher), running(watch()):
                for steps in count():
                    checking = asyncio.create_task(check_secret(code))
                    for _ in range(steps):
                        await asyncio.sleep(0)
                    if not checking.cancel():
                        break
                    await asyncio.wait([checking])
                    assert checking.cancelled()
                assert checking.result() and steps > 10
                async with asyncio.timeout(10):
                    await until(lambda: not present)
            async with running(group.join(code, guest := Guest())):
                await until(lambda: host.held and guest.held)
            assert not [each for each in caplog.records if each.name == "facewire"]

    asyncio.run(scene())
