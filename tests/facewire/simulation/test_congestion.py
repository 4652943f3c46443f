"""Congestion control between two real sessions, in simulated time."""

import numpy as np
import pytest

from facewire.transport.link_model import Link, LinkModel
from protocol.bundles.framing import DATA_CHANNEL, SRTP
from protocol.codecs.choice import CODEC_CLASSES
from protocol.congestion.allocator import CallCosts, allocate
from protocol.congestion.estimator import rate_under
from protocol.session.bundle_sender import RUN_FRAME_BYTES
from tests.simulated_call import FACES, golden_avatar, simulate

FAR = Link(delay=0.275, jitter=0.05, loss=0.2)


@pytest.mark.parametrize(
    ("cap", "codec", "delay"), [(16_000, "opus", 0.22), (9600, "codec2", 0.37)]
)
@pytest.mark.parametrize("rtp", [True, False])
def test_a_cap_holds_with_all_the_voice_and_smooth_motion(cap, codec, delay, rtp):
    sender, receiver = simulate(Link(), 15, cap, rtp=rtp)
    assert max(sender.rate(start, start + 5) for start in np.arange(0, 10, 0.05)) <= cap
    assert {frame.kind.codec for _, frame in receiver.voices} == {codec}
    assert receiver.voice_heard(1, 14) == pytest.approx(1, abs=0.01)
    assert len(receiver.faces) >= 15 * 15
    assert receiver.faces[0][1].picture == FACES[0].picture
    assert receiver.delay(2, 15, 95) < delay
    assert receiver.avatar.coarse.packed == golden_avatar().coarse.packed


@pytest.mark.parametrize("voices", [(), ("opus",), ("opus", "codec2")])
@pytest.mark.parametrize(
    ("framing", "codec"),
    [(SRTP, "compact"), (DATA_CHANNEL, "compact"), (DATA_CHANNEL, "classic")],
    ids=["runs", "compact", "classic"],
)
def test_more_rate_never_takes_the_voice_away(codec, voices, framing):
    frame_bytes = RUN_FRAME_BYTES if framing is SRTP else CODEC_CLASSES[codec].FRAME_BYTES
    costs = CallCosts(framing, frame_bytes, voices)
    shares = [allocate(rate_under(cap), costs) for cap in range(4000, 70_000, 200)]
    has_voice = [share.voice is not None for share in shares]
    assert has_voice == sorted(has_voice)
    assert has_voice[(9600 - 4000) // 200] == bool(voices)
    assert all(0 < share.interval <= 0.8 for share in shares)


def test_capacity_is_followed_down_and_up():
    sender, receiver = simulate(lambda now: Link(12_000 if 12 <= now < 24 else 64_000, 0.05), 45)
    assert sender.rate(9, 12) > 45_000 < sender.rate(42, 45)
    assert 8000 < sender.rate(17, 24) < 12_000
    assert receiver.delay(17, 24, 100) < 0.7
    assert receiver.voice_heard(17, 24) > 0.97


@pytest.mark.parametrize("falls", [5.6, 6.5])
def test_a_fall_is_met_in_time_even_while_more_is_being_tried(falls):
    for end in simulate(lambda now: Link(12_000 if now >= falls else 64_000, 0.05), 16):
        assert end.delay(falls + 6, 16, 100) < 0.7


def test_a_fall_in_one_direction_does_not_hold_the_other_down():
    def link(now, end):
        return Link(12_000 if now >= 12 and end == 0 else 64_000, 0.05)

    thinned, other = simulate(link, 24, one_way=True)
    assert thinned.rate(18, 24) < 12_000 < 40_000 < other.rate(18, 24)
    assert other.delay(18, 24) < 0.7


def test_random_loss_is_not_taken_for_a_full_link_and_spoils_nothing():
    sender, receiver = simulate(FAR, 30)
    assert sender.rate(20, 30) > 60_000
    assert receiver.voice_heard(20, 29) > 0.9
    assert receiver.delay(24, 30, 95) < 0.5  # once the estimate has grown
    assert receiver.avatar.portrait.packed == golden_avatar().portrait.packed
    assert receiver.counters.messages_invalid == 0
    right = [
        face.time
        for _, face in receiver.faces
        if abs(face.pose.yaw - sender.true_face(face.time).pose.yaw) < 2
    ]
    # A loss leaves an offset until it is repaired, which it does not once loss is known as heavy.
    assert len(right) > 0.97 * len(receiver.faces)


def test_a_link_that_drops_what_is_too_much_is_not_flooded():
    sender, receiver = simulate(lambda now: Link(20_000, 0.05, queue=0.03 if now else 30), 30)
    assert 10_000 < sender.rate(5, 30) < 22_000
    assert receiver.voice_heard(5, 29) > 0.9


def test_nothing_stale_is_shown_after_a_link_has_held_everything_back():
    def link(now):
        return Link(delay=max(0.05, 14 - now) if now >= 4 else 0.05)

    sender, receiver = simulate(link, 17, 16_000)
    assert sender.rate(7, 14, stun=False) < 2000
    assert not [face for came, face in receiver.faces if came - face.time > 0.6]
    assert receiver.delay(15.5, 17, 100) < 0.4


@pytest.mark.parametrize("burst", [0, 0.3])
def test_a_simulated_link_loses_what_it_says(burst):
    line = LinkModel(Link(loss=0.2, burst=burst), seed=0)
    lost = np.array([line.arrival(n / 30, 100) is None for n in range(60_000)])
    assert lost.mean() == pytest.approx(0.2, abs=0.02)
    assert (lost[1:][lost[:-1]].mean() > 0.8) == bool(burst)
