"""Reading OSC packets.

python-osc's reader loops for ever on a bundle with a negative size, and pads what is cut short.
"""

import struct
from collections.abc import Iterator

from protocol.messages import ProtocolError

BUNDLE = b"#bundle\0"
TIME_TAG_BYTES = 8
DEEPEST_NESTING = 8
_NUMBERS = {tag: struct.Struct(f">{code}") for tag, code in zip("ifdh", "ifdq", strict=True)}

Arguments = list[str | float]


def messages_in(packet: bytes, depth: int = 0) -> Iterator[tuple[str, Arguments]]:
    """Each address, with its arguments up to the first that is neither text nor a number."""
    if not packet.startswith(BUNDLE):
        yield _message(packet)
        return
    offset = len(BUNDLE) + TIME_TAG_BYTES
    if depth == DEEPEST_NESTING:
        raise ProtocolError("its bundles are nested too deeply")
    while offset < len(packet):
        end = offset + 4 + int.from_bytes(packet[offset : offset + 4], "big")
        if end <= len(packet):
            yield from messages_in(packet[offset + 4 : end], depth + 1)
        offset = end
    if offset > len(packet):
        raise ProtocolError("it is cut short")


def _message(data: bytes) -> tuple[str, Arguments]:
    if not data.startswith(b"/"):
        raise ProtocolError("it is not OSC")
    address, offset = _text(data, 0)
    tags, offset = _text(data, offset) if offset < len(data) else (",", offset)
    arguments: Arguments = []
    for tag in tags[1:]:
        if tag == "s":
            text, offset = _text(data, offset)
            arguments.append(text)
        elif number := _NUMBERS.get(tag):
            if offset + number.size > len(data):
                raise ProtocolError("it is cut short")
            arguments.append(float(number.unpack_from(data, offset)[0]))
            offset += number.size
        else:
            break
    return address, arguments


def _text(data: bytes, offset: int) -> tuple[str, int]:
    end = data.find(0, offset)
    if end < 0:
        raise ProtocolError("it is cut short")
    return data[offset:end].decode(errors="replace"), end + 4 - end % 4
