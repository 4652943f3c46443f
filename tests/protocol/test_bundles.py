import random
import re
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from protocol.bundles.format import Bundle, BundleHeader, Segment
from protocol.bundles.reliable_stream import WINDOW, StreamReceiver, StreamSender
from protocol.congestion.acks import AckTracker
from protocol.messages import ProtocolError
from protocol.stream import Channel
from protocol.voice.frames import VoiceFrame, VoiceKind

PAGE = Path(__file__).parents[2] / "docs/bundles.md"


def test_the_pages_example():
    data = bytes.fromhex(re.search(r"```hex\n(.*?)```", PAGE.read_text(), re.DOTALL)[1])
    voice = [
        VoiceFrame(1.4, VoiceKind.CODEC2_700, b"abcd"),
        VoiceFrame(1.44, VoiceKind.CODEC2_700, b"efgh"),
    ]
    bundle = Bundle(BundleHeader(7, 1500, 5, 0b1101, 20), [b"\xae"], voice, Segment(258, b"hi"))
    assert bundle.pack() == data
    assert Bundle.unpack(data, about=0) == bundle


def test_long_frames_many_frames_gaps_in_voice_and_a_clock_that_has_wrapped():
    now = 20_000.0
    times = [now - 0.9 + 0.02 * n for n in (*range(35), 40, 41)]
    voice = [VoiceFrame(time, VoiceKind.OPUS_20, bytes([n]) * 9) for n, time in enumerate(times)]
    frames = [bytes(300), bytes(255), *(bytes([n]) for n in range(40))]
    bundle = Bundle.unpack(
        Bundle(BundleHeader(1, 20_000_000, 0, 0, 0), frames, voice).pack(), now + 60
    )
    assert bundle.frames == frames
    assert [frame.time for frame in bundle.voice] == pytest.approx(times, abs=1e-3)
    assert [frame.data for frame in bundle.voice] == [frame.data for frame in voice]


@given(st.binary(max_size=200))
def test_any_bytes_are_a_bundle_or_an_error(data):
    with suppress(ProtocolError):
        bundle = Bundle.unpack(data, 0)
        assert all(VoiceFrame.unpack(frame.pack()).data == frame.data for frame in bundle.voice)


def test_each_bundle_is_reported_once_and_truly_past_the_numbers_wrap():
    chance, ours, theirs, came, told = random.Random(0), AckTracker(), AckTracker(), set(), {}
    for number in range(5000):
        now = number / 30
        header = Bundle.unpack(Bundle(ours.header(now)).pack(), now).header
        ours.on_sent(now, 100, number, None)
        if chance.random() < 0.8:
            came.add(number)
            theirs.on_received(header, now)
        answer = Bundle.unpack(Bundle(theirs.header(now)).pack(), now).header
        theirs.on_sent(now, 100, None, None)
        if chance.random() < 0.8 and (report := ours.on_received(answer, now)):
            for sent in report.delivered + report.lost:
                assert sent.last_frame not in told
                told[sent.last_frame] = sent in report.delivered
    assert len(told) > 4990
    assert all(arrived == (number in came) for number, arrived in told.items())
    assert theirs.missing == pytest.approx(5000 - len(came), abs=3)


@pytest.mark.parametrize("seed", range(3))
def test_messages_come_whole_and_in_order_whatever_is_lost_repeated_or_overtaken(seed):
    chance, sender, receiver = random.Random(seed), StreamSender(), StreamReceiver()
    wanted = [(Channel.AVATAR, chance.randbytes(chance.randrange(1500))) for _ in range(120)]
    for message in wanted:
        sender.add(*message)
    got, on_the_way = [], []
    while sender.acknowledged < sender.added:
        if segment := sender.next_segment(chance.randrange(1, 700)):
            on_the_way.append(segment)
        if on_the_way and chance.random() < 0.7:
            segment, luck = on_the_way.pop(chance.randrange(len(on_the_way))), chance.random()
            got += receiver.receive(segment) if luck > 0.2 else []
            (sender.delivered if luck > 0.3 else sender.lost)(segment)
    assert sender.added > 1 << 16
    assert got == wanted


def test_a_segment_beyond_the_window_is_refused():
    with pytest.raises(ProtocolError, match="too far ahead"):
        StreamReceiver().receive(Segment(WINDOW, b"x"))
