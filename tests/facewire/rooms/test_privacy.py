"""Who gets in, and what a server that lies can learn or do."""

import asyncio
import logging
import re
from contextlib import aclosing, asynccontextmanager
from dataclasses import replace

import pytest

from facewire.server.groups import GroupRooms
from facewire.server.listener import room_server
from facewire.transport.peer import Peer
from facewire.transport.rooms import group
from protocol.signalling.handshake import (
    Handshake,
    HandshakeAnswer,
    HandshakeChallenge,
    HandshakeOffer,
    PeerDescription,
    unpack_note,
)
from protocol.signalling.invitation import InvitationCode, ServerAddress
from shared.errors import FacewireError
from tests.guests import Guest, mistyped, until, visit


def run(scenario):
    asyncio.run(asyncio.wait_for(scenario(), 90))


@asynccontextmanager
async def hosted(host=None):
    async with room_server("127.0.0.1", 0) as port:
        host = host or Guest()
        hosting = asyncio.create_task(
            group.host((ServerAddress("127.0.0.1", port),), ("", 0), host)
        )
        try:
            yield host, await host.invitation.get(), hosting
        finally:
            hosting.cancel()
            await asyncio.gather(hosting, return_exceptions=True)


@pytest.fixture
def meddling(monkeypatch):
    """Makes the server pass every note through a function."""

    def start(meddle):
        post = GroupRooms._publish

        async def meddled(self, room, sent):
            if sent.event == "note":
                sent = replace(sent, data=await meddle(unpack_note(sent.data), sent))
            await post(self, room, sent)

        monkeypatch.setattr(GroupRooms, "_publish", meddled)

    return start


def test_the_server_sees_no_secret_address_or_fingerprint(meddling):
    seen = []

    async def listen_in(_, post):
        seen.append(post.data)
        return post.data

    async def scenario():
        meddling(listen_in)
        async with hosted() as (host, invitation, hosting):
            await visit(invitation, lambda _: until(lambda: host.held))
            await hosting
        assert len(seen) == 3
        for telltale in (InvitationCode.parse(invitation).secret, "127.0.0.1", "fingerprint"):
            assert telltale.encode() not in b"".join(seen)

    run(scenario)


def test_wrong_secrets_get_nothing_and_the_fifth_locks_the_room(caplog):
    async def scenario():
        async with hosted() as (host, invitation, hosting):
            places = 7, 8, 9, 10, 12, 13, 14, 15
            tries = (visit(mistyped(invitation, place)) for place in places)
            faults = await asyncio.gather(*tries, return_exceptions=True)
            assert all(isinstance(fault, FacewireError) for fault in faults)
            with pytest.raises(FacewireError, match="5 wrong guesses"):
                await hosting
            assert host.peers == []  # it has not so much as opened a socket

    with caplog.at_level(logging.WARNING):
        run(scenario)
    assert "5 of 5 tries). The room is now locked" in caplog.text
    assert "6 of 5" not in caplog.text


def test_a_locked_room_keeps_its_call_and_lets_nobody_else_in():
    async def scenario():
        async with hosted() as (host, invitation, hosting):
            staying = asyncio.create_task(visit(invitation, guest=(guest := Guest())))
            await until(lambda: host.held and guest.held)
            for _ in range(5):
                with pytest.raises(FacewireError, match="secret is wrong"):
                    await visit(mistyped(invitation, 9))
            with pytest.raises(FacewireError, match="locked"):
                await visit(invitation)
            assert len(host.peers) == 1 and host.held[0].is_open
            guest.leave.set()
            await asyncio.gather(staying, hosting)

    run(scenario)


@pytest.mark.parametrize("swapped", [HandshakeOffer, HandshakeAnswer])
def test_a_server_that_swaps_in_its_own_fingerprint_ends_the_call_before_any_media(
    meddling, swapped
):
    """It cannot edit what is sealed, so it plays the other side itself, with a guess."""
    halves, spies = {}, []

    async def stand_between(note, post):
        if isinstance(note, HandshakeChallenge | HandshakeOffer):
            halves[type(note)] = note.spake
        if not isinstance(note, swapped):
            return post.data
        as_member = swapped is HandshakeAnswer
        names = (post.by, post.to) if as_member else (post.to, post.by)
        shake = Handshake(guess, *names, as_member=as_member)
        shake.derive_key(halves[HandshakeOffer if as_member else HandshakeChallenge])
        spies.append(spy := Peer(["127.0.0.1"]))
        sdp = await spy.offer()
        assert re.search("a=fingerprint:sha-256", sdp)
        sealed = shake.seal(PeerDescription(True, True, sdp))
        return (HandshakeAnswer(sealed) if as_member else HandshakeOffer(shake.half, sealed)).pack()

    async def scenario():
        nonlocal guess
        meddling(stand_between)
        async with hosted() as (host, invitation, _):
            guess = InvitationCode.parse(mistyped(invitation, 9))
            with pytest.raises(FacewireError, match="altered on the way"):
                await visit(invitation, guest=(guest := Guest()))
            async with aclosing(spies[0]):
                assert (host.held, guest.held, spies[0].wire.bytes_in) == ([], [], 0)

    guess = None
    run(scenario)


def test_eight_who_come_at_once_all_meet_a_ninth_is_told_and_the_host_may_go():
    async def scenario():
        async with hosted() as (host, invitation, hosting):
            guests = [Guest() for _ in range(7)]
            visits = [asyncio.create_task(visit(invitation, guest=each)) for each in guests]
            await until(lambda: all(len(each.held) == 7 for each in (host, *guests)))
            with pytest.raises(FacewireError, match="already has 8 people"):
                await visit(invitation)
            host.leave.set()
            await hosting
            await until(lambda: all(sum(p.has_closed for p in each.held) for each in guests))
            visits.append(asyncio.create_task(visit(invitation, guest=(late := Guest()))))
            await until(lambda: len(late.held) == 7)
            for each in (*guests, late):
                each.leave.set()
            await asyncio.gather(*visits)

    run(scenario)
