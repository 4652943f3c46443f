"""The send queue of motion and voice. It drops from the head what has waited too long."""

from collections import deque

from protocol.congestion.allocator import TICK, Allocation
from protocol.voice.frames import VoiceFrame
from shared.face import FaceState

STALE_SECONDS = 0.12
"""A frame that has missed its bundle by this much is dropped."""
TRACKING_SECONDS = 0.35
"""How much older than that the newest face may be, since a slow tracker delivers it late."""
OLDEST_COPY_SECONDS = 1.2
"""A frame of voice that is older than this is not worth sending again."""


class SendQueue:
    def __init__(self) -> None:
        self.faces: deque[FaceState] = deque()
        self.voice: deque[VoiceFrame] = deque()
        self.last_face = self._last_taken = float("-inf")
        self.dropped, self._frames_due = 0, 1.0
        self._last_voice: list[VoiceFrame] = []

    @property
    def is_empty(self) -> bool:
        return not self.faces and not self.voice

    def add_face(self, state: FaceState, allocation: Allocation) -> None:
        self.faces.append(state)
        self.last_face = state.time
        self.drop_stale(state.time, allocation)

    def drop_stale(self, now: float, allocation: Allocation) -> None:
        oldest = now - allocation.interval - STALE_SECONDS
        while self.voice and self.voice[0].end < oldest:
            self.voice.popleft()
        oldest -= min(TRACKING_SECONDS, now - self.last_face)
        while self.faces and self.faces[0].time < oldest:
            self.faces.popleft()
            self.dropped += 1

    def take_voice(
        self, now: float, allocation: Allocation
    ) -> tuple[list[VoiceFrame], list[VoiceFrame]]:
        """What is new, and what goes a second time."""
        fresh = list(self.voice) if allocation.voice else []
        self.voice.clear()
        before, self._last_voice = self._last_voice if allocation.redundant else [], fresh
        oldest = now - min(2 * allocation.interval + STALE_SECONDS, OLDEST_COPY_SECONDS)
        return fresh, [each for each in before if each.end > oldest]

    def take_faces(self, allocation: Allocation) -> list[FaceState]:
        """Evenly spread, and ending with the newest."""
        waiting = list(self.faces)
        self.faces.clear()
        if not waiting:
            return []
        span = min(waiting[-1].time - self._last_taken, allocation.interval + STALE_SECONDS)
        self._frames_due = min(self._frames_due + span * allocation.fps, len(waiting) + 0.99)
        count = int(self._frames_due)
        if allocation.interval > TICK and not any(each.found for each in waiting):
            count = min(count, 1)
        self._frames_due, self._last_taken = self._frames_due % 1, waiting[-1].time
        self.dropped += len(waiting) - count
        return [waiting[round((n + 1) * len(waiting) / count) - 1] for n in range(count)]
