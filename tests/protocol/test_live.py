"""Refreshes on the wire, and the limits on what a peer's video may cost."""

from dataclasses import replace

import numpy as np
import pytest

from protocol.avatar.live import (
    MOST_IN_A_BURST,
    MOST_PER_SECOND,
    MOST_REFRESH_BYTES,
    LiveDecoder,
    Refresh,
)
from protocol.messages import ProtocolError
from sender.picture.vp9 import QUICK, Vp9Encoder
from shared.warp.atlas import atlas_of


def refreshes(span, count):
    encoder, (width, height) = Vp9Encoder(span, QUICK), atlas_of(span).size
    greys = (np.full((height * 3 // 2, width), 100 + 20 * n, np.uint8) for n in range(count))
    return [Refresh(n, span, n == 0, encoder(grey, 20)[0]) for n, grey in enumerate(greys)]


def test_the_header_is_as_specified_and_its_time_outlasts_its_16_bits():
    key = Refresh(700.25, 100, True, b"k", (3, 66))
    assert key.pack() == bytes.fromhex("c2 00011189 0342") + b"k"
    assert Refresh.unpack(key.pack(), 0.0) == key
    later = Refresh(1320.5, 80, False, b"i")
    assert later.pack() == bytes.fromhex("01 03d2") + b"i"
    assert Refresh.unpack(later.pack(), key.time) == later


def test_each_fault_is_refused_and_a_key_frame_mends_it():
    key, inter = refreshes(60, 2)
    faults = {
        "over 16000 bytes": replace(inter, frame=bytes(MOST_REFRESH_BYTES)),
        "more than one frame": replace(inter, frame=inter.frame + bytes([0xC1, 1, 1, 0xC1])),
        "cannot be decoded": replace(inter, frame=b"\xff\x00\x00\x00"),
        "cannot be decoded|not of the size": replace(refreshes(120, 1)[0], span=60),
        "not of the size": replace(key, span=80),
        "follows no key frame": replace(inter, span=80),
        "leave no picture": replace(inter, bars=(0, 255)),
    }
    decoder = LiveDecoder()
    for now, (reason, refresh) in enumerate(faults.items()):
        assert decoder(key.pack(), now).planes.mean() == pytest.approx(100, abs=2)
        with pytest.raises(ProtocolError, match=reason):
            decoder(refresh.pack(), now)
        with pytest.raises(ProtocolError, match="follows no key frame"):
            decoder(inter.pack(), now)
    decoder(key.pack(), 10)
    assert decoder(inter.pack(), 10).planes.mean() == pytest.approx(120, abs=2)


def test_a_flood_is_not_decoded_but_a_sender_s_fastest_rate_is():
    key, inter = (each.pack() for each in refreshes(60, 2))

    def decoded(per_second, data):
        decoder, count = LiveDecoder(), 0
        decoder(key, 0.0)
        for number in range(10 * per_second):
            try:
                count += bool(decoder(data, number / per_second))
            except ProtocolError as error:
                assert "faster" in str(error) or "no key frame" in str(error)  # noqa: PT017
        return count

    assert decoded(30, inter) == 300
    assert decoded(1000, inter) < MOST_IN_A_BURST + MOST_PER_SECOND
    assert decoded(1000, key) < 70
