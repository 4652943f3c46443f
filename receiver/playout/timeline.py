"""Interpolates motion frames to the display's rate, and eases a lost face to rest."""

import bisect

from receiver.animation.parameters import REST, AnimationParameters
from receiver.animation.retargeting import Retargeter
from shared.face import FaceState

BRIDGE_SECONDS = 0.2
"""A face that is lost for less than this is held at its last pose."""
SILENCE_SECONDS = 0.6
"""The face counts as lost when the next frame is overdue by this much."""
EASE_OUT_SECONDS = 0.7
"""How long a lost face takes to come to rest."""
EASE_IN_SECONDS = 0.15
"""How long a face that is found again takes to move fully."""
MOST_KEPT = 256
"""Frames."""


class Timeline:
    """Animation parameters at any instant of the sender's clock, asked for in rising order."""

    def __init__(self) -> None:
        self._retargeter = Retargeter()
        self._times: list[float] = []
        self._samples: list[AnimationParameters | None] = []
        self._shown, self._presence = REST, 1.0
        self._last_face = self._now = float("-inf")
        self._interval = 0.0

    @property
    def newest(self) -> float:
        return self._times[-1] if self._times else float("-inf")

    def add(self, state: FaceState) -> None:
        if self._times and state.time < self._times[0]:
            return
        if self._times and state.time > self.newest:
            self._interval = min(state.time - self.newest, 2 * self._interval + 0.1)
        place = bisect.bisect(self._times, state.time)
        self._times.insert(place, state.time)
        self._samples.insert(place, self._retargeter(state))
        del self._times[:-MOST_KEPT], self._samples[:-MOST_KEPT]

    def at(self, time: float) -> AnimationParameters:
        seconds, self._now = max(0.0, time - self._now), time
        passed = max(0, bisect.bisect(self._times, time) - 1)
        del self._times[:passed], self._samples[:passed]
        if (face := self._face_at(time)) is not None:
            self._shown, self._last_face = face, time
            self._presence = min(1.0, self._presence + seconds / EASE_IN_SECONDS)
        else:
            gone = time - self._last_face - BRIDGE_SECONDS
            self._presence = max(
                0.0, self._presence - max(0.0, min(seconds, gone)) / EASE_OUT_SECONDS
            )
        return REST.toward(self._shown, self._presence**2 * (3 - 2 * self._presence))

    @property
    def face_in_view(self) -> bool:
        return self._now - self._last_face <= BRIDGE_SECONDS

    def _face_at(self, time: float) -> AnimationParameters | None:
        if not self._samples or (before := self._samples[0]) is None:
            return None
        since = max(0.0, time - self._times[0])
        if len(self._samples) == 1:
            return before if since <= SILENCE_SECONDS + self._interval else None
        after, span = self._samples[1], self._times[1] - self._times[0]
        return before if after is None or span <= 0 else before.toward(after, since / span)
