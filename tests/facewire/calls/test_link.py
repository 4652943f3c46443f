import asyncio
import struct
import time

import pytest

from facewire.transport import aiortc_internals
from facewire.transport.link_model import Link, LinkModel
from facewire.transport.peer import Peer
from facewire.transport.wire import Uplink, Wire
from protocol.bundles.framing import DATA_CHANNEL
from protocol.stream import Channel
from tests.guests import until


def test_aiortcs_insides_are_as_we_assume():
    """Fails when a new aiortc or aioice moves what facewire/transport reaches for."""

    async def scenario():
        heard = asyncio.Queue()
        one, other = Peer(["127.0.0.1"]), Peer(["127.0.0.1"])
        other.listen(lambda *what: heard.put_nowait(what))
        offer = await one.offer()
        assert [
            line.split()[4] for line in offer.splitlines() if line.startswith("a=candidate")
        ] == ["127.0.0.1"]
        await one.accept(await other.answer(offer))
        while not (one.is_open and other.is_open):
            await asyncio.sleep(0.01)
        before, delivered = one.wire.bytes_out, []
        one.listen(lambda *_: None, delivered.append)
        one.send(Channel.FRAMES, bytes(64))
        await asyncio.sleep(0)
        assert len(aiortc_internals.ages_in_flight(one._connection, Channel.FRAMES)) == 1
        assert one.wire.bytes_out - before == 64 + DATA_CHANNEL.transport_bytes
        assert not delivered
        assert await heard.get() == (Channel.FRAMES, bytes(64))
        while aiortc_internals.ages_in_flight(one._connection, Channel.FRAMES):
            await asyncio.sleep(0.01)
        assert set(delivered) == {bytes(64)}
        assert len(aiortc_internals.rtts(one._connection)) == 2
        assert other.wire.bytes_in == one.wire.bytes_out
        assert not one.status(1).window_is_full
        one.send(Channel.AVATAR, bytes(100))
        await asyncio.sleep(0)
        assert aiortc_internals.unacknowledged(one._connection, Channel.AVATAR)[0] == 100
        one.send(Channel.CONTROL, bytes(20_000))
        await asyncio.sleep(0)
        assert one.status(1).window_is_full
        await asyncio.gather(one.aclose(), other.aclose())

    asyncio.run(asyncio.wait_for(scenario(), 30))


def test_a_messages_age_is_right_where_our_clock_is_not_aiortcs(monkeypatch):
    monkeypatch.setattr(aiortc_internals, "monotonic", lambda: time.monotonic() + 1000)

    async def scenario():
        one, other, _ = await connected(Wire(), Wire())
        one.send(Channel.FRAMES, bytes(64))
        await asyncio.sleep(0)
        (age,) = aiortc_internals.ages_in_flight(one._connection, Channel.FRAMES)
        assert 0 <= age <= aiortc_internals.unacknowledged(one._connection, Channel.FRAMES)[1] < 30
        await asyncio.gather(one.aclose(), other.aclose())

    asyncio.run(asyncio.wait_for(scenario(), 30))


async def connected(*wires):
    heard = [[], []]
    one, other = (Peer(["127.0.0.1"], wire) for wire in wires)
    for peer, into in zip((one, other), heard, strict=True):
        peer.listen(lambda _, data, into=into: into.append(data))
    await one.accept(await other.answer(await one.offer()))
    while not (one.is_open and other.is_open):
        await asyncio.sleep(0.01)
    return one, other, heard


def test_bundles_carry_sctps_upkeep_and_gaps_are_given_up():
    """Also fails when a new aiortc or aioice moves what facewire/transport reaches for."""

    async def scenario():
        wires = Wire(Uplink(link=LinkModel(Link()))), Wire()
        one, other, heard = await connected(*wires)
        other.send(Channel.BUNDLES, bytes(20))
        await asyncio.sleep(0.05)
        before, heard_before = other.wire.bytes_out, one.routes.last_heard
        for number in range(60):
            wires[0].uplink.link.link = Link(loss=float(number < 30 and number % 3 == 1))
            one.send(Channel.BUNDLES, bytes([number]) * 20)
            other.send(Channel.BUNDLES, bytes(20))
            await asyncio.sleep(0.025)
        assert [data[0] for data in heard[1]] == [n for n in range(60) if n >= 30 or n % 3 != 1]
        assert (
            0 < other.wire.bytes_out - before - 60 * (20 + DATA_CHANNEL.transport_bytes) < 60 * 10
        )
        assert not other._connection.sctp._sack_misordered
        one.send(Channel.CONTROL, b"bye")
        while b"bye" not in heard[1] or not one.control_acknowledged:
            await asyncio.sleep(0.01)
        assert one.status(1).rtt > 0

        routes, answers = one.routes, asyncio.Queue()
        await routes.add_addresses(["127.0.0.1"])
        assert routes.from_addresses(["127.0.0.1"]) == [routes.in_use]
        routes.check(routes.in_use, answers.put_nowait)
        assert await answers.get() is routes.in_use
        assert heard_before < routes.last_heard
        assert routes._ice._query_consent_task.done()
        await asyncio.gather(one.aclose(), other.aclose())

    asyncio.run(asyncio.wait_for(scenario(), 30))


def test_the_wire_holds_back_what_would_pass_the_cap(monkeypatch):
    monkeypatch.setattr("facewire.transport.wire.WINDOW_SECONDS", 0.2)

    async def scenario():
        wire, times = Wire(Uplink(40_000)), []
        for _ in range(20):
            wire.send(200, lambda: times.append(time.monotonic()))
        await wire.until_room(0)
        return times

    times = asyncio.run(scenario())
    assert len(times) == 4 + 15  # what a window takes, and what may wait
    assert min(later - sooner for sooner, later in zip(times, times[5:], strict=False)) > 0.2


def rtp(sequence, ssrc=7, payload=b"a secret word"):
    return struct.pack(">BBHII", 0x80, 96, sequence % 2**16, 0, ssrc) + payload


def test_rtp_is_encrypted_with_a_ten_byte_tag_and_only_one_source_is_kept():
    async def scenario():
        one, other, heard = await connected(Wire(), Wire())
        before, packets = one.wire.bytes_out, [rtp(number) for number in range(65534, 65538)]
        for packet in packets:
            one.send(Channel.RTP, packet)
        await until(lambda: heard[1] == packets)
        assert one.wire.bytes_out - before == 4 * (len(rtp(0)) + 28 + 10)
        with pytest.raises(ValueError, match="must rise"):
            one.send(Channel.RTP, rtp(65537))

        genuine = one._srtp.protect(rtp(2))
        assert b"secret" not in genuine
        forged, oversized = genuine[:-1] + bytes([genuine[-1] ^ 1]), genuine + bytes(1500)
        for datagram in (forged, oversized, one._srtp.protect(rtp(3, ssrc=8)), genuine, genuine):
            await one._srtp.send(datagram)
        one.send(Channel.RTP, rtp(4))
        await until(lambda: rtp(4) in heard[1])
        assert heard[1][4:] == [rtp(2), rtp(4)]
        await asyncio.gather(one.aclose(), other.aclose())

    asyncio.run(asyncio.wait_for(scenario(), 30))
