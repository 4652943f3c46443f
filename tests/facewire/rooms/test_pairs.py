"""Version 1: rooms for two, under a long invitation."""

import asyncio
from contextlib import aclosing

import pytest

from facewire.server.listener import room_server
from facewire.transport.rooms import pair
from facewire.transport.rooms.pair import PairRoomClient
from protocol.signalling.invitation import Invitation, ServerAddress
from protocol.signalling.messages import SessionDescription
from shared.errors import FacewireError
from tests.guests import Guest


def with_server(scenario):
    async def run():
        async with room_server("127.0.0.1", 0) as port:
            await scenario(Invitation(bytes(15), (ServerAddress("127.0.0.1", port),)))

    asyncio.run(asyncio.wait_for(run(), 30))


def test_a_room_holds_two_and_closes_with_its_host():
    async def scenario(invitation):
        async with (
            aclosing(await PairRoomClient.enter(invitation, opening=True)),
            aclosing(await PairRoomClient.enter(invitation, opening=False)),
        ):
            with pytest.raises(FacewireError, match="already has two"):
                await PairRoomClient.enter(invitation, opening=False)
        await asyncio.sleep(0.1)
        with pytest.raises(FacewireError, match="no call is waiting"):
            await PairRoomClient.enter(invitation, opening=False)

    with_server(scenario)


def test_an_offer_that_was_tampered_with_is_refused():
    async def scenario(invitation):
        async with (
            aclosing(await PairRoomClient.enter(invitation, opening=True)) as host,
            aclosing(await PairRoomClient.enter(invitation, opening=False)) as guest,
        ):
            await guest.connection.send(
                SessionDescription("swapped", invitation.seal("offer", "honest"))
            )
            with pytest.raises(FacewireError, match="altered on the way"):
                await host.description("offer")

    with_server(scenario)


@pytest.mark.parametrize("offer", ["", "nonsense", "v=0\r\nm=application x\r\n"])
def test_an_offer_that_is_not_sdp_gets_a_plain_error(offer):
    async def scenario():
        hosting = asyncio.create_task(pair.host((), ("127.0.0.1", 0), host := Guest()))
        invitation = Invitation.parse(await host.invitation.get())
        async with aclosing(await PairRoomClient.enter(invitation, opening=False)) as guest:
            await guest.describe("offer", offer)
            with pytest.raises(FacewireError, match="set-up is not valid"):
                await hosting

    asyncio.run(scenario())


def test_a_whole_call_under_a_long_invitation(cli, short_take):
    here = "--host", "127.0.0.1", "--headless", "--size", "64x64"
    receiver = cli("receive", *here, "--long-invitation", "--stats", "r.json")
    invitation = receiver.first_line()
    assert Invitation.parse(invitation)
    cli("send", invitation, "--source", short_take).ends()
    assert receiver.ends().stats("r.json")["frames_received"] > 30
