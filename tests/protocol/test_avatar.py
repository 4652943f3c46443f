"""The avatar's file, and the bounds on what it or a peer may hold."""

import struct
from contextlib import suppress
from dataclasses import replace

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from protocol.avatar.decoder import AvatarDecoder
from protocol.avatar.file import MAGIC, NewerAvatarError, pack_avatar, unpack_avatar
from protocol.avatar.pieces import Piece, PieceKind, with_piece
from protocol.avatar.stills import decode_still, encode_still, encode_within
from protocol.avatar.views import Avatar, AvatarView, Background
from protocol.messages import ProtocolError


def test_a_version_1_avatar_still_opens_whole(avatar, golden):
    assert avatar.portrait.digest.hex() == "8687dd81a8c62db6c52aa9e54c70f2e4"
    assert sorted(avatar.views) == [0, 8, 9, 28, 29]
    decoded = AvatarDecoder()(avatar)
    tiles = [
        cv2.resize(layer.texture[..., :3], (96, 96), interpolation=cv2.INTER_AREA)
        for layer in (decoded.portrait, *decoded.views)
    ]
    then = cv2.imread(str(golden / "avatar-v1.png"), cv2.IMREAD_COLOR_RGB)
    assert cv2.PSNR(np.hstack(tiles), then) > 45
    assert decode_still(avatar.room.still, avatar.room.size)[5, 5] == pytest.approx(
        [40, 90, 200], abs=8
    )
    assert pack_avatar(avatar) == (golden / "avatar-v1.fwa").read_bytes()


def test_a_file_that_is_cut_changed_or_newer_is_refused(avatar):
    whole = pack_avatar(avatar)
    for place in range(0, len(whole), 97):
        for broken in (
            whole[:place],
            whole[:place] + bytes([whole[place] ^ 4]) + whole[place + 1 :],
        ):
            with pytest.raises(ProtocolError):
                unpack_avatar(broken)
    with pytest.raises(NewerAvatarError):
        unpack_avatar(MAGIC + b"\x02" + whole[len(MAGIC) + 1 :])


@pytest.mark.parametrize(
    ("change", "saying"),
    [
        ({"size": (1026, 16)}, "out of range"),
        ({"size": (1024, 1024)}, "over 262144 pixels"),
        ({"size": (0, 0)}, "out of range"),
        ({"still": bytes(20_000)}, "over 16384 bytes"),
        ({"still": b"GIF89a"}, "not AV1"),
        ({"outline": np.array([[0, 0], [9, 9], [99_999, 0]])}, "outline is out of range"),
        ({"outline": np.zeros((0, 2), int)}, "no outline"),
        ({"key_frame": b"\x02"}, "no face"),
        ({"part": 7}, "no known part"),
    ],
)
def test_a_portrait_is_bounded(avatar, change, saying):
    with pytest.raises(ProtocolError, match=saying):
        with_piece(Avatar(), Piece(PieceKind.PORTRAIT, replace(avatar.portrait, **change).packed))


def test_a_picture_is_one_frame_of_the_size_that_it_claims(avatar):
    huge = encode_still(np.zeros((2048, 2048, 3), np.uint8), 10)
    with pytest.raises(ProtocolError, match="cannot be decoded"):
        decode_still(huge, (64, 64))
    with pytest.raises(ProtocolError, match="one AV1 frame"):
        Background.unpack(struct.pack(">HH", 64, 64) + 2 * huge)
    decoder, views = AvatarDecoder(), {**avatar.views, 0: replace(avatar.views[0], still=huge)}
    assert len(decoder(replace(avatar, views=views)).views) == len(views) - 1
    assert decoder.damaged == 1


def test_the_store_of_views_is_bounded(avatar):
    for slot in range(256):
        for view in list(avatar.views.values())[:5]:
            with suppress(ProtocolError):
                avatar = avatar.with_view(slot, view)
    assert len(avatar.views) == 56


@given(st.lists(st.tuples(st.integers(0, 260), st.integers(0, 255)), min_size=1, max_size=3))
def test_a_changed_view_is_refused_or_can_be_decoded(avatar, changes):
    data = bytearray(avatar.views[8].packed)
    for place, value in changes:
        data[place] = value
    with suppress(ProtocolError):
        changed = replace(avatar, portrait=avatar.coarse, views={}, room=None)
        decoded = AvatarDecoder()(changed.with_view(8, AvatarView.unpack(bytes(data))))
        assert all(np.isfinite(layer.tones).all() for layer in decoded.views)


def test_a_still_keeps_its_colours_and_its_budget():
    picture = np.repeat(np.uint8([[[200, 30, 30], [30, 200, 30], [30, 30, 200]]]), 22, axis=1)
    decoded = decode_still(encode_still(np.repeat(picture, 31, axis=0), 80), (66, 31))
    assert decoded[15, 11::22] == pytest.approx(picture[0, 11::22].astype(float), abs=3)
    noise = np.random.default_rng(0).integers(0, 256, (64, 64, 3), np.uint8)
    assert 600 < len(encode_within(noise, 1000, 50)) <= 1000
    assert encode_within(noise, 10, 50) is None
