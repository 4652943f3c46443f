"""Where the bytes of a thin link go, between two real sessions in simulated time."""

import numpy as np
import pytest

from facewire.calling.sending.encoders import Budgets
from facewire.transport.link_model import LINKS, Link
from protocol.bundles.framing import SRTP
from protocol.congestion.allocator import CallCosts, allocate
from protocol.congestion.estimator import rate_under
from protocol.session.inputs import LocalText
from protocol.session.outputs import Budget
from tests.simulated_call import Call, simulate

FAR = Link(delay=0.275, jitter=0.05, loss=0.2)


@pytest.mark.parametrize(("cap", "picture"), [(9600, 2000), (16_000, 4500), (32_000, 12_000)])
def test_headers_take_a_quarter_and_the_picture_has_its_share(cap, picture):
    talker, listener = simulate(Link(delay=0.02), 16, cap, listens=True)
    wire, face, voice, stream = talker.spent(4, 16)
    assert (wire - face - voice - stream) / wire < 0.25
    assert stream > picture
    assert listener.rate(4, 16) < 1200
    assert max(talker.rate(start, start + 5) for start in np.arange(-6, 11, 0.05)) <= cap


def test_a_preference_moves_the_balance_its_way():
    for cap in (16_000, 24_000, 32_000):
        voices = [
            allocate(rate_under(cap), CallCosts(SRTP, (9, 4), ("opus", "codec2"), prefer)).voice
            for prefer in ("picture", None, "voice")
        ]
        less, usual, more = (each.bits_per_second for each in voices)
        assert less < usual < more


@pytest.mark.parametrize("rate", [9600, 32_000])
def test_finding_the_rate_builds_no_queue(rate):
    talker, listener = simulate(Link(rate, 0.02), 20, listens=True)
    assert 0.82 * rate < talker.rate(6, 20) < rate
    assert listener.voice_heard(0, 19) > 0.99
    waits = [came - frame.end for came, frame in listener.voices]
    assert max(waits) < 0.02 + 2 * 0.24 + 0.05  # a bundle's interval, and as long to cross


def test_under_heavy_loss_the_voice_goes_twice():
    _, listener = simulate(FAR, 30, 9600, listens=True)
    assert listener.voice_heard(8, 29) > 0.9
    assert {frame.kind.name for _, frame in listener.voices} == {"CODEC2_3200"}


def test_texts_come_once_and_in_order_through_loss():
    call, texts = Call(FAR, 9600), [f"{n}: \x1b[2J{'é' * (n * 20)}" for n in range(6)]
    for text in texts:
        call.ends[0].submit(LocalText(text))
    call.loop.run_until(call.loop.time() + 15)
    assert call.ends[1].texts == [each.replace("\x1b", "?") for each in texts]


def test_a_text_for_an_older_version_is_not_lost_in_silence(caplog):
    call = Call(LINKS["2g"], None, rtp=False)
    call.ends[0].submit(LocalText("hello"))
    call.loop.run_until(call.loop.time() + 2)
    assert not call.ends[1].texts
    assert "cannot show text" in caplog.text


@pytest.mark.parametrize(("cap", "fps"), [(6000, 16.5), (16_000, 30)])
def test_the_budget_says_how_many_frames_are_sent(cap, fps):
    talker, listener = simulate(Link(delay=0.02), 6, cap, listens=True)
    budgets = Budgets()
    assert budgets.motion_fps is None
    for _, budget in talker.got(Budget):
        budgets.handle(budget)
    sent = sum(2 <= face.time - talker.zero < 5 for _, face in listener.faces) / 3
    assert sent == pytest.approx(fps, abs=1.5) == budgets.motion_fps
