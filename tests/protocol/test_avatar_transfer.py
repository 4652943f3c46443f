from contextlib import suppress
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from protocol.avatar.file import pack_avatar
from protocol.avatar.pieces import PieceKind
from protocol.avatar.transfer import FIRST, KIND, LAST, AvatarOffer, AvatarReceiver, AvatarSender
from protocol.avatar.views import Avatar
from protocol.messages import ProtocolError


def carry(sender, receiver, size=200, cached=None):
    """The kind of each piece that was sent."""
    kinds = []
    while chunk := sender.next_chunk(size):
        kinds += [chunk[0] & KIND] * bool(chunk[0] & FIRST)
        if isinstance(offer := receiver.receive(chunk), AvatarOffer):
            sender.handle_answer(receiver.answer((cached or {}).get(offer.digest)))
    return kinds


def sender_of(avatar):
    sender = AvatarSender(offers=True)
    sender.wanted = avatar
    return sender


@pytest.mark.parametrize("size", [1, 200, 20_000])
def test_the_coarse_portrait_comes_first_and_all_arrives(avatar, size):
    receiver = AvatarReceiver()
    kinds = carry(sender_of(avatar), receiver, size)
    assert kinds == [
        PieceKind.OFFER,
        PieceKind.COARSE,
        PieceKind.PORTRAIT,
        PieceKind.ROOM,
        *[PieceKind.VIEW] * 5,
    ]
    assert pack_avatar(receiver.avatar) == pack_avatar(avatar)


def test_only_what_is_not_stored_is_sent(avatar):
    appearance = replace(avatar, room=None)
    stored = replace(
        appearance, views={0: avatar.views[0], 8: avatar.views[9], 10: avatar.views[8]}
    )
    receiver = AvatarReceiver()
    kinds = carry(sender_of(appearance), receiver, cached={avatar.portrait.digest: stored})
    assert kinds == [PieceKind.OFFER, *[PieceKind.VIEW] * 4]
    assert pack_avatar(replace(receiver.avatar, coarse=avatar.coarse)) == pack_avatar(appearance)


def test_a_new_portrait_in_mid_piece_drops_the_old_views(avatar):
    sender, receiver = AvatarSender(offers=False), AvatarReceiver()
    sender.wanted = avatar
    while not receiver.avatar.views:
        receiver.receive(sender.next_chunk(50))
    receiver.receive(sender.next_chunk(50))
    sender.wanted = Avatar(portrait=avatar.coarse)
    carry(sender, receiver)
    got = receiver.avatar
    assert (got.portrait.digest, got.views, got.room) == (avatar.coarse.digest, {}, None)


def test_a_peer_may_ask_after_one_avatar_only():
    receiver, offer = AvatarReceiver(), bytes([FIRST | LAST | PieceKind.OFFER]) + bytes(16)
    assert receiver.receive(offer) == AvatarOffer(bytes(16))
    with pytest.raises(ProtocolError, match="not the first"):
        receiver.receive(offer)


def test_a_piece_that_never_ends_is_cut_off():
    receiver = AvatarReceiver()
    receiver.receive(bytes([FIRST | PieceKind.PORTRAIT]) + bytes(10_000))
    with pytest.raises(ProtocolError, match="over"):
        receiver.receive(bytes([PieceKind.PORTRAIT]) + bytes(10_000))


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(0, 8), st.binary(max_size=60))))
def test_any_chunks_give_errors_or_nothing(chunks):
    receiver = AvatarReceiver()
    for flags, kind, body in chunks:
        with suppress(ProtocolError):
            receiver.receive(bytes([flags << 6 | kind]) + body)
    assert receiver.avatar.best is None
