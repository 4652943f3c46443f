"""A bundle, and its bytes on the data channel."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from protocol.messages import ProtocolError
from protocol.stream import unwrapped
from protocol.voice.frames import CODEC2_BYTES, VoiceFrame, VoiceKind

HEADER_BYTES = 10
SEQUENCE_PERIOD = 1 << 12
TIME_PERIOD = 1 << 24
"""Milliseconds."""
OFFSET_PERIOD = 1 << 16
EARLIER_BITS = 16
LONGEST_HOLD = 0xFFFF
"""Milliseconds."""
MOST_BYTES = 4096
FRAMES = 0
SEGMENT = 7
MOST_IN_A_PART = 31
SEGMENT_HEADER_BYTES = 3
LONG = 255
"""As a frame's length, this means that two more bytes hold it."""
_WIDTHS = 12, 24, 12, EARLIER_BITS, 16


@dataclass(frozen=True)
class BundleHeader:
    """On the wire its numbers wrap; `protocol.congestion.acks` makes them whole again."""

    sequence: int
    sent: int
    """Milliseconds on the call clock."""
    newest: int
    """The highest sequence number that has come from the other end."""
    earlier: int
    """Bit n is set if the one n + 1 before that has come."""
    held: int
    """Milliseconds since the newest came."""


@dataclass(frozen=True)
class Segment:
    offset: int
    data: bytes


@dataclass(frozen=True)
class Bundle:
    header: BundleHeader
    frames: Sequence[bytes] = ()
    voice: Sequence[VoiceFrame] = ()
    segment: Segment | None = None
    motion: bytes = b""
    """A run of frames, in place of `frames`. Only `protocol.bundles.rtp` can carry one."""
    link_rate: float | None = None
    """Bits a second that the other direction is measured to carry. Likewise only in RTP."""
    forwarded: Sequence[bytes] = ()
    """Batches of other members' media, each after its slot. Likewise only in RTP."""

    def pack(self) -> bytes:
        header = 0
        for value, width in zip(vars(self.header).values(), _WIDTHS, strict=True):
            header = header << width | value % (1 << width)
        parts = [header.to_bytes(HEADER_BYTES)]
        for at in range(0, len(self.frames), MOST_IN_A_PART):
            frames = self.frames[at : at + MOST_IN_A_PART]
            parts += [bytes([FRAMES << 5 | len(frames)]), *map(with_length, frames)]
        for run in _runs(self.voice):
            kind, age = run[0].kind, self.header.sent - round(run[0].time * 1000)
            parts += [bytes([kind << 5 | len(run)]), age.to_bytes(2, signed=True)]
            parts += [] if kind in CODEC2_BYTES else [bytes([len(run[0].data)])]
            parts += [frame.data for frame in run]
        if self.segment:
            offset = self.segment.offset % OFFSET_PERIOD
            parts += [bytes([SEGMENT << 5]), offset.to_bytes(2), self.segment.data]
        return b"".join(parts)

    @classmethod
    def unpack(cls, data: bytes | str, about: float) -> "Bundle":
        """`about` is the sender's call clock, to within two hours."""
        if not isinstance(data, bytes) or len(data) > MOST_BYTES:
            raise ProtocolError(f"a bundle is not binary, or is over {MOST_BYTES} bytes")
        reader = BundleReader(data)
        bits, values = reader.number(HEADER_BYTES), list[int]()
        for width in reversed(_WIDTHS):
            bits, value = divmod(bits, 1 << width)
            values.insert(0, value)
        values[1] = unwrapped(values[1], round(about * 1000), TIME_PERIOD)
        header, frames, voice, segment = (
            BundleHeader(*values),
            list[bytes](),
            list[VoiceFrame](),
            None,
        )
        while reader.left:
            part, count = divmod(reader.number(1), 1 << 5)
            if part == FRAMES:
                frames += [reader.with_length() for _ in range(count)]
            elif part == SEGMENT:
                segment = Segment(reader.number(2), reader.take(reader.left))
            else:
                voice += _read_run(reader, VoiceKind(part), count, header.sent)
        return cls(header, frames, voice, segment)


def with_length(frame: bytes) -> bytes:
    length = len(frame)
    return (bytes([length]) if length < LONG else bytes([LONG]) + length.to_bytes(2)) + frame


def _runs(voice: Sequence[VoiceFrame]) -> Iterator[list[VoiceFrame]]:
    """Frames of one kind and size that follow each other without a gap."""
    run: list[VoiceFrame] = []
    for frame in voice:
        if run and (
            len(run) == MOST_IN_A_PART
            or (frame.kind, len(frame.data)) != (run[0].kind, len(run[0].data))
            or abs(frame.time - run[0].time - len(run) * frame.kind.seconds) > 0.002
        ):
            yield run
            run = []
        run.append(frame)
    if run:
        yield run


class BundleReader:
    def __init__(self, data: bytes) -> None:
        self._data, self.left = data, len(data)

    def take(self, count: int) -> bytes:
        if count > self.left:
            raise ProtocolError("a bundle is cut short")
        start, self.left = len(self._data) - self.left, self.left - count
        return self._data[start : start + count]

    def number(self, count: int) -> int:
        return int.from_bytes(self.take(count))

    def with_length(self) -> bytes:
        length = self.number(1)
        return self.take(self.number(2) if length == LONG else length)


def _read_run(reader: BundleReader, kind: VoiceKind, count: int, sent: int) -> list[VoiceFrame]:
    start = (sent - int.from_bytes(reader.take(2), signed=True)) / 1000
    if not (size := CODEC2_BYTES.get(kind) or reader.number(1)):
        raise ProtocolError("a bundle's voice frames are empty")
    return [VoiceFrame(start + n * kind.seconds, kind, reader.take(size)) for n in range(count)]
