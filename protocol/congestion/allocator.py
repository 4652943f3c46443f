"""The bitrate allocator: it divides the estimated rate among voice, motion and the picture.

Headers get a fixed share of the rate, which sets the interval between bundles. Voice and motion
take the best row of a quality ladder that leaves the picture what that row asks for. The picture
gets all that is left, and so also the voice's share during silence.
"""

import math
from collections import deque
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from protocol.bundles.framing import SRTP, BundleFraming
from protocol.voice.frames import VoiceKind, VoiceMode

TICK = 1 / 30
"""Seconds between a camera's frames."""
LONG_FRAME = VoiceKind.OPUS_40.seconds
"""Seconds, in every kind of voice but Opus at 20 ms."""
HEADER_SHARE = 0.245
"""Of the rate, for headers and the transport's upkeep."""
LOW_RATE = 8400
"""Bits a second, under which so small a share would make bundles too far apart."""
LOW_RATE_HEADER_SHARE = 0.3
DATA_CHANNEL_HEADER_SHARE = 0.42
"""It gives the data channel's larger packets about the same intervals."""
RTT_SHARE = 1 / 8
"""Batching for this share of the RTT goes unnoticed, and saves headers."""
LONGEST_INTERVAL = 0.8
"""Seconds between bundles."""
CROWDED_INTERVAL = 4 * TICK
"""Seconds between bundles, at least, when either end shows many people."""
CROWDED_PICTURE_RATE = 20_000
"""Bits a second, at most, of a live picture that is shown as one tile of many."""
EVERY_FRAME = 120.0
"""Samples of motion a second."""
SMOOTH = 16.5
"""Samples of motion a second that still look smooth when interpolated."""
LIGHT_LOSS = 0.03
"""Share of packets, from which voice is sent twice if the picture can spare that."""
HEAVY_LOSS = 0.11
"""Share of packets, from which voice is sent twice at the picture's cost."""
LOSS_HYSTERESIS = 0.55
"""A level of loss is left when loss falls under this share of its threshold."""
HEAVY_LOSS_HEADER_SHARE = 0.85
"""Of the usual share: under heavy loss, headers make room for the second copy."""
HEAVY_LOSS_OVERRUN = 225
"""Bits a second less that a row must then leave for the picture."""
RATE_HYSTERESIS = 1.08
"""An allocation is kept until the rate has grown by this factor, or no longer carries it."""
STEADY_SECONDS = 1.0
"""A rate must have held this long before the voice is made to depend on it."""
PREFERENCES = {"voice": 0.2, "picture": 2.2}
"""By --prefer: the factor on what each row leaves for the picture."""
DATA_CHANNEL_PREFERENCE = 0.1
"""The same factor, for a peer whose headers take the picture's part."""
SNAPSHOT_SHARE = 0.8
"""Of the picture's rate, for a snapshot while one is sent."""
VARIABLE_RATE_SAVING = 0.9
"""Opus at a variable rate averages this share of its target during speech."""


@dataclass(frozen=True)
class Allocation:
    voice: VoiceMode | None
    fps: float
    """Samples of motion a second."""
    interval: float
    """Seconds between bundles."""
    redundant: bool = False
    """Whether each frame of voice is sent again in the next bundle."""

    @property
    def is_paced_by_voice(self) -> bool:
        return self.voice is not None and self.voice.kind.seconds == LONG_FRAME


class _Rung(NamedTuple):
    voice: VoiceMode | None
    fps: float
    picture_rate: float
    """Bits a second that it must leave for the picture."""


BEST_VOICE = VoiceMode(VoiceKind.OPUS_20, 60)
_THINNEST_OPUS = VoiceMode(VoiceKind.OPUS_40, 30, variable=True)
_CODEC2 = {kind.name: VoiceMode.codec2(kind) for kind in VoiceKind if kind.codec == "codec2"}
# Best first. Opus is at 24, 16, 12, 9, 8 and 6.6 kbit/s.
_LADDER = [
    _Rung(BEST_VOICE, EVERY_FRAME, 30_000),
    _Rung(VoiceMode(VoiceKind.OPUS_20, 40), EVERY_FRAME, 20_000),
    _Rung(VoiceMode(VoiceKind.OPUS_20, 30), 31, 14_000),
    _Rung(VoiceMode(VoiceKind.OPUS_40, 45), 31, 9500),
    _Rung(VoiceMode(VoiceKind.OPUS_40, 40, variable=True), 31, 6000),
    _Rung(VoiceMode(VoiceKind.OPUS_40, 33, variable=True), 31, 2600),
    _Rung(_CODEC2["CODEC2_3200"], 31, 2200),
    _Rung(_CODEC2["CODEC2_3200"], SMOOTH, 900),
    _Rung(_THINNEST_OPUS, SMOOTH, 900),
    _Rung(_CODEC2["CODEC2_3200"], 7.5, 900),
    _Rung(_CODEC2["CODEC2_1600"], SMOOTH, 300),
    _Rung(_CODEC2["CODEC2_1200"], SMOOTH, 100),
    # From here on, motion is given up to keep the voice.
    _Rung(_THINNEST_OPUS, 7.5, 100),
    _Rung(_CODEC2["CODEC2_1200"], 7.5, 100),
    _Rung(_CODEC2["CODEC2_700"], 7.5, 0),
]
_LAST_RESORTS = [
    _Rung(_THINNEST_OPUS, 5, 0),
    _Rung(_CODEC2["CODEC2_700"], 5, 0),
    _Rung(_THINNEST_OPUS, 1.25, 0),
    _Rung(_CODEC2["CODEC2_700"], 1.25, -math.inf),
]
"""With bundles as far apart as they may be."""
_VOICELESS = [
    _Rung(None, EVERY_FRAME, 8000),
    _Rung(None, 31, 4000),
    _Rung(None, SMOOTH, 900),
    _Rung(None, 7.5, 600),
    _Rung(None, 2.5, -math.inf),
]


@dataclass(frozen=True)
class CallCosts:
    """What the allocation of one connection depends on, and never changes."""

    framing: BundleFraming
    frame_bytes: tuple[float, float]
    """What the first frame of motion in a bundle usually costs, and each one after it."""
    voices: Collection[str]
    """The voice codecs that both ends have; none if we send no sound."""
    prefer: str | None = None

    def left_for_picture(self, rate: float, allocation: Allocation) -> float:
        voice, (first, later) = allocation.voice, self.frame_bytes
        speech = (
            voice.bits_per_second * (VARIABLE_RATE_SAVING if voice.variable else 1) if voice else 0
        )
        per_bundle = 8 * (self.framing.usual_overhead + first - later) / allocation.interval
        samples = min(allocation.fps, 30)
        if self.framing is SRTP:  # in a run, samples that are further apart each cost more
            samples = math.sqrt(30 * samples)
        motion = 8 * later * samples
        spent = self.framing.upkeep_rate + per_bundle + motion + speech * (1 + allocation.redundant)
        return rate - spent


def allocate(rate: float, costs: CallCosts, loss: float = 0.0, rtt: float = 0.0) -> Allocation:
    factor = PREFERENCES.get(costs.prefer or "", 1.0)
    factor *= 1.0 if costs.framing is SRTP else DATA_CHANNEL_PREFERENCE
    for allocation, picture_rate in _candidates(rate, costs, loss, rtt):
        if voice := allocation.voice:
            if voice.kind.codec not in costs.voices:
                continue
            if costs.framing is not SRTP:  # its runs of voice need frames of one size
                allocation = replace(allocation, voice=replace(voice, variable=False))
        if costs.left_for_picture(rate, allocation) >= factor * picture_rate:
            return allocation
    raise AssertionError("the last row takes any rate")


def _candidates(
    rate: float, costs: CallCosts, loss: float, rtt: float
) -> Iterator[tuple[Allocation, float]]:
    """Best first, each with the rate that it must leave for the picture."""

    def allocation(rung: _Rung, *, redundant: bool = False, headers: float = 1.0) -> Allocation:
        chosen = Allocation(rung.voice, rung.fps, 0.0, redundant)
        step = LONG_FRAME if chosen.is_paced_by_voice else TICK
        return replace(chosen, interval=_interval(rate, costs.framing, rtt, step, headers))

    for rung in _LADDER if loss >= HEAVY_LOSS else ():
        yield allocation(rung, redundant=True), rung.picture_rate / 4
        fewer = allocation(rung, redundant=True, headers=HEAVY_LOSS_HEADER_SHARE)
        yield fewer, rung.picture_rate / 4 - HEAVY_LOSS_OVERRUN
    for rung in _LADDER:
        if loss >= LIGHT_LOSS:
            yield allocation(rung, redundant=True), rung.picture_rate
        yield allocation(rung), rung.picture_rate
    for rung in _LAST_RESORTS:
        yield Allocation(rung.voice, rung.fps, LONGEST_INTERVAL), rung.picture_rate
    for rung in _VOICELESS:
        yield allocation(rung), rung.picture_rate


def _interval(
    rate: float, framing: BundleFraming, rtt: float, step: float, headers: float
) -> float:
    """A whole number of steps. `headers` scales their usual share."""
    share = HEADER_SHARE if rate >= LOW_RATE else LOW_RATE_HEADER_SHARE
    share = headers * (share if framing is SRTP else DATA_CHANNEL_HEADER_SHARE)
    bundles_a_second = max(share * rate - framing.upkeep_rate, 1.0) / (8 * framing.usual_overhead)
    steps = max(math.ceil(1 / bundles_a_second / step), int(min(rtt, 2.0) * RTT_SHARE / step))
    return min(steps * step, LONGEST_INTERVAL)


class BitrateAllocator:
    """It changes the allocation seldom, since each change can be heard."""

    def __init__(self, rate: float, costs: CallCosts) -> None:
        self._costs = costs
        self._rates: deque[tuple[float, float]] = deque()
        self._loss_level, self._chosen_at_rate = 0.0, rate
        self._chosen = self.allocation = allocate(rate, costs)
        self.steady_rate = rate
        """The least recent estimate."""

    def reset(self) -> None:
        self._rates.clear()
        self._chosen_at_rate = 0.0

    def update(self, now: float, rate: float, loss: float, rtt: float, *, crowded: bool) -> None:
        self._rates.append((now, rate))
        while self._rates[0][0] < now - STEADY_SECONDS:
            self._rates.popleft()
        self.steady_rate = rate = min(rate for _, rate in self._rates)
        level = max(
            threshold
            for threshold in (0.0, LIGHT_LOSS, HEAVY_LOSS)
            if loss >= threshold * (LOSS_HYSTERESIS if threshold <= self._loss_level else 1)
        )
        is_close = 1 / RATE_HYSTERESIS < self._chosen_at_rate / rate < RATE_HYSTERESIS
        fits = rate >= self._chosen_at_rate or self._costs.left_for_picture(rate, self._chosen) > 0
        if not (is_close and fits and level == self._loss_level):
            self._chosen = allocate(rate, self._costs, level, rtt)
            self._chosen_at_rate, self._loss_level = rate, level
        self.allocation = chosen = self._chosen
        if crowded:  # a small tile looks as smooth with half the samples
            interval = max(chosen.interval, CROWDED_INTERVAL)
            self.allocation = replace(chosen, fps=min(chosen.fps, SMOOTH), interval=interval)

    def picture_rate(self, *, speaking: bool) -> float:
        """Silence is not sent, so it leaves more."""
        allocation = self.allocation if speaking else replace(self.allocation, voice=None)
        return max(0.0, self._costs.left_for_picture(self.steady_rate, allocation))
