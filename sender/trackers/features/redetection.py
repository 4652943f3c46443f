"""When to look for a face that is lost or in doubt, and which of a search's guesses to take."""

import math
from collections.abc import Iterable

from sender.trackers.features.exposure import Exposure
from sender.trackers.features.jet_tracking import FeatureFit, find
from sender.trackers.features.model import JetModel
from shared.arrays import Complexes, clamp

LONGEST_STEP = 0.2
HOPELESS, REPLACE_MARGIN_LOG_ODDS = -3.0, 0.7
"""Log odds: of a guess that is dropped, and by which a new fit must beat the one that is held."""
RECHECK_SECONDS = 1.0
ABSENT_SECONDS, IDLE_SEARCH_SECONDS = 3.0, 0.3
"""With a face gone this long, the search spares the processor, and whoever comes is new."""


class SearchScheduler:
    """When a face was last seen, and last looked for."""

    def __init__(self) -> None:
        self._now = self._searched = -math.inf
        self._seen: float | None = None
        self.last_points: Complexes | None = None
        self.unseen_seconds = 0.0

    def advance(self, now: float) -> float:
        """Begins a frame, and gives the seconds since the last."""
        seconds, self._now = clamp(now - self._now, 1e-3, LONGEST_STEP), now
        self._seen = now if self._seen is None else self._seen
        self.unseen_seconds = now - self._seen
        return seconds

    def begins_search(self, pause: float) -> bool:
        """A search costs as much as several frames, so it waits for `pause` after the last."""
        if is_due := self._now - self._searched > pause:
            self._searched = self._now
        return is_due

    def saw(self, points: Complexes) -> None:
        self.last_points, self._seen = points, self._now


def fit_candidate(model: JetModel, exposure: Exposure, guess: Complexes) -> FeatureFit | None:
    """Fitted twice over, unless the first fit is hopeless."""
    fit = find(model, exposure, guess)
    return None if fit.odds < HOPELESS else find(model, exposure, fit.points)


def best_fit(fits: Iterable[FeatureFit | None], beyond_doubt: float) -> FeatureFit | None:
    """It takes no more `fits` once it has one whose odds are `beyond_doubt`."""
    best = None
    for fit in fits:
        if fit and fit.is_plausible and (best is None or fit.odds > best.odds):
            best = fit
            if fit.odds > beyond_doubt:
                break
    return best
