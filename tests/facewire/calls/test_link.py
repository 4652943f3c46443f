import asyncio
import random
import time
from collections import deque
from itertools import pairwise

import pytest
from facewire.calling.talk.vigil import Vigil
from facewire.pacing.shares import PACKET_OVERHEAD
from facewire.transport.backlog import BacklogGate
from facewire.transport.trickle import Trickle

from facewire.transport import aiortc_internals
from facewire.transport.link_model import Link
from facewire.transport.peer import Peer
from facewire.transport.wire import Uplink, Wire
from protocol.peer_clock import PeerClock
from protocol.stream import Channel
from shared.errors import FacewireError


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
        one.on_frame_delivered(delivered.append)
        one.send(Channel.FRAMES, bytes(64))
        await asyncio.sleep(0)
        assert len(aiortc_internals.ages_in_flight(one._connection, Channel.FRAMES)) == 1
        assert one.wire.bytes_out - before == 64 + PACKET_OVERHEAD
        assert not delivered
        assert await heard.get() == (Channel.FRAMES, bytes(64))
        while aiortc_internals.ages_in_flight(one._connection, Channel.FRAMES):
            await asyncio.sleep(0.01)
        assert set(delivered) == {bytes(64)}
        assert len(aiortc_internals.round_trips(one._connection)) == 2
        assert other.wire.bytes_in == one.wire.bytes_out
        assert one.has_room_for_frame()
        one.send(Channel.AVATAR, bytes(100))
        await asyncio.sleep(0)
        assert aiortc_internals.unacknowledged(one._connection, Channel.AVATAR)[0] == 100
        one.send(Channel.CONTROL, bytes(20_000))
        await asyncio.sleep(0)
        assert not one.has_room_for_frame()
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
        wires = Wire(Uplink(link=Link())), Wire()
        one, other, heard = await connected(*wires)
        await other.send_bundle(bytes(20))
        await asyncio.sleep(0.05)
        before = other.wire.bytes_out
        for number in range(60):
            wires[0].uplink.line.link = Link(loss=float(number < 30 and number % 3 == 1))
            await one.send_bundle(bytes([number]) * 20)
            await other.send_bundle(bytes(20))
            await asyncio.sleep(0.025)
        assert [data[0] for data in heard[1]] == [n for n in range(60) if n >= 30 or n % 3 != 1]
        assert 0 < other.wire.bytes_out - before - 60 * (20 + PACKET_OVERHEAD) < 60 * 10
        assert not other._connection.sctp._sack_misordered
        one.send(Channel.CONTROL, b"bye")
        while b"bye" not in heard[1] or not one.was_heard:
            await asyncio.sleep(0.01)
        assert one.acknowledged_after > 0

        routes, answers = one.routes, asyncio.Queue()
        await routes.add_addresses(["127.0.0.1"])
        assert routes.from_addresses(["127.0.0.1"]) == [routes.in_use]
        routes.check(routes.in_use, answers.put_nowait)
        assert await answers.get() is routes.in_use
        assert routes.datagrams_heard > 60
        assert routes._ice._query_consent_task.done()
        await asyncio.gather(one.aclose(), other.aclose())

    asyncio.run(asyncio.wait_for(scenario(), 30))


def test_the_wire_holds_back_what_would_pass_the_cap(monkeypatch):
    monkeypatch.setattr("facewire.transport.wire.WINDOW_SECONDS", 0.2)

    async def scenario():
        wire, times = Wire(Uplink(40_000)), []
        for _ in range(20):
            wire.send(200, lambda: times.append(time.monotonic()))
        await wire.make_room(0)
        return times

    times = asyncio.run(scenario())
    assert len(times) == 4 + 15  # what a window takes, and what may wait
    assert min(later - sooner for sooner, later in zip(times, times[5:], strict=False)) > 0.2


@pytest.mark.parametrize(
    ("room_says", "they_serve", "told_at", "lasts"),
    [
        (None, True, 10, 60),
        (False, False, 10, 60),
        (False, True, 10, 4),
        (True, False, 10, 4),
        (True, False, 1, 60),
    ],
)
def test_silence_is_waited_through_unless_the_room_saw_them_go(
    room_says, they_serve, told_at, lasts
):
    vigil = Vigil(patience=60)
    with pytest.raises(FacewireError, match="vanished"):
        for now in range(100):
            vigil.keep(now, max(0, now - 10), room_says if now >= told_at else None, they_serve)
    assert (vigil.silence, vigil.blackouts) == (lasts + 1, 1)


def simulate(frames_a_second, round_trip):
    """30 frames a second for 40 s into a queue. Gives each admitted frame's time and wait."""
    gate, in_flight, free_at, waits = BacklogGate(), deque(), 0.0, []
    for now in (number / 30 for number in range(1200)):
        while in_flight and in_flight[0][1] <= now:
            in_flight.popleft()
        if gate.admit(now, [now - sent for sent, _ in in_flight], round_trip):
            free_at = max(free_at, now) + 1 / frames_a_second(now)
            in_flight.append((now, free_at + round_trip))
            waits.append((now, free_at - now))
    return waits


@pytest.mark.parametrize("round_trip", [0.01, 0.6])
def test_the_gate_follows_capacity_down_and_up_and_no_queue_builds(round_trip):
    waits = simulate(lambda now: 8 if 10 <= now < 25 else 1000, round_trip)

    def between(start, end):
        return [wait for time, wait in waits if start <= time < end]

    assert len(between(5, 10)) == len(between(35, 40)) == 150
    assert len(between(15, 25)) >= 70
    assert max(between(15, 25)) < 0.5


@pytest.mark.parametrize("acknowledged", [0.8, 0.55])
def test_the_gate_does_not_mistake_loss_for_a_queue(acknowledged):
    gate, chance, in_flight, admitted = BacklogGate(), random.Random(0), [], []
    for now in (number / 30 for number in range(3000)):
        if gate.admit(now, [now - sent for sent in in_flight], round_trip=0.002):
            admitted.append(now)
            in_flight = [] if chance.random() < acknowledged else [*in_flight, now]
    assert len(admitted) > 0.85 * 3000
    assert max(later - sooner for sooner, later in pairwise(admitted)) < 0.21


def test_frames_with_no_portrait_to_move_leave_a_slow_link_clear():
    assert not BacklogGate().admit(0.0, [0.03], round_trip=0.2, sparingly=True)
    assert BacklogGate().admit(0.0, [0.03], round_trip=0.2)
    assert BacklogGate().admit(0.0, [0.03], round_trip=0.02, sparingly=True)
    assert BacklogGate().admit(0.0, [0.5], round_trip=0.2, sparingly=True)


def test_the_peers_clock_is_read_from_the_quickest_ping():
    clock = PeerClock()
    for sent, there, back in [(0, 0.9, 0.1), (2, 0.1, 0.1), (4, 0.1, 0.6)]:
        clock.receive_pong(
            PeerClock.pong(PeerClock.ping(sent), 50 + sent + there), sent + there + back
        )
    assert clock.ahead == pytest.approx(50)


@pytest.mark.parametrize(("bytes_a_second", "longest"), [(1200, 8.0), (100_000, 1.0)])
def test_a_portrait_trickles_as_fast_as_it_can_without_a_queue(bytes_a_second, longest):
    trickle, in_flight, now, free_at, left, waits = Trickle(), deque(), 0.0, 0.0, 5000, []
    while left > 0:
        now += 0.02
        while in_flight and in_flight[0][0] <= now:
            in_flight.popleft()
        age = now - in_flight[0][1] if in_flight else 0.0
        if size := trickle.room(sum(each[2] for each in in_flight), age, 0.05):
            free_at = max(free_at, now) + size / bytes_a_second
            in_flight.append((free_at + 0.05, now, size))
            left -= size
            waits.append(free_at - now)
    assert now < longest
    assert max(waits) < 0.25
