"""Dividing a rate: voice first, then motion, then the avatar, and as many packets as are left."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace

from protocol.bundles.format import HEADER_BYTES
from protocol.codecs.choice import CODEC_CLASSES
from protocol.voice.frames import Kind, Mode

# IPv4 20, UDP 8, DTLS 1.3 22, SCTP 12, and a DATA chunk 16.
PACKET_OVERHEAD = 78
BUNDLE_OVERHEAD = PACKET_OVERHEAD + HEADER_BYTES
PART_HEADERS = 6
UPKEEP = 480.0
"""Bits a second of ICE's consent checks and SCTP's acknowledgements."""
AVATAR_SHARE, UNVOICED_AVATAR_SHARE = 0.02, 0.25
TICK = 1 / 30
EVERY_FRAME, SMOOTH = 120.0, 16.5
REPEAT_ABOVE_LOSS = 0.03
LONGEST_INTERVAL, CROWD_INTERVAL = 0.8, 4 * TICK
THIN_LINK, TRUSTED_CAP, BOLDEST_GUESS = 9600, 16_000, 96_000
GREETING_BYTES = 280


@dataclass(frozen=True)
class Share:
    voice: Mode | None
    fps: float
    """Samples of motion."""
    interval: float
    """Seconds between bundles."""
    repeats: bool = False
    """Whether each frame of voice is sent again in the next bundle."""


BEST_VOICE = Mode(Kind.OPUS_20, 60)
_THINNEST_OPUS = Mode(Kind.OPUS_40, 30)
# Best first. Each has the longest interval that it is worth; past that, the next is better.
_VOICED = [
    Share(BEST_VOICE, EVERY_FRAME, TICK, repeats=True),
    Share(BEST_VOICE, EVERY_FRAME, TICK),
    Share(Mode(Kind.OPUS_20, 30), 31, 2 * TICK, repeats=True),
    Share(Mode(Kind.OPUS_20, 40), 31, 2 * TICK),
    Share(Mode(Kind.OPUS_40, 35), SMOOTH, 3 * TICK, repeats=True),
    Share(Mode(Kind.OPUS_20, 30), 31, 2 * TICK),
    Share(Mode(Kind.OPUS_40, 45), 31, 3 * TICK),
    Share(Mode(Kind.OPUS_40, 40), SMOOTH, 4 * TICK),
    Share(Mode(Kind.OPUS_40, 33), SMOOTH, 4 * TICK),
    Share(_THINNEST_OPUS, SMOOTH, 6 * TICK),
    Share(Mode.codec2(Kind.CODEC2_3200), SMOOTH, 8 * TICK),
    Share(Mode.codec2(Kind.CODEC2_1600), SMOOTH, 10 * TICK),
    Share(Mode.codec2(Kind.CODEC2_1200), SMOOTH, 15 * TICK),
    # From here on, motion is given up to keep the voice.
    Share(Mode(Kind.OPUS_40, 33), 7.5, 6 * TICK),
    Share(Mode.codec2(Kind.CODEC2_1200), 7.5, 15 * TICK),
    Share(_THINNEST_OPUS, 5, LONGEST_INTERVAL),
    Share(Mode.codec2(Kind.CODEC2_700), 7.5, LONGEST_INTERVAL),
    Share(_THINNEST_OPUS, 1.25, LONGEST_INTERVAL),
    Share(Mode.codec2(Kind.CODEC2_700), 1.25, math.inf),
]
_UNVOICED = [
    Share(None, EVERY_FRAME, TICK),
    Share(None, 31, 3 * TICK),
    Share(None, SMOOTH, 12 * TICK),
    Share(None, 7.5, 15 * TICK),
    Share(None, 2.5, math.inf),
]


def usable(cap: float) -> float:
    """The steady rate that keeps every window under `cap`, though packets come whole."""
    return 0.975 * cap - 550


def first_guess(greeting_seconds: float | None, cap: float | None) -> float:
    """The link carried a hello and its acknowledgement in that time, so it is at least so fast."""
    least = usable(min(cap, TRUSTED_CAP) if cap else THIN_LINK)
    proven = 8 * GREETING_BYTES / max(greeting_seconds, 1e-3) if greeting_seconds else 0.0
    return max(least, min(proven, BOLDEST_GUESS))


def share_of(rate: float, codec: str, voices: Collection[str], loss: float = 0.0) -> Share:
    """`voices` are the codecs that both ends have; none if we send no sound."""
    for rung in [*_VOICED, *_UNVOICED]:
        if rung.voice and rung.voice.kind.codec not in voices:
            continue
        if rung.repeats and loss < REPEAT_ABOVE_LOSS:
            continue
        if (interval := _shortest_interval(rate, codec, rung)) <= rung.interval + 1e-9:
            return Share(rung.voice, rung.fps, min(interval, LONGEST_INTERVAL), rung.repeats)
    raise AssertionError("the last rung takes any rate")


def with_room_for_portrait(share: Share) -> Share:
    """On the thinnest links a first face would take five seconds; a rougher voice halves that."""
    if share.voice and share.voice.kind in (Kind.CODEC2_3200, Kind.CODEC2_1600):
        return replace(share, voice=Mode.codec2(Kind.CODEC2_1200))
    return share


def for_a_crowd(share: Share) -> Share:
    """A small tile is as smooth when it is blended between half as many samples."""
    return replace(share, fps=min(share.fps, SMOOTH), interval=max(share.interval, CROWD_INTERVAL))


def _shortest_interval(rate: float, codec: str, rung: Share) -> float:
    first, later = CODEC_CLASSES[codec].FRAME_BYTES
    voice = rung.voice.bits_per_second * (1 + rung.repeats) if rung.voice else 0
    for_avatar = rate * (AVATAR_SHARE if voice else UNVOICED_AVATAR_SHARE)
    left = rate - UPKEEP - voice - 8 * later * min(rung.fps, 30) - for_avatar
    if left <= 0:
        return math.inf
    return TICK * math.ceil(8 * (BUNDLE_OVERHEAD + PART_HEADERS + first - later) / left / TICK)
