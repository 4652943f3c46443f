"""The templates file, which one person may be handed by another."""

import zlib
from contextlib import suppress
from pathlib import Path

import msgpack
import numpy as np

from protocol.messages import ProtocolError
from protocol.templates import FACE_CROP_SIZE, MAGIC, VERSION, unpack_templates
from sender.trackers.templates.views import ViewInterpolator

STORED = Path(__file__).parents[1] / "golden/templates-v1.fwt"
PIECES = 4 + 5 * 5
"""Four arrays, and five fields for each of the stored file's regions."""
_SHEET = np.random.default_rng(0).normal(size=FACE_CROP_SIZE).astype(np.float32)


def _file(pieces):
    """With a right checksum, or nothing behind it would be reached."""
    body = b"".join(pieces)
    return MAGIC + bytes([VERSION]) + zlib.crc32(body).to_bytes(4, "big") + body


def templates(messages):
    with suppress(ProtocolError):
        for region in unpack_templates(_file(messages[:PIECES])).regions:
            assert np.isfinite(ViewInterpolator(region)(_SHEET)[0]).all()


def examples():
    """A field to a message, so that a window is mangled as often as a picture is."""
    *arrays, regions = msgpack.unpackb(STORED.read_bytes()[len(_file([])) :])
    header = msgpack.Packer().pack_array_header
    pieces = [msgpack.packb(each) for each in arrays]
    pieces[0], pieces[-1] = header(5) + pieces[0], pieces[-1] + header(len(regions))
    for window, *others in regions:
        pieces += [header(5) + msgpack.packb(window), *map(msgpack.packb, others)]
    assert _file(pieces[:PIECES]) == STORED.read_bytes()
    return {templates: [pieces]}
