"""Refreshes on the wire, and the limits on what a peer's video may cost."""

from contextlib import suppress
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
from protocol.avatar.pieces import PieceKind
from protocol.avatar.texture_file import pack_texture, unpack_texture
from protocol.avatar.transfer import FIRST, LAST, AvatarReceiver
from protocol.messages import ProtocolError
from sender.picture.vp9 import QUICK, Vp9Encoder
from shared.warp.atlas import atlas_of


def refreshes(span, count):
    encoder, (width, height) = Vp9Encoder(span, QUICK), atlas_of(span).size
    greys = (np.full((height * 3 // 2, width), 100 + 20 * (n % 2), np.uint8) for n in range(count))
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
    stream = [each.pack() for each in refreshes(60, 300)]

    def decoded(per_second, refreshes):
        decoder, count = LiveDecoder(), 0
        for number, data in enumerate(refreshes):
            with suppress(ProtocolError):
                count += bool(decoder(data, number / per_second))
        return count

    assert decoded(30, stream) == 300
    assert 100 < decoded(1000, stream) < MOST_IN_A_BURST + MOST_PER_SECOND
    assert 10 < decoded(100, stream[:1] * 300) < 35


def test_a_version_1_texture_file_still_opens_and_a_damaged_one_is_refused(golden):
    data = (golden / "texture-v1.fwl").read_bytes()
    texture = unpack_texture(data)
    assert (texture.span, texture.digest[:8].hex()) == (80, "cf2c685211693cfe")
    assert unpack_texture(pack_texture(texture)).digest == texture.digest
    for damaged in (data[:-5], data[:8] + b"\x3c" + data[9:], data[:7] + b"\x02" + data[8:], b""):
        with pytest.raises(ProtocolError):
            unpack_texture(damaged)


def test_a_peer_can_ask_for_eight_textures_once():
    kind = bytes([FIRST | LAST | PieceKind.TEXTURE_OFFER])
    with pytest.raises(ProtocolError):
        AvatarReceiver().receive(kind + bytes(72))
    receiver = AvatarReceiver()
    assert len(receiver.receive(kind + bytes(64)).names) == 8
    with pytest.raises(ProtocolError):
        receiver.receive(kind + bytes(8))
