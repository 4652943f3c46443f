"""One rising clock for a container whose time stamps restart or jump, as in joined files.

After a discontinuity, packets are held until every stream has passed it. All those streams then
get the same offset, the least at which none overlaps its own past, so they stay in step even if
the earlier part's sound and pictures differed in length. The result depends only on the order of
the packets, so two readers of one file agree.
"""

import logging
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import av
from av.container import InputContainer
from av.stream import Stream

from sender.sources.containers import codec_names

log = logging.getLogger("facewire")

if TYPE_CHECKING:
    Packet = av.Packet[Any]
else:
    Packet = av.Packet  # generic only in its stubs

LONGEST_PAUSE_SECONDS = 60.0
"""A longer step forward in all streams is a discontinuity."""
LONGEST_BROADCAST_PAUSE_SECONDS = 10.0
"""The same for MPEG-TS and other formats that are made to be cut and joined."""
REORDER_SECONDS = 0.5
"""A smaller step back is reordering or jitter."""
INTERLEAVE_SECONDS = 2.0
"""How far apart in time neighbouring packets of two streams are expected to be."""
SUCCESSOR_PACKETS = 40
"""A new stream that gives this many packets while the wanted one gives none has replaced it."""


@dataclass
class _StreamClock:
    """One stream's times, in seconds. `last` is as stored, and `end` has the offset added."""

    offset: float = 0.0
    last: float | None = None
    end: float = float("-inf")


class _TimedPacket:
    """A packet's stored times in seconds, read once: PyAV's fractions are slow to work with."""

    def __init__(self, packet: Packet) -> None:
        self.packet, self.stream = packet, packet.stream.index
        self.shown, self.decoded = 0.0, None
        pts, dts = packet.pts, packet.dts
        if (stamp := dts if pts is None else pts) is not None:
            self._tick = packet.time_base.as_integer_ratio()
            self.shown = self._seconds(stamp)
            decoded = self.shown if dts is None else self._seconds(dts)
            # FFmpeg may infer a part's first decoding time from the part before.
            is_near = 0 <= self.shown - decoded < LONGEST_BROADCAST_PAUSE_SECONDS
            self.decoded = decoded if is_near else self.shown

    def shift(self, seconds: float) -> float:
        """Changes the packet's time stamps, if it has any. Gives when it then ends."""
        if self.decoded is None:
            return float("-inf")
        packet = self.packet
        if ticks := round(seconds * self._tick[1] / self._tick[0]):
            packet.pts = None if packet.pts is None else packet.pts + ticks
            packet.dts = None if packet.dts is None else packet.dts + ticks
        return self.shown + self._seconds(ticks + (packet.duration or 0))

    def _seconds(self, ticks: int) -> float:
        return ticks * self._tick[0] / self._tick[1]


class TimestampCorrector:
    def __init__(self, stream_count: int, longest_pause: float) -> None:
        self._stream_count, self._longest_pause = stream_count, longest_pause
        self._clocks: dict[int, _StreamClock] = {}
        self._offset = 0.0
        """Seconds added to the time stamps of the latest part."""
        self._held: list[_TimedPacket] = []
        self._starts: dict[int, float] = {}
        """The first time stamp of each stream that has passed the pending discontinuity."""

    def put(self, packet: Packet) -> list[Packet]:
        """Gives the packets that are ready, with their time stamps corrected."""
        timed, ready = _TimedPacket(packet), []
        index = timed.stream
        clock = self._clocks.setdefault(index, _StreamClock(self._offset))
        if (stamp := timed.decoded) is not None:
            if index in self._starts:
                assert clock.last is not None
                if not -REORDER_SECONDS < stamp - clock.last < self._longest_pause:
                    ready = self.flush()
            if index not in self._starts and not self._continues(clock, stamp):
                self._starts[index] = timed.shown
            clock.last = stamp
        if index not in self._starts:
            return [*ready, self._shifted(timed)]
        self._held.append(timed)
        waited = stamp is not None and stamp - self._starts[index] > INTERLEAVE_SECONDS
        return ready + self.flush() if waited or len(self._starts) == self._stream_count else ready

    def flush(self) -> list[Packet]:
        if self._starts:
            self._offset = max(self._clocks[i].end - start for i, start in self._starts.items())
            for index in self._starts:
                self._clocks[index].offset = self._offset
        held, self._held, self._starts = self._held, [], {}
        return [self._shifted(each) for each in held]

    def _continues(self, clock: _StreamClock, stamp: float) -> bool:
        """A stream that was absent at the last discontinuity joins the latest part here."""
        now = max(each.end for each in self._clocks.values())
        steps_back = clock.last is not None and stamp < clock.last - REORDER_SECONDS
        error, error_if_joined = (abs(stamp + each - now) for each in (clock.offset, self._offset))
        if (steps_back or error > INTERLEAVE_SECONDS) and error_if_joined < min(
            error, INTERLEAVE_SECONDS
        ):
            clock.offset = self._offset
            return True
        if clock.last is None:
            return True
        return not steps_back and stamp + clock.offset - now < self._longest_pause

    def _shifted(self, timed: _TimedPacket) -> Packet:
        clock = self._clocks[timed.stream]
        clock.end = max(clock.end, timed.shift(clock.offset))
        return timed.packet


class _StreamChangeDetector:
    """Notices a joined part whose streams have other numbers than the wanted ones."""

    def __init__(self, wanted: Sequence[Stream]) -> None:
        self._wanted = {each.type: each.index for each in wanted}
        self._new: dict[str, Counter[int]] = {each.type: Counter() for each in wanted}
        self._alongside: set[int] = set()

    def detects_change(self, stream: Stream) -> bool:
        """Called with the stream of each packet in turn."""
        if stream.type not in self._wanted or stream.index in self._alongside:
            return False
        new = self._new[stream.type]
        if stream.index == self._wanted[stream.type]:
            self._alongside.update(new)
            return False
        new[stream.index] += 1
        return new[stream.index] >= SUCCESSOR_PACKETS


def continuous_packets(
    container: InputContainer, streams: Sequence[Stream | None], name: str | None = None
) -> Iterator[Packet]:
    """Demuxes `streams` onto one timeline. Given a `name`, it warns of parts that it misses."""
    wanted = [each for each in streams if each is not None]
    is_broadcast = av.format.Flags.ts_discont in av.format.Flags(container.format.flags)
    pause = LONGEST_BROADCAST_PAUSE_SECONDS if is_broadcast else LONGEST_PAUSE_SECONDS
    timeline, drained = TimestampCorrector(len(wanted), pause), 0
    successors = _StreamChangeDetector(wanted)
    try:
        for packet in container.demux():
            is_last = not packet.size and packet.pts is None and packet.dts is None
            if packet.stream in wanted:
                yield from timeline.put(packet)
            if name and is_broadcast and not is_last and successors.detects_change(packet.stream):
                _warn_of_other_tracks(name)
                name = None
            # PyAV ends with an empty packet a stream, and fails after them if streams were added.
            if (drained := drained + is_last) == len(container.streams):
                break
    except av.FFmpegError:
        yield from timeline.flush()
        raise
    yield from timeline.flush()
    if name and is_broadcast and max(codec_names(container), default=0) >= len(container.streams):
        _warn_of_other_tracks(name)


def _warn_of_other_tracks(name: str) -> None:
    log.warning(
        "%s has tracks that begin part-way, which are not read; give its parts one at a time.", name
    )
