"""A second decoder of runs, written from docs/compact.md, must agree with ours."""

import copy
import math
from dataclasses import replace
from fractions import Fraction
from types import SimpleNamespace

import pytest

from facewire.files.takes import TakeReader
from protocol.compact.runs.decoder import RunDecoder
from shared.face import FaceState
from tests.made_up_runs import runs_of
from tests.protocol.codecs.test_compact_page import Bits, fresh_odds


class RunBits(Bits):
    def rice(self, order):
        return self.golomb() * 2**order + self.plain(order)

    def unary(self, *chances):
        return next((n for n, chance in enumerate(chances) if not self.bit(chance)), len(chances))

    def numbers(self, livelies):
        return list(self.residuals(fresh_odds(), list(livelies)))

    def time(self, before, expected, usual, errors):
        error = 0
        if self.bit(max(512, 4032 * 256 // (256 + usual))):
            error = 1 + self.rice(min((usual // 512).bit_length(), 8))
            error *= -1 if self.plain(1) else 1
        errors.append(min(abs(error), 64))
        return before + 10 * ((expected + 80) // 160 + error)


def fresh(kind):
    forward = [40960 // (6 + i) for i in range((55, 74, 52, 26)[kind])]
    state = SimpleNamespace(kind=kind, count=1, interval=1600, protected=1, found=[0], ticks=[0])
    state.sizes = {"forward": forward, "between": [each // 8 for each in forward]}
    state.step_ticks, state.averaged, state.start, state.gap, state.doubtful = 1, 2, 0, 0, 0
    state.motion, state.step, state.neutral = [0] * len(forward), [0] * len(forward), [0] * 66
    return state


def rounded(value, divisor):
    return int(math.copysign(math.ceil(Fraction(abs(value), divisor) - Fraction(1, 2)), value))


def halves(a, b):
    middle = (a + b) // 2
    return [("between", middle, a, b), *halves(a, middle), *halves(middle, b)] if b > a + 1 else []


def read_run(bits, newest, held):
    chained = not bits.bit(3840)
    if bits.bit(4032):
        first, has_context = bits.plain(16), bits.plain(1)
    else:
        first, has_context = newest + 96 - (newest + 96 - bits.plain(8)) % 256, 1
    if has_context and chained:
        frame = 32 * (first // 32 - bits.unary(512, *[2048] * 15))
        context = held[min(last for last in held if last >= frame)]
    elif has_context:
        context = held[first - 1 - bits.rice(4)]
    else:
        context, _grain = fresh(bits.plain(2)), bits.plain(4)
    reference = held[first - 1] if chained else context
    now, starts, gaps = copy.deepcopy(reference), [], []
    now.count = 1 + bits.rice(1) if bits.bit(3584) else context.count
    now.last, now.interval = first + now.count - 1, 1600
    if has_context:
        expected = (first - context.last) * context.interval
        now.ticks = [bits.time(context.ticks[-1], expected, context.start, starts)]
    else:
        now.ticks = [bits.plain(24)]
    while len(now.ticks) < now.count:
        now.ticks.append(bits.time(now.ticks[-1], context.interval, context.gap, gaps))
    if has_context:
        now.interval = 16 * (now.ticks[-1] - context.ticks[-1]) // (now.last - context.last)
    some_missing = bits.bit(4032 if all(context.found) else 2048)
    now.found = [bits.bit(2816) if some_missing else 1 for _ in now.ticks]
    now.protected, now.doubtful = context.protected ^ bits.bit(4032), 0
    faces = (
        read_faces(bits, now, context, reference, chained, has_context) if any(now.found) else []
    )
    now.averaged = min(now.averaged + 1, 32)
    now.start = (3 * now.start + 256 * sum(starts)) // 4
    now.gap = (3 * now.gap + 256 * max(gaps, default=0)) // 4
    held[now.last] = now
    return now, faces


def read_faces(bits, now, context, reference, chained, has_context):
    times = [reference.ticks[-1], *(t for t, f in zip(now.ticks, now.found, strict=True) if f)]
    count, doubts, now.doubtful = len(times) - 1, [], context.doubtful
    for number in range(count):
        if now.kind < 2 and bits.bit(4032 if number else 3584):
            now.doubtful ^= sum(bits.bit(1024 if p in (8, 9) else 3968) << p for p in range(22))
        doubts.append(now.doubtful)
    if now.kind < 2 and bits.bit(3840):
        for i, drift in enumerate(bits.numbers([64 if chained or has_context else 256] * 66)):
            now.neutral[i] += drift
    order = [] if chained else [("refreshed" if has_context else "intra", 1, 0, 0)]
    if count > (known := len(order)):
        order += [("forward", count, known, known), *halves(known, count)]
    motions, misses, usual = {0: now.motion}, {}, [each // 16 for each in context.sizes["forward"]]
    for role, place, a, b in order:
        t, motion = times[place] - times[a], list(motions[a])
        lively = [8192 // (4 + i) + 256 for i in range(len(usual))]
        for i, size in enumerate(usual):
            if role == "refreshed":
                lively[i] = 2 * size + 96
            elif role == "forward":
                lively[i], moved = size + 6, now.step[i] * min(t, 2 * now.step_ticks) * 6
                motion[i] += rounded(moved, 16 * now.step_ticks) if i < 6 else 0
            elif role == "between":
                base = (context.sizes[role][i] // 16 + size // 64 + 1) * 256
                lively[i] = (
                    base * (1 + 2 * min(abs(misses["forward"][i]), 8)) // (256 + 2 * size) + 1
                )
                span = max(times[b] - times[a], t, 1)
                motion[i] += rounded((motions[b][i] - motion[i]) * t, span)
        misses[role] = bits.numbers(lively)
        for i, miss in enumerate(misses[role]):
            motion[i] += miss
            if sizes := now.sizes.get(role):
                sizes[i] += (4096 * min(abs(miss), 16) - sizes[i]) // now.averaged
            if role != "between":
                now.step[i] = (motion[i] - motions[a][i]) * (role == "forward")
        motions[place] = motion
        now.step_ticks = max(t, 1) if role == "forward" else now.step_ticks
    now.motion = list(motions[count])
    if chained:
        right = bits.unary(3328, 2048, 2048)
        left = bits.unary(*[2048] * 3) if bits.bit(2816 if right else 3840) else right
        now.levels = [right, left, bits.unary(*[2048] * 15)]
        now.redundancy = now.protected and bits.numbers(each // 4 + 6 for each in usual[:6])
    return [(times[n], doubts[n - 1], motions[n], now.neutral) for n in range(1, count + 1)]


@pytest.mark.parametrize(("size", "codec"), [(2, "compact"), (5, "compact"), (1, "muscles")])
def test_the_page_is_enough_to_decode_runs(golden, size, codec):
    faces = list(TakeReader(golden / "take-v1-compact.fwr").states())
    faces[40:47] = [FaceState(each.time) for each in faces[40:47]]
    faces = [replace(each, time=each.time + n % 3 / 200) for n, each in enumerate(faces)]
    ours, held, with_redundancy = RunDecoder(), {}, 0
    for run in runs_of(faces, size, lost={12}, trip=3, codec=codec):
        before = held.get(newest := max(held, default=0))
        now, theirs = read_run(RunBits(run), newest, held)
        found = [each for each in ours.decode(run) if each.found]
        assert theirs == [(f.ticks, f.doubtful, f.motion, f.neutral) for f in found]
        with_redundancy += bool(before and any(getattr(now, "redundancy", ())))
    assert with_redundancy
