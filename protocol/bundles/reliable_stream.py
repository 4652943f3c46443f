"""A reliable, ordered stream of messages, carried in the room that bundles have left."""

from protocol.bundles.format import OFFSET_PERIOD, Segment
from protocol.messages import ProtocolError
from protocol.stream import Channel, unwrapped

WINDOW = 16_384
"""Bytes past the first one that is still missing."""
MESSAGE_HEADER_BYTES = 3
CARRIED = Channel.CONTROL, Channel.AVATAR, Channel.SNAPSHOT, Channel.FORWARDED


class StreamSender:
    def __init__(self) -> None:
        self._unsent = bytearray()
        self._offset = 0
        self._lost: list[Segment] = []
        self._in_flight: set[int] = set()

    @property
    def waiting(self) -> int:
        """Bytes to send, or to send again."""
        return len(self._unsent) + sum(len(segment.data) for segment in self._lost)

    @property
    def added(self) -> int:
        return self._offset + len(self._unsent)

    @property
    def sent(self) -> int:
        """Every byte before this one has been sent at least once."""
        return self._offset

    def waiting_before(self, end: int) -> int:
        """Bytes to send, or to send again, to deliver the stream up to the offset `end`."""
        again = sum(len(each.data) for each in self._lost if each.offset < end)
        return again + max(0, end - self._offset)

    @property
    def acknowledged(self) -> int:
        """The peer has every byte before this one."""
        return min([self._offset, *self._in_flight, *(each.offset for each in self._lost)])

    def add(self, channel: Channel, message: bytes) -> None:
        self._unsent += bytes([channel]) + len(message).to_bytes(2) + message

    def next_segment(self, room: int) -> Segment | None:
        if room <= 0:
            return None
        if self._lost:
            offset, data = self._lost[0].offset, self._lost[0].data
            self._lost[:1] = [Segment(offset + room, data[room:])] if data[room:] else []
            segment = Segment(offset, data[:room])
        else:
            room = min(room, self.acknowledged + WINDOW - self._offset)
            segment = Segment(self._offset, bytes(self._unsent[:room]))
            self._offset += len(segment.data)
            del self._unsent[:room]
        if not segment.data:
            return None
        self._in_flight.add(segment.offset)
        return segment

    def delivered(self, segment: Segment) -> None:
        self._in_flight.remove(segment.offset)

    def lost(self, segment: Segment) -> None:
        self._in_flight.remove(segment.offset)
        self._lost = sorted([*self._lost, segment], key=lambda each: each.offset)


class StreamReceiver:
    def __init__(self) -> None:
        self._in_order = bytearray()
        self._offset = 0
        self._ahead: dict[int, int] = {}

    def receive(self, segment: Segment) -> list[tuple[Channel, bytes]]:
        """The messages that are now whole. Those of an unknown channel are skipped."""
        start = unwrapped(segment.offset, self._offset, OFFSET_PERIOD)
        if start + len(segment.data) > self._offset + WINDOW:
            raise ProtocolError("a bundle's segment is too far ahead")
        self._ahead |= {
            at: byte for at, byte in enumerate(segment.data, start) if at >= self._offset
        }
        while self._offset in self._ahead:
            self._in_order.append(self._ahead.pop(self._offset))
            self._offset += 1
        messages, stream = [], self._in_order
        while len(stream) >= (end := MESSAGE_HEADER_BYTES + int.from_bytes(stream[1:3])):
            if stream[0] in CARRIED:
                messages.append((Channel(stream[0]), bytes(stream[MESSAGE_HEADER_BYTES:end])))
            del stream[:end]
        return messages
