"""The avatar file (.fwa)."""

import struct
import zlib
from dataclasses import replace

from protocol.avatar.pieces import Piece, pieces_between, with_piece
from protocol.avatar.views import Avatar
from protocol.messages import ProtocolError

MAGIC = b"\x89FWA\r\n\x1a"
VERSION = 1
MOST_BYTES = 1 << 20
MOST_PIECES = 128
_PIECE_HEADER = struct.Struct(">BH")
_CHECKSUM = struct.Struct(">I")


class NewerAvatarError(ProtocolError):
    pass


def pack_avatar(avatar: Avatar) -> bytes:
    pieces = pieces_between(Avatar(), replace(avatar, borrowed=False))
    data = MAGIC + bytes([VERSION])
    data += b"".join(
        _PIECE_HEADER.pack(piece.kind, len(piece.body)) + piece.body for piece in pieces
    )
    return data + _CHECKSUM.pack(zlib.crc32(data))


def unpack_avatar(data: bytes) -> Avatar:
    offset, end = len(MAGIC) + 1, len(data) - _CHECKSUM.size
    if not data.startswith(MAGIC) or end < offset:
        raise ProtocolError("it is not an avatar file")
    if data[len(MAGIC)] > VERSION:
        raise NewerAvatarError(f"avatar version {data[len(MAGIC)]}")
    if len(data) > MOST_BYTES:
        raise ProtocolError(f"it is over {MOST_BYTES:,} bytes")
    if data[end:] != _CHECKSUM.pack(zlib.crc32(data[:end])):
        raise ProtocolError("it is damaged or cut short")
    avatar = Avatar()
    for _ in range(MOST_PIECES):
        if offset >= end:
            break
        kind, length = _PIECE_HEADER.unpack_from(data, offset)
        offset += _PIECE_HEADER.size + length
        avatar = with_piece(avatar, Piece(kind, data[offset - length : offset]))
    if offset != end or avatar.portrait is None:
        raise ProtocolError("its pieces do not make a portrait")
    return avatar
