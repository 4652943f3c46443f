"""The file of a remembered live picture (.fwl): one atlas, exactly as it was decoded."""

import zlib

import numpy as np

from protocol.avatar.live import SPANS, LiveTexture
from protocol.messages import ProtocolError
from shared.warp.atlas import atlas_of

MAGIC = b"\x89FWL\r\n\x1a"
VERSION = 1
MOST_BYTES = 1 << 19
_HEADER = MAGIC + bytes([VERSION])


def pack_texture(texture: LiveTexture) -> bytes:
    return _HEADER + bytes([texture.span]) + zlib.compress(texture.planes.tobytes(), 1)


def unpack_texture(data: bytes) -> LiveTexture:
    body = data.removeprefix(_HEADER)
    if body == data or not body or body[0] not in SPANS:
        raise ProtocolError("it is not a texture file of this version")
    width, height = atlas_of(body[0]).size
    inflater, size = zlib.decompressobj(), width * height * 3 // 2
    try:
        planes = inflater.decompress(body[1:], size + 1)
    except zlib.error as error:
        raise ProtocolError("it is damaged") from error
    if len(planes) != size or not inflater.eof:
        raise ProtocolError("it is damaged or cut short")
    return LiveTexture(0.0, body[0], np.frombuffer(planes, np.uint8).reshape(-1, width).copy())
