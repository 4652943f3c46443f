"""A second decoder, written from docs/compact.md alone, must agree with ours."""

import copy
import re
from pathlib import Path
from types import SimpleNamespace

import pytest

from facewire.files.takes import TakeReader
from protocol.compact import frames
from protocol.compact.encoder import CompactEncoder
from shared.face import FaceState

PAGE = (Path(__file__).parents[3] / "docs/compact.md").read_text(encoding="utf-8")
TYPICAL, LIMITS = (
    [int(each) for each in re.search(rf"\n    {name} += ([\d, ]+)\n", PAGE)[1].split(",")]
    for name in ("t", "limits")
)


def fresh_odds():
    odds = dict.fromkeys(("time", "found", "doubt", "neutral"), 3900)
    for kind, t in enumerate(TYPICAL):
        odds[kind, "zero"], odds[kind, "sign"] = 1048576 // (256 + t), 2048
        odds[kind, "one"] = 1048576 // (272 + 2 * t // 3)
        odds[kind, "stop"] = 1048576 // (304 + 2 * t // 3)
    return odds


class Bits:
    def __init__(self, data):
        self.rest = iter(data)
        self.range, self.code = 2**32, int.from_bytes([next(self.rest, 0) for _ in range(4)])

    def bit(self, chance):
        split = (self.range >> 12) * chance
        result = int(self.code >= split)
        self.code, self.range = self.code - result * split, self.range - split if result else split
        while self.range < 2**24:
            self.code, self.range = self.code * 256 + next(self.rest, 0), self.range * 256
        return result

    def plain(self, count):
        return sum(self.bit(2048) << place for place in reversed(range(count)))

    def golomb(self):
        count = 0
        while self.bit(2048):
            count += 1
        return 2**count + self.plain(count) - 1

    def learn(self, odds, *name):
        name = name if name[1:] else name[0]
        result = self.bit(odds[name])
        odds[name] += ((16 if result else 4096) - odds[name]) // 64
        return result

    def residuals(self, odds, livelies, leans=None):
        seen = expected = 512
        for lively, lean in zip(livelies, leans or [0] * len(livelies), strict=True):
            kind = sum(limit <= lively * seen // expected for limit in LIMITS)
            value = self.learn(odds, kind, "zero")
            if value and self.learn(odds, kind, "one"):
                value = 2
                while value < 6 and self.learn(odds, kind, "stop"):
                    value += 1
                value += self.golomb() if value == 6 else 0
            if value and (self.learn(odds, kind, "sign") != (lean < 0) if lean else self.bit(2048)):
                value = -value
            seen, expected = seen + 256 * min(abs(value), 3), expected + min(lively, 512)
            yield value


def key_frame(bits):
    now = SimpleNamespace(sequence=bits.plain(16), ticks=bits.plain(24), found=bits.plain(1))
    now.doubtful, now.motion, now.neutral = 0, [0] * 55, [0] * 66
    if now.found:
        dense, _grain, now.doubtful = bits.plain(1), bits.plain(4), bits.plain(22)
        lively = [8192 // (4 + i) + 256 for i in range(74 if dense else 55)]
        now.motion = list(bits.residuals(fresh_odds(), lively))
        now.neutral = list(bits.residuals(fresh_odds(), [256] * 66))
    now.odds, now.interval, now.speed = fresh_odds(), 100, [0] * len(now.motion)
    now.lately, now.usually = ([1024 // (4 + i) for i in range(len(now.motion))] for _ in range(2))
    return now


def delta_frame(bits, low_bits, held):
    d = 2 + bits.golomb() if bits.bit(3968) else 1
    now = copy.deepcopy(held[(low_bits - d) % 128])
    passed = d * now.interval
    if bits.learn(now.odds, "time"):
        late = 1 + bits.golomb()
        passed += -late if bits.plain(1) else late
    gain = passed // d - now.interval
    now.interval = max(0, now.interval + (gain + (gain > 0)) // 2)
    now.sequence, now.ticks = now.sequence + d, now.ticks + passed
    now.found ^= bits.learn(now.odds, "found")
    if not now.found:
        return now
    if bits.learn(now.odds, "doubt"):
        now.doubtful ^= sum(bits.bit(1024 if p in (8, 9) else 3968) << p for p in range(22))
    if bits.learn(now.odds, "neutral"):
        for i, drift in enumerate(bits.residuals(now.odds, [64] * 66)):
            now.neutral[i] += drift
    reach = min(d, 4)
    lively = [reach * (a + b) // 2 + 1 for a, b in zip(now.lately, now.usually, strict=True)]
    for i, miss in enumerate(list(bits.residuals(now.odds, lively, now.speed))):
        step, size = miss + int(now.speed[i] / 2) * (d == 1), 256 * min(abs(miss), 64) // reach
        now.motion[i], now.speed[i] = now.motion[i] + step, step * (d == 1)
        now.lately[i] = (3 * now.lately[i] + size) // 4
        now.usually[i] = (31 * now.usually[i] + size) // 32
    return now


@pytest.mark.parametrize("lag", [0, 5])
def test_the_page_is_enough_to_decode_frames(golden, lag):
    faces = list(TakeReader(golden / "take-v1-compact.fwr").states())
    faces[40:43] = [FaceState(each.time) for each in faces[40:43]]
    encoder, ours, theirs = CompactEncoder(), {}, {}
    for number, face in enumerate(faces):
        frame = encoder.encode(face, number)
        encoder.delivered(number - lag)
        bits, slot = Bits(frame[1:]), number % 128
        theirs[slot] = key_frame(bits) if frame[0] == 2 else delta_frame(bits, frame[0], theirs)
        ours[slot] = frames.unpack(frame, ours.get)
        for name in ("sequence", "ticks", "found", "doubtful", "motion", "neutral"):
            assert getattr(theirs[slot], name) == getattr(ours[slot].numbers, name)


def test_the_documented_frames_are_what_we_send():
    encoder = CompactEncoder()
    key = encoder.encode(FaceState(1.5), 45)
    encoder.delivered(45)
    delta = encoder.encode(FaceState(1.5 + 1 / 30), 46)
    assert f"```hex\n{key.hex()}\n{delta.hex()}\n```" in PAGE
