"""Reading OSC packets.

python-osc's reader loops for ever on a bundle with a negative size, and pads what is cut short.
"""

import struct
from collections.abc import Iterator

from protocol.messages import ProtocolError

BUNDLE = b"#bundle\0"
TIME_TAG_BYTES = 8
DEEPEST = 8
_NUMBERS = {tag: struct.Struct(f">{code}") for tag, code in zip("ifdh", "ifdq", strict=True)}

Arguments = list[str | float]


def messages_in(packet: bytes, depth: int = 0) -> Iterator[tuple[str, Arguments]]:
    """Each address, with its arguments up to the first that is neither text nor a number."""
    if not packet.startswith(BUNDLE):
        yield _message(packet)
        return
    place = len(BUNDLE) + TIME_TAG_BYTES
    if depth == DEEPEST:
        raise ProtocolError("its bundles are nested too deeply")
    while place < len(packet):
        end = place + 4 + int.from_bytes(packet[place : place + 4], "big")
        if end <= len(packet):
            yield from messages_in(packet[place + 4 : end], depth + 1)
        place = end
    if place > len(packet):
        raise ProtocolError("it is cut short")


def _message(data: bytes) -> tuple[str, Arguments]:
    if not data.startswith(b"/"):
        raise ProtocolError("it is not OSC")
    address, place = _text(data, 0)
    tags, place = _text(data, place) if place < len(data) else (",", place)
    arguments: Arguments = []
    for tag in tags[1:]:
        if tag == "s":
            text, place = _text(data, place)
            arguments.append(text)
        elif number := _NUMBERS.get(tag):
            if place + number.size > len(data):
                raise ProtocolError("it is cut short")
            arguments.append(float(number.unpack_from(data, place)[0]))
            place += number.size
        else:
            break
    return address, arguments


def _text(data: bytes, place: int) -> tuple[str, int]:
    end = data.find(0, place)
    if end < 0:
        raise ProtocolError("it is cut short")
    return data[place:end].decode(errors="replace"), end + 4 - end % 4
