"""The share that is in force, as the link's rate and the call's needs change."""

from collections import deque
from collections.abc import Collection

from facewire.pacing.capacity import Capacity
from facewire.pacing.shares import Share, for_a_crowd, share_of, with_room_for_portrait

STEADY_SECONDS = 1.0
"""A rate must have held this long before the voice is made to depend on it."""


class Division:
    def __init__(self, capacity: Capacity, codec: str, voices: Collection[str]) -> None:
        self._capacity, self._codec, self._voices = capacity, codec, voices
        self._rates: deque[tuple[float, float]] = deque()
        self.steady = capacity.rate
        self.share: Share = share_of(capacity.rate, codec, voices)

    def forget(self) -> None:
        """The rates so far were only guesses."""
        self._rates.clear()

    def revise(self, now: float, *, crowded: bool, for_portrait: bool) -> None:
        self._rates.append((now, self._capacity.rate))
        while self._rates[0][0] < now - STEADY_SECONDS:
            self._rates.popleft()
        self.steady = min(rate for _, rate in self._rates)
        loss = self._capacity.loss * (3 if self.share.repeats else 1)  # lest it flip with each loss
        share = share_of(self.steady, self._codec, self._voices, loss)
        share = for_a_crowd(share) if crowded else share
        self.share = with_room_for_portrait(share) if for_portrait else share
