"""The take file (.fwr): the time-stamped messages of one direction of a call."""

import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from protocol.messages import ProtocolError
from protocol.stream import Channel

MAGIC = b"\x89FWR\r\n\x1a"
VERSION = 1
HEADER = MAGIC + bytes([VERSION])
STORED = Channel.CONTROL, Channel.FRAMES, Channel.AVATAR, Channel.VOICE
_RECORD = struct.Struct(">BIH")


class NewerTakeError(ProtocolError):
    pass


class TruncatedTakeError(ProtocolError):
    """Every record before this point was whole."""


@dataclass(frozen=True)
class TakeRecord:
    channel: Channel
    time: float
    """Seconds on the writer's call clock, to the millisecond."""
    payload: bytes

    def pack(self) -> bytes:
        milliseconds = max(0, round(self.time * 1000)) % (1 << 32)
        return _RECORD.pack(self.channel, milliseconds, len(self.payload)) + self.payload


def check_header(header: bytes) -> None:
    if len(header) != len(HEADER) or not header.startswith(MAGIC) or header[-1] == 0:
        raise ProtocolError("not a take")
    if header[-1] > VERSION:
        raise NewerTakeError(f"take version {header[-1]}")


def parse_records(read: Callable[[int], bytes]) -> Iterator[TakeRecord]:
    """The records after the header. `read(n)` gives the next n bytes, or fewer at the end."""
    while head := read(_RECORD.size):
        # A power cut can leave zeros where the last records should be.
        if len(head) < _RECORD.size or head[0] == 0:
            raise TruncatedTakeError
        channel, milliseconds, length = _RECORD.unpack(head)
        payload = read(length)
        if len(payload) < length:
            raise TruncatedTakeError
        if channel in STORED:
            yield TakeRecord(Channel(channel), milliseconds / 1000, payload)
