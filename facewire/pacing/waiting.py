"""The faces and voice that wait for a bundle, and which of them are worth sending."""

from collections import deque

from facewire.pacing.shares import TICK, Share
from protocol.voice.frames import VoiceFrame
from shared.face import FaceState

STALE_WAITING, STALE_TRACKING = 0.12, 0.35
"""Seconds past its bundle's time after which a frame is not worth sending; the newest face."""
STALE_REPEATING = 0.3


class Waiting:
    def __init__(self) -> None:
        self.faces: deque[FaceState] = deque()
        self.voice: deque[VoiceFrame] = deque()
        self.last_face = self._last_frame = float("-inf")
        self.dropped, self._frames_due = 0, 1.0
        self._last_voice: list[VoiceFrame] = []

    def add_face(self, state: FaceState, share: Share) -> None:
        self.faces.append(state)
        self.last_face = state.time
        self.drop_stale(state.time, share)

    def drop_stale(self, now: float, share: Share) -> None:
        oldest = now - share.interval - STALE_WAITING
        while self.voice and self.voice[0].end < oldest:
            self.voice.popleft()
        oldest = max(oldest - STALE_TRACKING, oldest - (now - self.last_face))
        while self.faces and self.faces[0].time < oldest:
            self.faces.popleft()
            self.dropped += 1

    def take_voice(self, now: float, share: Share) -> tuple[list[VoiceFrame], list[VoiceFrame]]:
        """What is new, and what goes a second time."""
        fresh = list(self.voice) if share.voice else []
        self.voice.clear()
        before, self._last_voice = self._last_voice if share.repeats else [], fresh
        return fresh, [each for each in before if now - each.end < STALE_REPEATING]

    def take_faces(self, share: Share) -> list[FaceState]:
        """Evenly spread, and ending with the newest."""
        waiting = list(self.faces)
        self.faces.clear()
        if not waiting:
            return []
        span = min(waiting[-1].time - self._last_frame, share.interval + STALE_WAITING)
        self._frames_due = min(self._frames_due + span * share.fps, len(waiting) + 0.99)
        count = int(self._frames_due)
        if share.interval > TICK and not any(each.found for each in waiting):
            count = min(count, 1)
        self._frames_due, self._last_frame = self._frames_due % 1, waiting[-1].time
        self.dropped += len(waiting) - count
        return [waiting[round((n + 1) * len(waiting) / count) - 1] for n in range(count)]
