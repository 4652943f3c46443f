"""What the quick set-up reads. A description that is accepted must be one that aiortc takes."""

from base64 import b64encode
from contextlib import suppress

from facewire.server.listener import unpack_header
from facewire.transport.peer import check_description
from protocol.messages import ProtocolError
from protocol.signalling.compact_sdp import compress, expand
from protocol.signalling.messages import JoinRoom


def compact_description(messages):
    for data in messages:
        with suppress(ProtocolError):
            check_description(sdp := expand(data, is_offer=True))
            assert compress(sdp) == data


def request_header(messages):
    for data in messages:
        with suppress(ProtocolError):
            unpack_header(data.decode("latin-1"))


def examples():
    start = bytes(range(32)) + b"\x04user\x16" + b"p" * 22
    candidates = (
        b"\x00\x0a\x00\x00\x01\x80\x00",
        b"\x05\x20\x01\x0d\xb8" + bytes(11) + b"\x01\x80\x00",
    )
    return {
        compact_description: [[start + b"".join(candidates)], [start]],
        request_header: [[b64encode(JoinRoom(2, b"123456", bytes(16)).pack())]],
    }
