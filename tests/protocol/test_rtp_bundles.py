"""Bundles as RTP packets."""

import re
from pathlib import Path

import pytest
from aiortc.rtp import RtpPacket, is_rtcp
from hypothesis import given
from hypothesis import strategies as st

from protocol.bundles.format import Bundle, BundleHeader, Segment
from protocol.bundles.rtp import pack_rtp, unpack_rtp
from protocol.messages import ProtocolError
from protocol.voice.frames import CODEC2_BYTES, VoiceFrame, VoiceKind

BYTES = st.binary(min_size=1, max_size=40)


@st.composite
def bundles(draw):
    sent = draw(st.integers(2000, 10**8))
    numbers = st.integers(0, 4095)
    earlier = draw(st.sampled_from([0xFFFF, 0, 0xF7FF]))
    header = BundleHeader(
        draw(numbers), sent, draw(numbers), earlier, 4 * draw(st.integers(0, 255))
    )
    voice, time = [], (sent - draw(st.integers(800, 1900))) / 1000
    for _ in range(draw(st.integers(0, 12))):
        kind = draw(st.sampled_from([VoiceKind.OPUS_40] * 6 + list(VoiceKind)))
        size = CODEC2_BYTES.get(kind) or draw(st.sampled_from([1, 30, 31]))
        toc = draw(st.sampled_from([b"\x10"] * 5 + [b"\x50"]))
        voice.append(
            VoiceFrame(time, kind, toc + draw(st.binary(min_size=size - 1, max_size=size - 1)))
        )
        time += kind.seconds + draw(st.sampled_from([0, 0, 0, 0.02]))
    segment = draw(st.none() | st.builds(Segment, st.integers(0, 65535), BYTES))
    motion = draw(st.binary(max_size=9) | st.just(bytes(300)))
    rate = draw(st.none() | st.floats(2000, 400_000))
    frames, forwarded = (draw(st.lists(BYTES, max_size=3)) for _ in range(2))
    frames = [each for each in frames if each[0]]
    return Bundle(header, frames, voice, segment, motion, rate, forwarded)


@given(bundles())
def test_a_bundle_comes_back_and_is_ordinary_rtp(sent):
    data = pack_rtp(sent)
    got = unpack_rtp(data, sent.header.sent / 1000 + 400)
    assert (got.header, got.frames, got.segment) == (sent.header, sent.frames, sent.segment)
    assert (got.motion, got.forwarded) == (sent.motion, sent.forwarded)
    assert got.link_rate == (sent.link_rate and pytest.approx(sent.link_rate, rel=0.012))
    assert [(each.kind, each.data) for each in got.voice] == [(v.kind, v.data) for v in sent.voice]
    times = [each.time for each in sent.voice]
    assert [each.time for each in got.voice] == pytest.approx(times, abs=0.0021)
    assert not is_rtcp(data)
    assert RtpPacket.parse(data).sequence_number == sent.header.sequence


@given(bundles(), st.integers(0, 12))
def test_one_cut_inside_its_header_is_refused(bundle, length):
    with pytest.raises(ProtocolError, match="cut short"):
        unpack_rtp(pack_rtp(bundle)[:length], 0)


def test_the_example_in_the_manual():
    page = (Path(__file__).parents[2] / "docs/bundles.md").read_text(encoding="utf-8")
    data = bytes.fromhex(re.findall(r"```hex\n(.*?)```", page, re.S)[-1])
    voice = [
        VoiceFrame(1.4, VoiceKind.OPUS_40, b"\x10ab"),
        VoiceFrame(1.44, VoiceKind.OPUS_40, b"\x10c"),
    ]
    header = BundleHeader(7, 1500, 5, 0xFFFD, 20)
    assert pack_rtp(Bundle(header, (), voice, Segment(258, b"hi"), b"\xae", 32_000)) == data
