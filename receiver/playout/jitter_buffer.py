"""The voice's jitter buffer: it reorders frames, conceals loss, and keeps to the playout clock.

It changes pace by cutting or repeating one pitch period at a time, as WebRTC's NetEq does.
"""

import bisect
from collections import deque

import numpy as np

from protocol.voice.codecs import SpeechDecoder, available_codecs, decoder_for
from protocol.voice.frames import VoiceFrame, VoiceKind
from shared.audio.samples import BLOCK, SAMPLE_RATE, Samples, silence

MOST_WAITING = 512
CONCEAL_SECONDS = 0.16
"""A guess fades to nothing over this long."""
LATE_SECONDS = 0.03
"""A frame that is later than this is dropped, lest the voice trail the lips."""
IN_STEP, FAR_OFF = 0.012, 0.12
OVERLAP, SHORTEST_PERIOD, LONGEST_PERIOD = 160, 40, 240
"""In samples: a splice's cross-fade, and the pitch periods that it may cut or repeat."""
_RISING = np.linspace(0, 1, OVERLAP)


class JitterBuffer:
    def __init__(self) -> None:
        self._inbox: deque[VoiceFrame] = deque(maxlen=MOST_WAITING)
        self._waiting: list[VoiceFrame] = []
        self._decoder: tuple[VoiceKind, SpeechDecoder] | None = None
        self._ready, self._end = silence(0), 0.0
        """Sound that is decoded, and when it ends on the sender's clock."""
        self._played_until = float("-inf")
        self._guessed = CONCEAL_SECONDS
        self._may_splice = True

    @property
    def waiting(self) -> int:
        return len(self._inbox) + len(self._waiting)

    def put(self, frame: VoiceFrame) -> None:
        """From any thread."""
        if frame.kind.codec in available_codecs():
            self._inbox.append(frame)

    def read(self, count: int, position: float) -> Samples:
        """`position` is the instant of the sender's clock at which the samples should start."""
        while self._inbox:
            bisect.insort(self._waiting, self._inbox.popleft(), key=lambda frame: frame.time)
        del self._waiting[MOST_WAITING:]
        blocks = [
            self._block(min(BLOCK, count - at), position + at / SAMPLE_RATE)
            for at in range(0, count, BLOCK)
        ]
        return np.concatenate([silence(0), *blocks])

    def _block(self, count: int, position: float) -> Samples:
        behind = position - self._end + len(self._ready) / SAMPLE_RATE
        if abs(behind) > FAR_OFF or (self._guessed >= CONCEAL_SECONDS and not self._ready.any()):
            self._ready, self._end = silence(0), position
        elif abs(behind) > IN_STEP and self._may_splice:
            self._splice(position, skip=behind > 0)
        self._may_splice = not self._may_splice or abs(behind) > 2 * IN_STEP
        while len(self._ready) < count:
            if not self._decode_next(position):
                self._fill_gap(count - len(self._ready))
        block, self._ready = self._ready[:count], self._ready[count:]
        return block

    def _decode_next(self, position: float) -> bool:
        due = position + len(self._ready) / SAMPLE_RATE
        # One that was played already can only be a repeat; one that follows on is never late.
        follows_on = not self._guessed and abs(self._end - self._played_until) < 1e-6
        oldest = max(self._played_until - 0.008, -np.inf if follows_on else due - LATE_SECONDS)
        while self._waiting and self._waiting[0].time < oldest:
            del self._waiting[0]
        if not self._waiting or self._waiting[0].time > self._end + (0.008 if follows_on else 1e-4):
            return False
        frame = self._waiting.pop(0)
        if self._decoder is None or self._decoder[0] is not frame.kind:
            self._decoder = frame.kind, decoder_for(frame.kind)
        samples = self._decoder[1].decode(frame.data)
        if self._guessed:
            samples[:SHORTEST_PERIOD] = samples[:SHORTEST_PERIOD] * np.linspace(
                self._loudness(), 1, SHORTEST_PERIOD
            )
        self._ready, self._guessed = np.concatenate([self._ready, samples]), 0.0
        self._end = self._played_until = frame.end
        return True

    def _fill_gap(self, wanted: int) -> None:
        gap = round((self._waiting[0].time - self._end) * SAMPLE_RATE) if self._waiting else None
        if self._decoder and self._guessed < CONCEAL_SECONDS:
            samples, before = self._decoder[1].conceal()[:gap], self._loudness()
            self._guessed += len(samples) / SAMPLE_RATE
            samples = (samples * np.linspace(before, self._loudness(), len(samples))).astype(
                np.int16
            )
        else:
            samples = silence(min(wanted, gap or wanted))
        self._ready = np.concatenate([self._ready, samples])
        self._end += len(samples) / SAMPLE_RATE

    def _loudness(self) -> float:
        return max(0.0, 1 - (self._guessed / CONCEAL_SECONDS) ** 2)

    def _splice(self, position: float, *, skip: bool) -> None:
        """Cutting or repeating one period of the pitch changes the pace, and not the tone."""
        while len(self._ready) < OVERLAP + LONGEST_PERIOD:
            if not self._decode_next(position):
                return
        ready = self._ready
        near = ready[: OVERLAP + LONGEST_PERIOD].astype(float)
        shifted = np.lib.stride_tricks.sliding_window_view(near, OVERLAP)[SHORTEST_PERIOD:]
        likeness = shifted @ near[:OVERLAP] / (np.linalg.norm(shifted, axis=1) + 1)
        period = SHORTEST_PERIOD + int(np.argmax(likeness))
        leave, enter = (0, period) if skip else (period, 0)
        fading, rising = near[leave : leave + OVERLAP], near[enter : enter + OVERLAP]
        seam = (fading + (rising - fading) * _RISING).astype(np.int16)
        self._ready = np.concatenate([ready[:leave], seam, ready[enter + OVERLAP :]])
