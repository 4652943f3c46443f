"""A frame of coded voice, and the codec modes."""

import struct
from dataclasses import dataclass
from enum import IntEnum

from protocol.messages import ProtocolError

OPUS, CODEC2 = "opus", "codec2"
LARGEST_FRAME = 255
"""In bytes."""
_STORED = struct.Struct(">Bi")
STORED_HEADER_BYTES = _STORED.size


class VoiceKind(IntEnum):
    OPUS_20 = 1
    OPUS_40 = 2
    CODEC2_3200 = 3
    CODEC2_1600 = 4
    CODEC2_1200 = 5
    CODEC2_700 = 6

    @property
    def codec(self) -> str:
        return CODEC2 if self in CODEC2_BYTES else OPUS

    @property
    def seconds(self) -> float:
        return 0.02 if self is VoiceKind.OPUS_20 else 0.04


CODEC2_BYTES = {
    VoiceKind.CODEC2_3200: 16,
    VoiceKind.CODEC2_1600: 8,
    VoiceKind.CODEC2_1200: 6,
    VoiceKind.CODEC2_700: 4,
}


@dataclass(frozen=True)
class VoiceMode:
    kind: VoiceKind
    frame_bytes: int
    variable: bool = False
    """Whether Opus may vary a frame's size round `frame_bytes`."""

    @classmethod
    def codec2(cls, kind: VoiceKind) -> "VoiceMode":
        return cls(kind, CODEC2_BYTES[kind])

    @property
    def bits_per_second(self) -> int:
        return round(8 * self.frame_bytes / self.kind.seconds)


@dataclass(frozen=True)
class VoiceFrame:
    time: float
    """The capture time of its first decoded sample, in seconds on the face frames' clock."""
    kind: VoiceKind
    data: bytes

    @property
    def end(self) -> float:
        return self.time + self.kind.seconds

    def pack(self) -> bytes:
        """As a take stores it."""
        return _STORED.pack(self.kind, round(self.time * 1000)) + self.data

    @classmethod
    def unpack(cls, stored: bytes) -> "VoiceFrame":
        data = stored[_STORED.size :]
        if not 0 < len(data) <= LARGEST_FRAME or stored[0] not in tuple(VoiceKind):
            raise ProtocolError("a voice frame is of no known kind or size")
        kind, milliseconds = _STORED.unpack_from(stored)
        if len(data) != CODEC2_BYTES.get(kind, len(data)):
            raise ProtocolError("a voice frame has the wrong size")
        return cls(milliseconds / 1000, VoiceKind(kind), data)


class VoiceByteCounter:
    """Counts the bytes of voice frames, without recent duplicates."""

    WINDOW_FRAMES = 256

    def __init__(self) -> None:
        self.payload_bytes = 0
        self._seen: dict[int, None] = {}

    def is_new(self, frame: VoiceFrame) -> bool:
        milliseconds = round(frame.time * 1000)
        # A redundant copy's time is rounded separately, so it may differ by a few milliseconds.
        if any(milliseconds + error in self._seen for error in range(-5, 6)):
            return False
        self._seen[milliseconds] = None
        if len(self._seen) > self.WINDOW_FRAMES:
            del self._seen[next(iter(self._seen))]
        self.payload_bytes += len(frame.data)
        return True
