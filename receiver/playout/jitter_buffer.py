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
"""Frames."""
CONCEAL_SECONDS = 0.16
"""Packet loss concealment fades to silence over this long."""
LATE_SECONDS = 0.03
"""A frame that is later than this is dropped, so that the voice does not trail the lips."""
IN_STEP_SECONDS = 0.012
"""An error against the playout clock of up to this is left uncorrected."""
RESYNC_SECONDS = 0.12
"""An error of more than this is corrected by a jump, not by splices."""
OVERLAP = 160
"""Samples in a splice's cross-fade."""
SHORTEST_PERIOD = 40
"""Samples in the shortest pitch period that a splice may cut or repeat."""
LONGEST_PERIOD = 240
"""Samples in the longest."""
STAMP_TOLERANCE_SECONDS = 0.008
"""A frame that starts within this of the previous one's end counts as contiguous."""
_FADE_IN = np.linspace(0, 1, OVERLAP)


class JitterBuffer:
    def __init__(self) -> None:
        self._inbox: deque[VoiceFrame] = deque(maxlen=MOST_WAITING)
        self._waiting: list[VoiceFrame] = []
        self._decoder: tuple[VoiceKind, SpeechDecoder] | None = None
        self._ready, self._end = silence(0), 0.0
        """Sound that is decoded, and when it ends on the sender's clock."""
        self._played_until = float("-inf")
        self._concealed_seconds = CONCEAL_SECONDS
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
        if abs(behind) > RESYNC_SECONDS or (
            self._concealed_seconds >= CONCEAL_SECONDS and not self._ready.any()
        ):
            self._ready, self._end = silence(0), position
        elif abs(behind) > IN_STEP_SECONDS and self._may_splice:
            self._splice(position, skip=behind > 0)
        self._may_splice = not self._may_splice or abs(behind) > 2 * IN_STEP_SECONDS
        while len(self._ready) < count:
            if not self._decode_next(position):
                self._fill_gap(count - len(self._ready))
        block, self._ready = self._ready[:count], self._ready[count:]
        return block

    def _decode_next(self, position: float) -> bool:
        due = position + len(self._ready) / SAMPLE_RATE
        # Drop duplicates and late frames. One that continues the sound without a gap is not late.
        follows_on = not self._concealed_seconds and abs(self._end - self._played_until) < 1e-6
        oldest = max(
            self._played_until - STAMP_TOLERANCE_SECONDS,
            -np.inf if follows_on else due - LATE_SECONDS,
        )
        while self._waiting and self._waiting[0].time < oldest:
            del self._waiting[0]
        tolerance = STAMP_TOLERANCE_SECONDS if follows_on else 1e-4
        if not self._waiting or self._waiting[0].time > self._end + tolerance:
            return False
        frame = self._waiting.pop(0)
        if self._decoder is None or self._decoder[0] is not frame.kind:
            self._decoder = frame.kind, decoder_for(frame.kind)
        samples = self._decoder[1].decode(frame.data)
        if self._concealed_seconds:
            samples[:SHORTEST_PERIOD] = samples[:SHORTEST_PERIOD] * np.linspace(
                self._concealment_gain(), 1, SHORTEST_PERIOD
            )
        self._ready, self._concealed_seconds = np.concatenate([self._ready, samples]), 0.0
        self._end = self._played_until = frame.end
        return True

    def _fill_gap(self, wanted: int) -> None:
        gap = round((self._waiting[0].time - self._end) * SAMPLE_RATE) if self._waiting else None
        if self._decoder and self._concealed_seconds < CONCEAL_SECONDS:
            samples, before = self._decoder[1].conceal()[:gap], self._concealment_gain()
            self._concealed_seconds += len(samples) / SAMPLE_RATE
            samples = (
                samples * np.linspace(before, self._concealment_gain(), len(samples))
            ).astype(np.int16)
        else:
            samples = silence(min(wanted, gap or wanted))
        self._ready = np.concatenate([self._ready, samples])
        self._end += len(samples) / SAMPLE_RATE

    def _concealment_gain(self) -> float:
        return max(0.0, 1 - (self._concealed_seconds / CONCEAL_SECONDS) ** 2)

    def _splice(self, position: float, *, skip: bool) -> None:
        """Cuts or repeats one pitch period, which changes the speed and not the pitch."""
        while len(self._ready) < OVERLAP + LONGEST_PERIOD:
            if not self._decode_next(position):
                return
        ready = self._ready
        near = ready[: OVERLAP + LONGEST_PERIOD].astype(float)
        shifted = np.lib.stride_tricks.sliding_window_view(near, OVERLAP)[SHORTEST_PERIOD:]
        correlation = shifted @ near[:OVERLAP] / (np.linalg.norm(shifted, axis=1) + 1)
        period = SHORTEST_PERIOD + int(np.argmax(correlation))
        leave, enter = (0, period) if skip else (period, 0)
        fading, rising = near[leave : leave + OVERLAP], near[enter : enter + OVERLAP]
        seam = (fading + (rising - fading) * _FADE_IN).astype(np.int16)
        self._ready = np.concatenate([ready[:leave], seam, ready[enter + OVERLAP :]])
