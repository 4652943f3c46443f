"""What a session takes from a forwarder, and passes on as one."""

from dataclasses import replace

import pytest

from protocol.avatar.live import LiveTexture, Refresh
from protocol.avatar.views import Avatar
from protocol.bundles.forwarded import ForwardedBatch
from protocol.bundles.reliable_stream import StreamSender
from protocol.bundles.rtp import unpack_rtp
from protocol.control import GATEWAY, LIVE, RTP, Bye, Text
from protocol.forwarding import FeedStart, ForwardOffer, ForwardRequest, ForwardRoute, ThinLink
from protocol.messages import ProtocolError
from protocol.session import outputs
from protocol.session.forwarding.feed import MOST_BACKLOG_BYTES, ForwardedFeed
from protocol.session.inputs import LocalRefresh
from protocol.stream import Channel
from tests.hostile.forwarding import (
    FORWARDER,
    HELLO,
    ORIGIN,
    SLOT,
    THIRD,
    VOICE,
    ScriptedGroup,
    batches,
    member,
)

REFUSES = replace(HELLO, features=[RTP, LIVE])


def shown_as(group):
    return [each.participant for each in group.outputs if isinstance(each, outputs.MediaReceived)]


@pytest.mark.parametrize(
    ("hello", "by", "shown"),
    [(HELLO, FORWARDER, [ORIGIN] * 4), (HELLO, THIRD, []), (REFUSES, FORWARDER, [])],
)
def test_only_the_member_whom_the_origin_named_may_speak_for_it(hello, by, shown):
    group = ScriptedGroup(hello=hello).start_feed(by)
    group.send(by, forwarded=batches()[:1])
    assert shown_as(group) == shown


def test_a_forwarder_who_is_no_longer_named_is_not_heard():
    group = ScriptedGroup().start_feed()
    group.say(ORIGIN, ForwardRoute(b"").pack())
    group.send(FORWARDER, forwarded=batches()[:1])
    assert not shown_as(group)


@pytest.mark.parametrize(("ahead", "heard"), [(0, 2), (1000, 4)])
def test_a_voice_is_played_once_and_a_forwarder_that_runs_ahead_cannot_mute_it(ahead, heard):
    group = ScriptedGroup().start_feed()
    voice = [replace(each, time=each.time + ahead) for each in VOICE]
    group.send(FORWARDER, forwarded=[bytes([SLOT]) + ForwardedBatch([], voice).pack()])
    group.send(ORIGIN, voice=VOICE)
    assert len(shown_as(group)) == heard


@pytest.mark.parametrize(
    ("channel", "message"),
    [(1, Text("hi").pack()), (1, Bye().pack()), (3, b"\xc8" + bytes(8)), (7, b"\x03")],
)
def test_a_forwarder_passes_on_no_text_bye_offer_or_snapshot(channel, message):
    group = ScriptedGroup().start_feed()
    group.say(FORWARDER, bytes([SLOT, channel]) + message, Channel.FORWARDED)
    for _ in range(5):
        group.send(THIRD)
    forged = outputs.TextReceived | outputs.Left | outputs.TexturesOffered
    assert not any(isinstance(each, forged) for each in group.outputs)
    counted = {o.participant: o for o in group.outputs if isinstance(o, outputs.Counters)}
    assert (counted[FORWARDER].messages_invalid, counted[ORIGIN].messages_invalid) == (1, 0)


@pytest.mark.parametrize(
    ("hello", "reached"),
    [
        (HELLO, {THIRD}),
        (REFUSES, set()),
        (replace(HELLO, features=[*HELLO.features, GATEWAY]), set()),
    ],
)
def test_media_is_passed_only_to_other_members_whom_the_origin_lists(hello, reached):
    group = ScriptedGroup(hello=hello)
    group.send(FORWARDER)
    group.send(THIRD)
    group.say(ORIGIN, ThinLink(True, False).pack())
    group.say(ORIGIN, ForwardRequest([member(n) for n in (ORIGIN, THIRD, 9)], [0] * 3).pack())
    group.send(ORIGIN, voice=VOICE)
    group.send(THIRD)
    sent = [o for o in group.outputs if isinstance(o, outputs.Send) and o.channel is Channel.RTP]
    assert {each.participant for each in sent if unpack_rtp(each.data, 0).forwarded} == reached


@pytest.mark.parametrize(
    ("members", "shifts"),
    [([member(1)] * 8, [0] * 8), ([b"x"], [0]), ([member(1)], []), ([member(1)], [2**62])],
)
def test_a_request_out_of_range_is_refused(members, shifts):
    with pytest.raises(ProtocolError):
        ForwardRequest(members, shifts)


def test_a_feed_passes_on_no_refresh_whose_chain_it_has_not_passed_whole():
    stream = StreamSender()
    feed = ForwardedFeed(FeedStart(SLOT, member(ORIGIN)), 0, stream)
    feed.set_avatar(Avatar(live=LiveTexture(0, 60, None)))

    def passed(*keys):
        before = stream.added
        for is_key in keys:
            feed.add_refresh(Refresh(0, 60, is_key, bytes(MOST_BACKLOG_BYTES // 2)))
        feed.refill(10**6)
        return (stream.added - before) // (MOST_BACKLOG_BYTES // 2)

    assert [passed(False), passed(True, False), passed(False)] == [0, 2, 1]
    assert [passed(False, False, False), passed(False), passed(True)] == [0, 0, 1]


def test_a_refresh_that_was_made_for_an_earlier_chain_is_not_sent():
    group = ScriptedGroup(cap=16_000)
    for number in (FORWARDER, THIRD, ORIGIN):
        group.say(number, ForwardOffer([], False).pack())
    budgets = (each for each in group.outputs if isinstance(each, outputs.Budget))
    chain = {each.participant: each for each in budgets}[THIRD].chain
    for made_for in (chain - 1, chain):
        refresh = LocalRefresh(THIRD, Refresh(0, 60, True, b"frame"), None, made_for)
        group.session.handle(refresh, group.now)
        group.send(THIRD)
    backlogs = [each for each in group.outputs if isinstance(each, outputs.PictureBacklog)]
    assert max(each.refreshes_taken for each in backlogs) == 1
