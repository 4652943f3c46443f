"""An avatar as a sequence of typed pieces, the same in its file and in a call."""

from dataclasses import dataclass, replace
from enum import IntEnum

from protocol.avatar.views import Avatar, AvatarView, Background
from protocol.messages import ProtocolError
from shared.warp.regions import ViewPart


class PieceKind(IntEnum):
    COARSE = 1
    PORTRAIT = 2
    VIEW = 3
    ROOM = 4
    """The background picture."""
    BORROWED = 5
    OFFER = 6
    """Only in a call."""
    REFRESH = 7
    """Of a live picture. Only in a call or a take."""
    TEXTURE_OFFER = 8
    """Only in a call."""


@dataclass(frozen=True)
class Piece:
    kind: int
    body: bytes


def with_piece(avatar: Avatar, piece: Piece) -> Avatar:
    """A piece of an unknown kind changes nothing."""
    match piece.kind:
        case PieceKind.COARSE:
            return replace(avatar, coarse=_portrait(piece.body))
        case PieceKind.PORTRAIT:
            return replace(avatar, portrait=_portrait(piece.body), views={})
        case PieceKind.VIEW:
            view = AvatarView.unpack(piece.body[1:])
            return avatar.with_view(piece.body[0], view)
        case PieceKind.ROOM:
            return replace(avatar, room=Background.unpack(piece.body) if piece.body else None)
        case PieceKind.BORROWED:
            return replace(avatar, borrowed=any(piece.body))
    return avatar


def pieces_between(held: Avatar, wanted: Avatar) -> list[Piece]:
    """The pieces that turn `held` into `wanted`, the most important first."""
    pieces = []
    if wanted.borrowed != held.borrowed:
        pieces.append(Piece(PieceKind.BORROWED, bytes([wanted.borrowed])))
    if wanted.coarse and held.best is None:
        pieces.append(Piece(PieceKind.COARSE, wanted.coarse.packed))
    views = held.views
    if wanted.portrait and not _same(held.portrait, wanted.portrait):
        pieces.append(Piece(PieceKind.PORTRAIT, wanted.portrait.packed))
        views = {}
    if not _same(held.room, wanted.room):
        pieces.append(Piece(PieceKind.ROOM, wanted.room.packed if wanted.room else b""))
    # Highest slot first: views of the mouth and eyes matter more than those of a turned head.
    for slot, view in sorted(wanted.views.items(), reverse=True):
        if not _same(views.get(slot), view):
            pieces.append(Piece(PieceKind.VIEW, bytes([slot]) + view.packed))
    return pieces


def _portrait(body: bytes) -> AvatarView:
    view = AvatarView.unpack(body)
    if view.part is not ViewPart.HEAD or len(view.outline) < 3:
        raise ProtocolError("a portrait is not of a head, or has no outline")
    return view


def _same(one: AvatarView | Background | None, other: AvatarView | Background | None) -> bool:
    return one is other or (one is not None and other is not None and one.packed == other.packed)
