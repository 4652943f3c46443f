"""What two of today's ends leave out of a call's set-up, and what they still do for others."""

import asyncio
import socket
from dataclasses import replace
from random import Random

import pytest
from aiortc.sdp import SessionDescription

from facewire.server import listener
from facewire.server.listener import room_server
from facewire.transport import signalling_meter
from facewire.transport.link_model import Link, LinkModel
from facewire.transport.peer import Peer
from facewire.transport.rooms import handshake
from facewire.transport.rooms.server_connection import enter
from facewire.transport.signalling_meter import CURRENT_METER
from facewire.transport.wire import Uplink, Wire
from protocol.control import RTP, VERSIONS, Hello
from protocol.messages import ProtocolError
from protocol.signalling.compact_sdp import compress, expand
from protocol.signalling.handshake import HandshakeChallenge
from protocol.signalling.invitation import ServerAddress
from protocol.signalling.messages import OpenRoom, RoomEntered
from protocol.stream import CODECS, Channel
from tests.facewire.calls.test_link import rtp
from tests.facewire.rooms.test_privacy import hosted, run
from tests.guests import Guest, until, visit
from tests.hostile import set_up as hostile

HELLO = Hello(VERSIONS, CODECS, True, True, bundles=True, features=[RTP])
OPEN = OpenRoom(2, b"123456", bytes(16))


def test_a_compact_description_keeps_all_that_ice_and_dtls_use():
    async def offer():
        sdp = await (peer := Peer(["127.0.0.1"])).offer()
        await peer.aclose()
        return sdp

    more = (
        "a=candidate:b 1 udp 1694498815 192.0.2.1 65535 typ srflx raddr 10.0.0.1 rport 9\r\n"
        "a=candidate:c 1 udp 16777215 2001:db8::1 1 typ relay\r\na=end-of-candidates"
    )
    sdp = asyncio.run(offer()).replace("a=end-of-candidates", more)
    packed = compress(sdp)
    before, after = (
        SessionDescription.parse(each).media[0] for each in (sdp, expand(packed, is_offer=True))
    )
    assert len(packed) == 60 + 7 + 7 + 19
    assert (before.ice, before.dtls) == (after.ice, after.dtls)
    assert [(c.ip, c.port, c.type, c.priority) for c in after.ice_candidates] == [
        (c.ip, c.port, c.type, c.priority) for c in before.ice_candidates
    ]
    for bad in (packed[:-1], packed[:33] + b"\r\na=" + packed[37:], packed + packed[60:67] * 62):
        with pytest.raises(ProtocolError):
            expand(bad, is_offer=True)


def test_altered_descriptions_and_requests_are_refused_or_sound():
    random = Random(1)
    for target, examples in hostile.examples().items():
        for _ in range(300):
            data = bytearray(random.choice(examples)[0])
            at = random.randrange(len(data))
            data[at : at + random.randrange(3)] = random.randbytes(random.randrange(3))
            target([bytes(data)])


def met(host, guest):
    """Each end's hello as the other has it, whether SCTP ran, and the key exchange's group."""

    async def scenario():
        async with hosted(host) as (_, invitation, hosting):
            visiting = asyncio.create_task(visit(invitation, guest=guest))
            await until(lambda: host.held and guest.held)
            peers = host.held[0], guest.held[0]
            (has_sctp,) = {peer._connection.sctp.state != "new" for peer in peers}
            (group,) = {peer._connection.sctp.transport._ssl.get_group_name() for peer in peers}
            guest.leave.set()
            await asyncio.gather(visiting, hosting)
        return [peer.hello for peer in peers], has_sctp, group

    return asyncio.run(asyncio.wait_for(scenario(), 60))


def test_hellos_come_sealed_and_a_call_in_rtp_has_no_sctp():
    named = replace(HELLO, name="guest")
    hellos, has_sctp, group = met(Guest(hello=HELLO), Guest(hello=named))
    assert (hellos, has_sctp) == ([named.pack(), HELLO.pack()], False)
    assert group != "secp256r1"


@pytest.mark.parametrize("capped", [0, 1])
def test_either_ends_cap_makes_the_key_exchange_classical(capped):
    ends = [Guest(hello=HELLO), Guest(hello=replace(HELLO, features=[]))]
    ends[capped].uplink = Uplink(32_000)
    assert met(*ends)[1:] == (True, "secp256r1")


def test_a_member_that_does_not_say_compact_gets_sdp_and_no_hello(monkeypatch):
    monkeypatch.setattr(handshake, "HandshakeChallenge", lambda half, **_: HandshakeChallenge(half))
    hellos, has_sctp, _ = met(Guest(hello=HELLO), Guest(hello=HELLO))
    assert (hellos, has_sctp) == ([None, None], True)


async def without_sctp(links, round_trip=0.0):
    """The offerer and the answerer, the sizes that each sends, and what each receives."""
    peers = [Peer(["127.0.0.1"], Wire(Uplink(link=LinkModel(link)))) for link in links]
    sizes, heard = ([], []), ([], [])
    for peer, sent, into in zip(peers, sizes, heard, strict=True):
        peer.skip_sctp()
        peer.adapt(round_trip, is_thin=True)
        peer._on_message = lambda *message, into=into: into.append(message)
        send = peer.wire.send
        peer.wire.send = lambda size, go, send=send, sent=sent: (sent.append(size), send(size, go))
    await peers[0].accept(await peers[1].answer(await peers[0].offer()))
    return peers, sizes, heard


def test_a_far_link_gets_no_repeats_and_the_dtls_client_does_not_wait_for_its_ack():
    async def scenario():
        (server, client), sizes, heard = await without_sctp([Link(delay=0.55)] * 2, round_trip=2)
        await client.changes.until(lambda: client.is_open)
        assert not server.is_open
        client.send(Channel.RTP, rtp(0))
        await until(lambda: heard[0])
        # A check and a response each; ServerHello and ACK; ClientHello, Finished and the packet.
        assert [len(each) for each in sizes] == [4, 5]
        assert max(map(sum, sizes)) < 1200
        await asyncio.gather(server.aclose(), client.aclose())

    run(scenario)


def test_without_sctp_a_lost_bye_is_repeated_and_closing_dtls_ends_the_call():
    async def scenario():
        (one, other), sizes, heard = await without_sctp([Link()] * 2)
        await until(lambda: one.is_open and other.is_open)
        model, before = one.wire.uplink.link, len(sizes[0])
        model.link = Link(loss=1)
        one.send(Channel.CONTROL, b"bye")
        await until(lambda: len(sizes[0]) > before)
        model.link = Link()
        await until(lambda: len(sizes[0]) > before + 2)
        assert heard[1] == [(Channel.CONTROL, b"bye")] and not one.control_acknowledged
        other.wire.uplink.link = None
        await other.aclose()
        await until(lambda: one.has_ended)
        await one.aclose()

    run(scenario)


def test_the_bye_that_answers_a_bye_crosses_a_modelled_link():
    async def scenario():
        (one, other), _, heard = await without_sctp([Link(delay=0.02)] * 2)
        await until(lambda: one.is_open and other.is_open)
        one.send(Channel.CONTROL, b"bye")
        await until(lambda: heard[1])
        other.send(Channel.CONTROL, b"bye to you")
        await asyncio.gather(one.aclose(), other.aclose())
        assert heard[0] == [(Channel.CONTROL, b"bye to you")]

    run(scenario)


@pytest.mark.parametrize("reads_header", [True, False])
def test_the_first_message_goes_with_the_request_or_after_it(monkeypatch, reads_header):
    unpack_signal, sockets, bodies = listener.unpack_signal, [], []
    if not reads_header:
        monkeypatch.setattr(listener, "REQUEST_HEADER", "Unknown")
    monkeypatch.setattr(listener, "unpack_signal", lambda d: bodies.append(d) or unpack_signal(d))

    class Accepted(listener.ServerConnection):
        def connection_made(self, transport):
            super().connection_made(transport)
            sockets.append(transport.get_extra_info("socket"))

    async def scenario():
        async with room_server("127.0.0.1", 0, create_connection=Accepted) as port:
            connection, reply = await enter([ServerAddress("127.0.0.1", port)], OPEN)
            assert sockets[0].getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)
            assert ("Facewire" in connection.socket.response.headers) == reads_header
            await connection.close()
        assert (reply, bodies) == (RoomEntered(), [OPEN.pack()])

    run(scenario)


def test_the_rooms_bytes_are_charged_and_shared_out_and_can_be_estimated(monkeypatch):
    async def counted():
        CURRENT_METER.set((uplink := Uplink(9600)).signalling)
        async with room_server("127.0.0.1", 0) as port:
            connection, _ = await enter([ServerAddress("127.0.0.1", port)], OPEN)
            (first := Wire(uplink)).claim_signalling()
            await (await connection.socket.ping())
            (second := Wire(uplink)).claim_signalling()
            sent = first.signalling_out + second.signalling_out
            assert 0 < second.signalling_out < first.signalling_out
            assert uplink._in_window == sent
            await connection.close()
        return sent, first.signalling_in + second.signalling_in

    by_the_system = asyncio.run(counted())
    monkeypatch.setattr(signalling_meter, "_tcp_info", lambda _: None)
    assert asyncio.run(counted()) == pytest.approx(by_the_system, rel=0.3)
