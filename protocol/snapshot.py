"""A snapshot on the wire: one AV1 picture of the whole camera, in chunks of the reliable stream."""

import struct
from dataclasses import dataclass
from enum import IntEnum
from math import inf

from protocol.avatar.stills import check_still, decode_still
from protocol.messages import ProtocolError
from shared.arrays import Picture

MOST_BYTES = 256_000
MOST_PIXELS = 1920 * 1080
LONGEST_SIDE = 1920
"""Pixels."""
INTERVAL_SECONDS = 2.0
"""The least between one sender's snapshots."""
BURST = 4
"""Snapshots that may arrive at once, after a loss has held them up."""
_START = struct.Struct(">BHHI")


class SnapshotChunkKind(IntEnum):
    START = 1
    MORE = 2
    CANCEL = 3


@dataclass(frozen=True)
class Snapshot:
    size: tuple[int, int]
    coded: bytes

    def decode(self) -> Picture:
        """Slow. Raises `ProtocolError`."""
        return decode_still(self.coded, self.size)


class SnapshotSender:
    """Cuts one snapshot at a time into chunks."""

    def __init__(self) -> None:
        self._snapshot: Snapshot | None = None
        self._offset, self._now, self._next_start = 0, 0.0, -inf
        self._in_flight: list[tuple[int, int]] = []
        """Where each chunk ends in the stream, and in the snapshot."""
        self.share_delivered: float | None = None
        """None if there is no snapshot."""

    @property
    def is_sending(self) -> bool:
        """Whether bytes of a snapshot are ready to go."""
        if self._snapshot is None or self._offset >= len(self._snapshot.coded):
            return False
        return self._offset > 0 or self._now >= self._next_start

    def set(self, snapshot: Snapshot | None) -> bytes | None:
        """It takes the place of one that is under way. Gives the chunk that cancels that one."""
        is_cut_short = self._offset > 0 and self.is_sending
        self._snapshot, self._offset, self._in_flight = snapshot, 0, []
        self.share_delivered = 0.0 if snapshot else None
        return bytes([SnapshotChunkKind.CANCEL]) if is_cut_short else None

    def advance(self, now: float) -> None:
        self._now = now

    def next_chunk(self, most_bytes: int, stream_offset: int) -> bytes | None:
        """`stream_offset` is where it will begin. None if nothing fits, or nothing is to go."""
        if (snapshot := self._snapshot) is None or not self.is_sending:
            return None
        header = (
            bytes([SnapshotChunkKind.MORE])
            if self._offset
            else _START.pack(SnapshotChunkKind.START, *snapshot.size, len(snapshot.coded))
        )
        if most_bytes <= len(header):
            return None
        data = snapshot.coded[self._offset : self._offset + most_bytes - len(header)]
        self._offset += len(data)
        if self._offset == len(snapshot.coded):
            self._next_start = self._now + INTERVAL_SECONDS
        self._in_flight.append((stream_offset + len(header) + len(data), self._offset))
        return header + data

    def on_acknowledged(self, stream_offset: int) -> None:
        while self._snapshot and self._in_flight and self._in_flight[0][0] <= stream_offset:
            self.share_delivered = self._in_flight.pop(0)[1] / len(self._snapshot.coded)


class SnapshotReceiver:
    """Joins chunks, and checks every limit. It decodes nothing."""

    def __init__(self) -> None:
        self._partial: bytearray | None = None
        self._size, self._length, self._paid_at = (0, 0), 0, -inf

    @property
    def share_received(self) -> float | None:
        """None unless a snapshot is on its way."""
        return None if self._partial is None else len(self._partial) / self._length

    def receive(self, chunk: bytes | str, now: float) -> Snapshot | None:
        """The snapshot, if `chunk` completes it. An invalid chunk drops the one on its way."""
        partial, self._partial = self._partial, None
        if not isinstance(chunk, bytes) or not chunk:
            raise ProtocolError("a snapshot's chunk is empty, or not binary")
        if chunk[0] == SnapshotChunkKind.CANCEL:
            return None
        if chunk[0] == SnapshotChunkKind.START:
            partial = self._start(chunk)
        elif chunk[0] == SnapshotChunkKind.MORE and partial is not None:
            partial += chunk[1:]
        else:
            raise ProtocolError("a snapshot's chunk continues nothing")
        if len(partial) < self._length:
            self._partial = partial
            return None
        return self._finish(bytes(partial), now)

    def _start(self, chunk: bytes) -> bytearray:
        if len(chunk) < _START.size:
            raise ProtocolError("a snapshot's first chunk is cut short")
        _, width, height, length = _START.unpack_from(chunk)
        if not 0 < length <= MOST_BYTES:
            raise ProtocolError(f"a snapshot is empty, or over {MOST_BYTES} bytes")
        if not 0 < width * height <= MOST_PIXELS or max(width, height) > LONGEST_SIDE:
            raise ProtocolError("a snapshot has no pixels, or too many")
        self._size, self._length = (width, height), length
        return bytearray(chunk[_START.size :])

    def _finish(self, coded: bytes, now: float) -> Snapshot:
        if len(coded) > self._length:
            raise ProtocolError("a snapshot is longer than it claims")
        paid_at = max(self._paid_at, now) + INTERVAL_SECONDS
        if paid_at - now > BURST * INTERVAL_SECONDS:
            raise ProtocolError(f"snapshots come faster than one in {INTERVAL_SECONDS:g} s")
        self._paid_at = paid_at
        check_still(coded)
        return Snapshot(self._size, coded)
