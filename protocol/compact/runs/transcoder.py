"""Packs the numbers of decoded runs as compact frames, for a take. Nothing is quantised again."""

from protocol.classic import SEQUENCE_BITS, TICKS_PER_SECOND
from protocol.compact import frames
from protocol.compact.encoder import KEY_INTERVAL_SECONDS
from protocol.compact.frames import FURTHEST_REFERENCE, QuantisedFrame, ReferenceFrame
from protocol.compact.runs.prediction import TICK_PERIOD

_SEQUENCE_PERIOD = 1 << SEQUENCE_BITS


class Transcoder:
    def __init__(self) -> None:
        self._reference: ReferenceFrame | None = None
        self._key_ticks = 0

    def pack(self, numbers: QuantisedFrame) -> bytes:
        if (reference := self._reference) is not None:
            before = reference.numbers
            distance = (numbers.sequence - before.sequence) % _SEQUENCE_PERIOD
            if distance > _SEQUENCE_PERIOD // 2:  # it is late, so it is no one's reference
                return frames.pack_key(numbers)[0]
            if 0 < distance <= FURTHEST_REFERENCE and self._can_follow(before, numbers):
                frame, self._reference = frames.pack_delta(numbers, reference)
                return frame
        frame, self._reference = frames.pack_key(numbers)
        self._key_ticks = numbers.ticks
        return frame

    def _can_follow(self, before: QuantisedFrame, numbers: QuantisedFrame) -> bool:
        earlier, now = ((each.ticks - self._key_ticks) % TICK_PERIOD for each in (before, numbers))
        layouts = {(each.kind, each.dense, each.grain) for each in (before, numbers)}
        is_in_time = earlier <= now < KEY_INTERVAL_SECONDS * TICKS_PER_SECOND
        return is_in_time and (len(layouts) == 1 or not numbers.found)
