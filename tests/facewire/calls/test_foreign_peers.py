"""A receiver faced with a peer that is not facewire, on a room that the test opened."""

import asyncio
import random
import time

import pytest

from protocol import classic
from protocol.bundles.format import Bundle, BundleHeader
from protocol.congestion.acks import AckTracker
from protocol.control import Bye, Crowded, Hello
from protocol.stream import Channel
from protocol.voice.frames import CODEC2_BYTES, VoiceFrame, VoiceKind
from tests.guests import until, visit
from tests.made_up import face

HELLO = Channel.CONTROL, Hello([1], ["classic"], sends=True, receives=False).pack()


@pytest.fixture
def receiver_given(cli):
    def run(messages):
        receiver = cli(
            "receive", "--host", "127.0.0.1", "--headless", "--size", "64x64", "--stats", "s.json"
        )

        async def talk(peer):
            for channel, message in messages:
                peer.send(channel, message)
                await asyncio.sleep(0.002)
            used = {channel for channel, _ in messages}
            await until(lambda: peer.has_ended or not any(peer._in_flight(c)[0] for c in used))
            await asyncio.sleep(0.3)

        asyncio.run(visit(receiver.first_line(), talk))
        return receiver

    return run


def junk(count):
    chance = random.Random(0)
    # Not one byte, since that can be a whole compact frame.
    channels = [Channel.CONTROL, Channel.FRAMES, Channel.AVATAR, Channel.BUNDLES]
    sizes = [chance.choice([0, 63, 64, 64, 65, 300]) for _ in range(count)]
    return [(chance.choice(channels), chance.randbytes(size)) for size in sizes]


def test_junk_on_any_channel_is_reported_once_and_the_call_goes_on(receiver_given):
    frames = [(Channel.FRAMES, classic.encode(face(n / 30), n)) for n in range(10)]
    odd = [(Channel.FRAMES, "text"), (Channel.CONTROL, "text"), (Channel.CONTROL, bytes(60_000))]
    receiver = receiver_given([HELLO, *frames[:5], *junk(100), *odd, *frames[5:]]).ends()
    assert receiver.err.count("make no sense") == 1
    stats = receiver.stats("s.json")
    assert (stats["frames_received"], stats["messages_invalid"]) == (10, 103)


def test_nothing_but_junk_ends_the_call(receiver_given):
    receiver_given([HELLO, *junk(600)]).fails("only invalid data")


def test_no_greeting(receiver_given):
    receiver_given(junk(5)).fails("did not greet")


def test_a_later_protocol_version(receiver_given):
    receiver_given([(Channel.CONTROL, Hello([7], [], True, True).pack())]).fails("update facewire")


def test_well_formed_frames_of_nonsense_are_survived(receiver_given):
    chance = random.Random(1)
    bodies = [b"\x01" + n.to_bytes(2, "big") + chance.randbytes(60) for n in range(300)]
    frames = [(Channel.FRAMES, body + classic._check(body)) for body in bodies]
    assert receiver_given([HELLO, *frames]).ends().stats("s.json")["frames_received"] == 300


def test_bundles_of_nonsense_are_survived(receiver_given):
    chance = random.Random(2)
    hello = Hello([1], ["classic"], True, False, bundles=True, voices=["opus"], speaks=True)
    messages = [(Channel.CONTROL, hello.pack())]
    for n in range(300):
        header = BundleHeader(*(chance.getrandbits(24) for _ in range(5)))
        kind = chance.choice(list(VoiceKind))
        data = chance.randbytes(CODEC2_BYTES.get(kind, chance.randint(1, 80)))
        voice = [VoiceFrame(header.sent / 1000 + chance.uniform(-30, 30), kind, data)]
        frames = [classic.encode(face(n / 30), n)]
        messages.append((Channel.BUNDLES, Bundle(header, frames, voice).pack()))
    stats = receiver_given(messages).ends().stats("s.json")
    assert stats["frames_received"] == 300


@pytest.mark.parametrize("room", [(), ("--long-invitation",)])
def test_a_client_that_knows_no_bundles_gets_plain_frames(cli, golden, room):
    source = golden / "take-v1-voice.fwr"
    sender = cli("send", "--host", "127.0.0.1", "--headless", "--source", source, *room)
    heard = []

    async def listen(peer):
        peer.listen(lambda *what: heard.append(what))
        peer.send(Channel.CONTROL, Hello([1], ["classic"], False, True).pack())
        while not peer.has_ended:
            await asyncio.sleep(0.05)

    asyncio.run(asyncio.wait_for(visit(sender.first_line(), listen), 60))
    assert "cannot play sound" in sender.ends().err
    assert {channel for channel, _ in heard} == {Channel.CONTROL, Channel.FRAMES}
    frames = [message for channel, message in heard if channel is Channel.FRAMES]
    assert len(frames) > 30
    assert {len(frame) for frame in frames} == {64}


def test_a_peers_name_stays_text(receiver_given):
    hello = Hello([1], ["classic"], True, False, name="\x1b[2J../\u202eEve\n" + "e" * 999)
    receiver = receiver_given([(Channel.CONTROL, hello.pack())]).ends()
    (person,) = receiver.stats("s.json")["people"]
    assert person["name"] == "?[2J../?Eve?" + "e" * 28 + "..."
    assert "\x1b" not in receiver.err


def test_a_peers_words_stay_text(receiver_given):
    farewell = Channel.CONTROL, Bye("\x1b[2Jgone\nfacewire: forged").pack()
    assert "\x1b" not in receiver_given([HELLO, farewell]).fails("?[2Jgone?facewire").err


def test_a_crowded_receiver_gets_half_the_frames_in_a_quarter_of_the_packets(cli, long_take):
    sender, bundles = cli("send", "--host", "127.0.0.1", "--headless", "--source", long_take), []

    async def listen(peer):
        acks, began = AckTracker(), time.monotonic()

        def hear(channel, data):
            if channel is Channel.BUNDLES:
                bundles.append(Bundle.unpack(data, now := time.monotonic() - began))
                acks.on_received(bundles[-1].header, now)

        peer.listen(hear)
        for message in (Hello([1], ["compact"], False, True, bundles=True), Crowded(True)):
            peer.send(Channel.CONTROL, message.pack())
        while len(bundles) < 30:
            await asyncio.sleep(0.1)
            peer.send(Channel.BUNDLES, Bundle(acks.header(now := time.monotonic() - began)).pack())
            acks.on_sent(now, 0, None, None)

    asyncio.run(asyncio.wait_for(visit(sender.first_line(), listen), 60))
    seconds = (bundles[29].header.sent - bundles[5].header.sent) / 1000
    assert 24 / seconds < 9
    assert 8 < sum(len(each.frames) for each in bundles[6:30]) / seconds < 19
