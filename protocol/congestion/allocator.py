"""The bitrate allocator: strict priority of voice, then motion, then the picture.

It takes the best row of a quality ladder that fits the estimated rate. What the row leaves pays
for packet headers, and so sets the interval between bundles.
"""

import math
from collections import deque
from collections.abc import Collection
from dataclasses import dataclass, replace

from protocol.codecs.choice import CODEC_CLASSES
from protocol.congestion.overhead import BUNDLE_OVERHEAD, PART_HEADERS, UPKEEP_RATE
from protocol.voice.frames import VoiceKind, VoiceMode

TICK = 1 / 30
"""Seconds between a camera's frames."""
PICTURE_SHARE = 0.02
"""Of the rate, reserved for the picture while voice is sent."""
UNVOICED_PICTURE_SHARE = 0.25
"""Of the rate, reserved for the picture by an end that has no voice."""
EVERY_FRAME = 120.0
"""Samples of motion a second."""
SMOOTH = 16.5
"""Samples of motion a second that still look smooth when interpolated."""
REDUNDANCY_ABOVE_LOSS = 0.03
"""Share of packets."""
LONGEST_INTERVAL = 0.8
"""Seconds between bundles."""
CROWDED_INTERVAL = 4 * TICK
"""Seconds between bundles, at least, when either end shows many people."""
STEADY_SECONDS = 1.0
"""A rate must have held this long before the voice is made to depend on it."""


@dataclass(frozen=True)
class Allocation:
    voice: VoiceMode | None
    fps: float
    """Samples of motion a second."""
    interval: float
    """Seconds between bundles."""
    redundant: bool = False
    """Whether each frame of voice is sent again in the next bundle."""


BEST_VOICE = VoiceMode(VoiceKind.OPUS_20, 60)
_THINNEST_OPUS = VoiceMode(VoiceKind.OPUS_40, 30)
# Best first. A row's interval is the longest that it accepts; past that, the next row is better.
_LADDER = [
    Allocation(BEST_VOICE, EVERY_FRAME, TICK, redundant=True),
    Allocation(BEST_VOICE, EVERY_FRAME, TICK),
    Allocation(VoiceMode(VoiceKind.OPUS_20, 30), 31, 2 * TICK, redundant=True),
    Allocation(VoiceMode(VoiceKind.OPUS_20, 40), 31, 2 * TICK),
    Allocation(VoiceMode(VoiceKind.OPUS_40, 35), SMOOTH, 3 * TICK, redundant=True),
    Allocation(VoiceMode(VoiceKind.OPUS_20, 30), 31, 2 * TICK),
    Allocation(VoiceMode(VoiceKind.OPUS_40, 45), 31, 3 * TICK),
    Allocation(VoiceMode(VoiceKind.OPUS_40, 40), SMOOTH, 4 * TICK),
    Allocation(VoiceMode(VoiceKind.OPUS_40, 33), SMOOTH, 4 * TICK),
    Allocation(_THINNEST_OPUS, SMOOTH, 6 * TICK),
    Allocation(VoiceMode.codec2(VoiceKind.CODEC2_3200), SMOOTH, 8 * TICK),
    Allocation(VoiceMode.codec2(VoiceKind.CODEC2_1600), SMOOTH, 10 * TICK),
    Allocation(VoiceMode.codec2(VoiceKind.CODEC2_1200), SMOOTH, 15 * TICK),
    # From here on, motion is given up to keep the voice.
    Allocation(VoiceMode(VoiceKind.OPUS_40, 33), 7.5, 6 * TICK),
    Allocation(VoiceMode.codec2(VoiceKind.CODEC2_1200), 7.5, 15 * TICK),
    Allocation(_THINNEST_OPUS, 5, LONGEST_INTERVAL),
    Allocation(VoiceMode.codec2(VoiceKind.CODEC2_700), 7.5, LONGEST_INTERVAL),
    Allocation(_THINNEST_OPUS, 1.25, LONGEST_INTERVAL),
    Allocation(VoiceMode.codec2(VoiceKind.CODEC2_700), 1.25, math.inf),
    # With no voice codec that fits.
    Allocation(None, EVERY_FRAME, TICK),
    Allocation(None, 31, 3 * TICK),
    Allocation(None, SMOOTH, 12 * TICK),
    Allocation(None, 7.5, 15 * TICK),
    Allocation(None, 2.5, math.inf),
]


class BitrateAllocator:
    def __init__(self, rate: float, codec: str, voices: Collection[str]) -> None:
        """`voices` are the voice codecs that both ends have; none if we send no sound."""
        self._codec, self._voices = codec, voices
        self._rates: deque[tuple[float, float]] = deque()
        self.steady_rate = rate
        """The least recent estimate."""
        self.allocation = allocate(rate, codec, voices)

    def reset(self) -> None:
        self._rates.clear()

    def update(
        self, now: float, rate: float, loss: float, *, crowded: bool, portrait_first: bool
    ) -> None:
        self._rates.append((now, rate))
        while self._rates[0][0] < now - STEADY_SECONDS:
            self._rates.popleft()
        self.steady_rate = min(rate for _, rate in self._rates)
        loss *= 3 if self.allocation.redundant else 1  # hysteresis
        chosen = allocate(self.steady_rate, self._codec, self._voices, loss)
        if crowded:  # a small tile looks as smooth with half the samples
            interval = max(chosen.interval, CROWDED_INTERVAL)
            chosen = replace(chosen, fps=min(chosen.fps, SMOOTH), interval=interval)
        # On the thinnest links the first portrait takes 5 s; a rougher voice halves that.
        kind = chosen.voice.kind if chosen.voice else None
        if portrait_first and kind in (VoiceKind.CODEC2_3200, VoiceKind.CODEC2_1600):
            chosen = replace(chosen, voice=VoiceMode.codec2(VoiceKind.CODEC2_1200))
        self.allocation = chosen

    def picture_rate(self, *, speaking: bool) -> float:
        """What voice, motion and headers leave. Silence is not sent, so it leaves more."""
        row = self.allocation if speaking else replace(self.allocation, voice=None)
        headers = 8 * _bundle_bytes(self._codec) / row.interval
        return max(0.0, self.steady_rate - _media_rate(self._codec, row) - headers)


def allocate(rate: float, codec: str, voices: Collection[str], loss: float = 0.0) -> Allocation:
    for row in _LADDER:
        if row.voice and row.voice.kind.codec not in voices:
            continue
        if row.redundant and loss < REDUNDANCY_ABOVE_LOSS:
            continue
        if (interval := _shortest_interval(rate, codec, row)) <= row.interval + 1e-9:
            return replace(row, interval=min(interval, LONGEST_INTERVAL))
    raise AssertionError("the last row takes any rate")


def _shortest_interval(rate: float, codec: str, row: Allocation) -> float:
    for_picture = rate * (PICTURE_SHARE if row.voice else UNVOICED_PICTURE_SHARE)
    if (left := rate - _media_rate(codec, row) - for_picture) <= 0:
        return math.inf
    return TICK * math.ceil(8 * _bundle_bytes(codec) / left / TICK)


def _media_rate(codec: str, row: Allocation) -> float:
    """All that does not depend on the number of bundles."""
    voice = row.voice.bits_per_second * (1 + row.redundant) if row.voice else 0
    return UPKEEP_RATE + voice + 8 * CODEC_CLASSES[codec].FRAME_BYTES[1] * min(row.fps, 30)


def _bundle_bytes(codec: str) -> int:
    """What each further bundle costs. Its first frame of motion is dearer than the rest."""
    first, later = CODEC_CLASSES[codec].FRAME_BYTES
    return BUNDLE_OVERHEAD + PART_HEADERS + first - later
