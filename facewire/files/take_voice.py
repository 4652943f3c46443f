"""Decodes a take's voice frames into audio blocks."""

from collections.abc import Iterator
from itertools import count, islice

from protocol.voice.frames import VoiceFrame
from receiver.playout.jitter_buffer import JitterBuffer
from receiver.playout.stored import READ_AHEAD
from shared.audio.samples import BLOCK, SAMPLE_RATE, AudioBlock


def sounds_of(frames: Iterator[VoiceFrame], start: float) -> Iterator[AudioBlock]:
    """An endless stream of blocks, timed from `start` on the frames' clock."""
    jitter_buffer = JitterBuffer()
    for time in (number * BLOCK / SAMPLE_RATE for number in count()):
        for frame in islice(frames, max(0, READ_AHEAD - jitter_buffer.waiting)):
            jitter_buffer.put(frame)
        yield AudioBlock(time, jitter_buffer.read(BLOCK, start + time))
