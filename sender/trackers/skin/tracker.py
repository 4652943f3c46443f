"""The skin tracker: detects a face, tracks it, and detects again when it is lost."""

import math
from collections.abc import Iterator
from itertools import cycle

import numpy as np

from sender.sources.frame import Frame
from sender.sources.lighting import is_monochrome
from sender.trackers.features.exposure import Exposure
from sender.trackers.features.jet_tracking import FeatureFit, find
from sender.trackers.features.redetection import (
    ABSENT_SECONDS,
    IDLE_SEARCH_SECONDS,
    RECHECK_SECONDS,
    REPLACE_MARGIN_LOG_ODDS,
    SearchScheduler,
    best_fit,
    fit_candidate,
)
from sender.trackers.features.verification import KEEP_LOG_ODDS
from sender.trackers.skin.detection.colour import grey_exposure
from sender.trackers.skin.detection.detector import candidates
from sender.trackers.skin.face_track import SkinFaceTrack, SkinSubjectModel
from sender.trackers.skin.tables import point_templates
from shared.arrays import Complexes, Picture, as_complex
from shared.face import FaceState
from shared.points import POINT_COUNT
from shared.pose import FLIP_Y

ACQUIRE_LOG_ODDS = 0.5
"""Needed to start tracking."""
CERTAIN_LOG_ODDS = 2.0
"""Below this, a periodic search may replace the tracked fit with a better one."""
SEARCH_SECONDS = 0.19
SEARCHES = (0, True), (0, False), (25, True), (-25, True)
"""Tried in turn: the roll in degrees, and whether to require skin colour.

One search ignores colour, so that a face under tinted light is still found.
"""


class SkinTracker:
    has_mesh = False

    def __init__(self) -> None:
        self._model = point_templates()
        self._flat_face = as_complex(self._model.mean[:, :2] * FLIP_Y)
        self._subject = SkinSubjectModel(self._model)
        self._searches = cycle(SEARCHES)
        self._face: SkinFaceTrack | None = None
        self._scheduler = SearchScheduler()
        # Compiling takes seconds, which must not be spent in a call.
        find(self._model, Exposure(np.zeros((2, 2), np.uint8)), self._flat_face)

    def track(self, frame: Frame) -> FaceState:
        exposure, now = grey_exposure(frame.picture), frame.time
        seconds = self._scheduler.advance(now)
        absent = self._scheduler.unseen_seconds > ABSENT_SECONDS
        state = self._face.follow(exposure, now, seconds) if self._face else None
        tracked_odds = self._face.odds if self._face and state else -math.inf
        if tracked_odds < CERTAIN_LOG_ODDS and self._scheduler.begins_search(
            _search_interval(tracked_odds, absent=absent)
        ):
            fits = (
                fit_candidate(self._model, exposure, guess)
                for guess in self._guesses(frame.picture)
            )
            fit = best_fit(fits, CERTAIN_LOG_ODDS)
            if fit and fit.odds > ACQUIRE_LOG_ODDS and _replaces(fit, state, tracked_odds):
                self._subject = SkinSubjectModel(self._model) if absent else self._subject
                self._face = SkinFaceTrack(self._model, self._subject, exposure, fit)
                self._searches = cycle(SEARCHES)
                state = self._face.follow(exposure, now, seconds)
        if self._face is None or state is None:
            self._face = None
            return FaceState(now, picture=exposure.size)
        self._scheduler.saw(self._face.points)
        return state

    def _guesses(self, picture: Picture) -> Iterator[Complexes]:
        if self._scheduler.last_points is not None:
            yield self._scheduler.last_points
        roll, by_colour = next(self._searches)
        for each in candidates(picture, roll, on_skin=by_colour and not is_monochrome(picture)):
            yield each.between_eyes + each.eye_line * self._flat_face


def _replaces(fit: FeatureFit, state: FaceState | None, tracked_odds: float) -> bool:
    """Whether `fit` replaces the tracked face. A nose and mouth can pass for a smaller one."""
    if state is None or tracked_odds < KEEP_LOG_ODDS:
        return True
    tracked, candidate = as_complex(state.points), fit.points[:POINT_COUNT]
    is_part = (
        candidate.std() < 0.85 * tracked.std()
        and abs((candidate - tracked).mean()) < state.pose.scale
    )
    return not is_part and fit.odds > tracked_odds + REPLACE_MARGIN_LOG_ODDS


def _search_interval(tracked_odds: float, *, absent: bool) -> float:
    if tracked_odds > 0:
        return RECHECK_SECONDS
    return IDLE_SEARCH_SECONDS if absent else SEARCH_SECONDS
