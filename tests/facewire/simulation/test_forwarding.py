"""A thin end in a group, between real sessions in simulated time."""

from dataclasses import replace

import numpy as np
import pytest

from facewire.calling.network.storage import CallStorage
from facewire.calling.options import CallOptions
from facewire.calling.plan import make_plan
from facewire.files.takes import TakeReader
from facewire.transport.link_model import Link
from protocol.avatar.transfer import AvatarReceiver
from protocol.control import GATEWAY
from protocol.session import outputs
from protocol.session.forwarding import feed
from protocol.session.inputs import HangUp, LocalSnapshot, LocalText
from protocol.stream import Channel
from shared.errors import FacewireError
from tests.simulated_call import filler, golden_avatar
from tests.simulated_group import BROADBAND, FEATURES, THIN, Group

FARTHER = replace(BROADBAND, delay=0.02)
REFUSES = FEATURES[:-1]


def four(link=THIN, cap=16_000, last=None, **thin):
    """The last of the three others has too low a cap to forward."""
    group = Group()
    others = [group.join(), group.join(), group.join(FARTHER, 100_000, **last or {})]
    talker = group.join(link, cap, **{"moves": True} | thin)
    talker.speaks = True
    return group, talker, others


def forwarder_first(talker, others):
    return sorted(others, key=lambda each: each.via(talker) is not None)


@pytest.fixture(scope="module")
def steady():
    group, talker, others = four()
    group.run_until(16)
    return talker, forwarder_first(talker, others)


def test_the_others_get_a_thin_end_as_in_a_call_of_two(steady):
    talker, (forwarder, *others) = steady
    pair = Group()
    listener, alone = pair.join(), pair.join(THIN, 16_000, moves=True)
    alone.speaks = True
    pair.run_until(9)
    assert not any(each.got(outputs.Forwarding) for each in (listener, alone))
    *_, voice, picture = alone.spent(listener, 4, 9)
    assert talker.spent(forwarder, 10, 16)[2] == pytest.approx(voice, rel=0.05)
    assert talker.spent(forwarder, 10, 16)[3] > 0.75 * picture
    usual = np.median([delay for _, delay, _ in listener.captured(listener.voices, alone, 4, 8)])
    for each in others:
        assert each.via(talker) == forwarder.number
        assert each.heard(talker, 10, 15) > 0.99 and each.fps(talker, 10, 15) > 29.5
        delays = [delay for _, delay, _ in each.captured(each.voices, talker, 10, 15)]
        assert usual < np.median(delays) < usual + 0.06
        assert len(each.captured(each.textures, talker, 10, 15)) > 8
        assert each.sees_only_true_pictures(talker)


def test_forwarded_motion_is_not_quantised_again_and_keeps_its_time(steady):
    talker, (forwarder, other, _) = steady
    first, second = (each.captured(each.faces, talker, 10.01, 15.01) for each in (forwarder, other))
    for (time, _, face), (forwarded_time, _, forwarded) in zip(first, second, strict=True):
        assert forwarded_time == pytest.approx(time, abs=0.003)
        assert np.array_equal(face.mesh, forwarded.mesh) and face.picture == forwarded.picture


def test_idle_links_cost_little_and_the_cap_holds_for_all_together(steady):
    talker, (_, *others) = steady
    assert sum(talker.spent(each, 9, 16)[0] for each in others) < 900
    assert max(talker.rate(start, start + 5) for start in np.arange(0, 11, 0.1)) <= 16_000
    assert not any(each.counters[talker.number].blackouts for each in others)


def test_everyone_is_shown_who_forwards(steady):
    talker, (forwarder, other, _) = steady
    assert f"{forwarder.name} forwards for you" in talker.participants.status()
    assert "you forward for P4" in forwarder.participants.status()
    assert f"P4 via {forwarder.name}" in other.participants.status()
    people = other.participants.stats(0).people
    assert {each.name: each.forwarded_by for each in people}["P4"] == forwarder.name


@pytest.mark.parametrize(("dies", "gap"), [(False, 1.2), (True, 3.5)])
def test_the_call_and_its_take_go_on_when_the_forwarder_goes(tmp_path, dies, gap):
    plan = make_plan(None, CallOptions(record=tmp_path / "a.fwr"), sends=True, receives=True)
    storage = CallStorage(plan, None)
    lossy = {"storage": storage, "down": replace(FARTHER, loss=0.05)}
    group, talker, others = four(last=lossy)
    group.run_until(9)
    forwarder, second, recorder = forwarder_first(talker, others)
    assert recorder.via(talker) == forwarder.number
    forwarder.member.die() if dies else forwarder.submit(HangUp())
    group.run_until(17)
    storage.close()
    assert recorder.via(talker) == second.number
    for each in (second, recorder):
        assert np.diff([came for came, _ in each.voices[talker.number] if came > 8]).max() < gap
        assert each.captured(each.textures, talker, 12, 17) and each.fps(talker, 13, 15) > 22
        assert each.sees_only_true_pictures(talker)
        assert not any(counted.messages_invalid for counted in each.counters.values())
    take = max(tmp_path.iterdir(), key=lambda path: path.stat().st_size)
    stored = [each.time for each in TakeReader(take).states()]
    assert stored == pytest.approx([each.time for _, each in recorder.faces[talker.number]])
    records, avatar = list(TakeReader(take).records()), AvatarReceiver()
    for record in (each for each in records if each.channel is Channel.AVATAR):
        avatar.receive(record.payload, record.time)
    assert np.array_equal(avatar.avatar.live.planes, recorder.textures[talker.number][-1][1].planes)
    assert sum(each.channel is Channel.VOICE for each in records) > 150


def test_a_late_joiner_gets_a_key_frame_and_the_last_one_left_a_direct_stream():
    group = Group()
    # The thin link limits the forwarder's only estimate, which must not make that seem thin too.
    forwarder, talker = group.join(moves=True), group.join(THIN, 16_000, moves=True)
    talker.speaks = True
    group.run_until(8)
    late = group.join(FARTHER, 100_000)
    group.run_until(15.5)
    assert late.via(talker) == forwarder.number and late.captured(late.textures, talker, 11, 16)
    assert forwarder.heard(talker, 7, 13) > 0.8
    forwarder.submit(HangUp())
    group.run_until(19.5)
    assert late.via(talker) is None and len(late.captured(late.textures, talker, 16, 19)) > 3
    assert late.heard(talker, 14, 19) > 0.8 and late.fps(talker, 17, 19) > 29
    assert late.sees_only_true_pictures(talker) and forwarder.sees_only_true_pictures(talker)


def test_a_receiver_who_falls_behind_is_given_a_new_key_frame(monkeypatch):
    monkeypatch.setattr("protocol.session.forwarding.origin.KEY_FRAME_SECONDS", 1.0)
    group, talker, (*_, other) = four()
    group.run_until(9)
    with monkeypatch.context() as patch:
        patch.setattr(feed, "MOST_BACKLOG_BYTES", -1)
        group.run_until(9.5)
    group.run_until(12)
    assert other.captured(other.textures, talker, 10, 12) and other.sees_only_true_pictures(talker)


def test_texts_snapshots_a_portrait_and_a_pause_reach_everyone():
    group, talker, others = four(avatar=(avatar := replace(golden_avatar(), views={})))
    talker.speaks = False
    group.run_until(12)
    talker.is_paused, numbers = True, frozenset(each.number for each in others)
    talker.submit(LocalText("hello"))
    talker.submit(LocalSnapshot(1, filler(600), numbers))
    others[2].submit(LocalSnapshot(1, filler(3000), frozenset([talker.number])))
    group.run_until(19)
    assert talker.got(outputs.SnapshotReceived) and others[2].via(talker)
    for each in others:
        assert [text.text for text in each.got(outputs.TextReceived)] == ["hello"]
        assert each.got(outputs.SnapshotReceived)
        assert (
            each.got(outputs.AvatarChanged)[-1].appearance.portrait.packed == avatar.portrait.packed
        )
        paused = each.captured(each.faces, talker, 12.1, 19)
        assert paused and not any(face.found for *_, face in paused)


def test_the_speaker_comes_in_full_with_the_first_words_and_the_others_at_a_trickle():
    group = Group()
    first, _, second = (group.join(moves=moves) for moves in (False, False, True))
    thin = group.join(THIN, 16_000)
    group.run_until(8)
    first.speaks = True
    group.run_until(11)
    first.speaks, second.speaks = False, True
    group.run_until(15)
    for speaker, start in ((first, 8), (second, 11)):
        assert thin.heard(speaker, start, start + 3) > 0.98
        came = thin.captured(thin.voices, speaker, start, start + 3)
        assert max(delay for _, delay, _ in came) < 0.6
    assert 2 < thin.fps(second, 8, 10) < 8 and thin.fps(second, 11.5, 14) > 16
    wire, *_, picture = second.spent(thin, 8, 11)
    assert wire < 2200 and picture < 600 and second.spent(thin, 12, 15)[3] > 1000


def test_a_thin_link_is_noticed_by_its_estimate_and_keeps_one_forwarder():
    group, talker, others = four(link=BROADBAND, cap=None, moves=False)
    group.run_until(3)
    assert not talker.got(outputs.Forwarding)
    talker.member.uplink.link.link = Link(rate=48_000, delay=0.01)
    group.run_until(30)
    told = talker.got(outputs.Forwarding)
    assert len({each.participant for each in told}) == 1 and len(told[-1].passes_ours_to) == 2
    assert min(each.heard(talker, 25, 29) for each in others) > 0.98


def test_a_refusal_keeps_a_direct_stream_and_neither_a_gateway_nor_a_thin_end_forwards():
    group = Group()
    gateway, capped = group.join(features=[*FEATURES, GATEWAY]), group.join(cap=100_000)
    refuser, talker = group.join(features=REFUSES), group.join(cap=32_000)
    talker.speaks = True
    group.run_until(8)
    assert not talker.got(outputs.Forwarding)
    forwarder = group.join(FARTHER)
    group.run_until(14)
    assert gateway.via(talker) == capped.via(talker) == forwarder.number
    assert refuser.via(talker) is None and refuser.heard(talker, 11, 13) > 0.98


def test_9600_bits_a_second_hold_five_people_but_only_with_forwarding():
    group = Group()
    others = [group.join() for _ in range(4)]
    talker = group.join(cap=9600)
    talker.speaks = True
    group.run_until(30)
    assert min(each.heard(talker, 24, 29) for each in others) > 0.98
    assert max(talker.rate(start, start + 5) for start in range(25)) <= 9600
    with pytest.raises(FacewireError, match="give --bitrate 12000"):
        group.join(cap=9600, features=REFUSES)


def test_two_thin_ends_hear_each_other_through_one_forwarder():
    group = Group()
    forwarder, wide = group.join(), group.join(FARTHER, 48_000)
    narrow = group.join(Link(rate=12_000, delay=0.04), 12_000, moves=True)
    wide.speaks = True
    group.run_until(20)
    assert narrow.via(wide) == wide.via(narrow) == forwarder.number
    came = narrow.captured(narrow.voices, wide, 15, 19)
    assert narrow.heard(wide, 15, 19) > 0.98 and max(delay for _, delay, _ in came) < 0.9
    assert 2 < wide.fps(narrow, 15, 19) < 16


def test_one_stall_does_not_make_a_broadband_end_thin():
    group, talker, others = four(link=BROADBAND, cap=None, moves=False)
    model = talker.member.uplink.link
    for time, link in ((3, Link(rate=24_000, delay=0.01)), (4, BROADBAND)):
        group.run_until(time)
        model.link = link
    group.run_until(12)
    assert sum(talker.spent(each, 8, 12)[0] for each in others) < 64_000
    assert not talker.got(outputs.Forwarding)
