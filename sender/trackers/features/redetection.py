"""When to search for a face that is lost or uncertain, and which candidate to accept."""

import math
from collections.abc import Iterable

from sender.trackers.features.exposure import Exposure
from sender.trackers.features.jet_tracking import FeatureFit, find
from sender.trackers.features.model import JetModel
from shared.arrays import Complexes, clamp

MAX_STEP_SECONDS = 0.2
REJECT_LOG_ODDS = -3.0
"""A candidate whose first fit scores less is dropped."""
REPLACE_MARGIN_LOG_ODDS = 0.7
"""By how much a new fit must beat the tracked one."""
RECHECK_SECONDS = 1.0
"""Interval between searches while an uncertain face is tracked."""
ABSENT_SECONDS = 3.0
"""After this long with no face, the next one is taken for a new person's."""
IDLE_SEARCH_SECONDS = 0.3
"""Interval between searches from then on, to spare the processor."""


class SearchScheduler:
    """When a face was last seen, and last looked for."""

    def __init__(self) -> None:
        self._now = self._searched = -math.inf
        self._seen: float | None = None
        self.last_points: Complexes | None = None
        self.unseen_seconds = 0.0

    def advance(self, now: float) -> float:
        """Begins a frame, and gives the seconds since the last."""
        seconds, self._now = clamp(now - self._now, 1e-3, MAX_STEP_SECONDS), now
        self._seen = now if self._seen is None else self._seen
        self.unseen_seconds = now - self._seen
        return seconds

    def begins_search(self, pause: float) -> bool:
        """Whether `pause` seconds have passed since the last search. If so, a new one is noted."""
        if is_due := self._now - self._searched > pause:
            self._searched = self._now
        return is_due

    def saw(self, points: Complexes) -> None:
        self.last_points, self._seen = points, self._now


def fit_candidate(model: JetModel, exposure: Exposure, guess: Complexes) -> FeatureFit | None:
    """The candidate fitted twice, or None if the first fit rejects it."""
    fit = find(model, exposure, guess)
    return None if fit.odds < REJECT_LOG_ODDS else find(model, exposure, fit.points)


def best_fit(fits: Iterable[FeatureFit | None], certain: float) -> FeatureFit | None:
    """The most likely of `fits`. It stops at the first with log odds over `certain`."""
    best = None
    for fit in fits:
        if fit and fit.is_plausible and (best is None or fit.odds > best.odds):
            best = fit
            if fit.odds > certain:
                break
    return best
