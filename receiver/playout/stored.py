"""Playing a take through a call's playout buffer. It has all arrived, so there is no delay."""

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple

from protocol.avatar.appearance import Appearance
from protocol.voice.frames import VoiceFrame
from receiver.animation.parameters import AnimationParameters
from receiver.playout.buffer import PlayoutBuffer
from receiver.playout.clock import PlayoutClock
from shared.audio.samples import Samples
from shared.face import FaceState

SAME_INSTANT = 1e-4
"""Seconds."""
READ_AHEAD = 100
"""Frames of voice: enough to put right any that were stored out of order."""


class Played(NamedTuple):
    appearance: Appearance
    parameters: AnimationParameters
    time: float
    sound: Samples
    """Since the instant before."""


class _NoDelay(PlayoutClock):
    def position(self, now: float, *, blending: bool = True, speaking: bool = False) -> float:
        return now


def played(
    states: Iterable[tuple[FaceState, Appearance]],
    fps: float | None = None,
    last_frame_lasts: float = 0.0,
    voice: Iterable[VoiceFrame] = (),
) -> Iterator[Played]:
    """An instant for each of the `states`, or `fps` a second."""
    buffer, voice, buffered = PlayoutBuffer(_NoDelay()), iter(voice), deque[float]()
    start = newest = None
    count = 0

    def at(time: float) -> Played:
        while True:
            while buffered and buffered[0] < time:
                buffered.popleft()
            if not (frames := list(islice(voice, READ_AHEAD - len(buffered)))):
                break
            for frame in frames:
                buffer.put(frame, frame.time)
                buffered.append(frame.time)
        parameters = buffer.at(time)
        assert parameters is not None
        return Played(buffer.appearance, parameters, time, buffer.sound)

    def until(end: float) -> Iterator[Played]:
        nonlocal count
        while fps and start is not None and (time := start + count / fps) < end:
            count += 1
            yield at(time)

    for state, appearance in states:
        buffer.put(state, state.time)
        buffer.put_avatar(appearance)
        start, newest = state.time if start is None else start, state.time
        if fps is None:
            yield at(state.time)
        yield from until(state.time + SAME_INSTANT)
    if newest is not None:
        yield from until(newest + last_frame_lasts - SAME_INSTANT)
