"""The infrared tracker: detects a face, tracks it, and detects again when it is lost."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import starmap

import numpy as np

from sender.sources.frame import Frame
from sender.trackers.features.exposure import Exposure
from sender.trackers.features.jet_tracking import FeatureFit, find
from sender.trackers.features.model import SPAN
from sender.trackers.features.redetection import (
    ABSENT_SECONDS,
    IDLE_SEARCH_SECONDS,
    RECHECK_SECONDS,
    REPLACE_MARGIN_LOG_ODDS,
    SearchScheduler,
    best_fit,
    fit_candidate,
)
from sender.trackers.features.verification import ACQUIRE_LOG_ODDS, PUPIL_BONUS_LOG_ODDS
from sender.trackers.infrared.eyes import patch
from sender.trackers.infrared.eyes.pupils import find_pupil_with_glint
from sender.trackers.infrared.face_track import InfraredFaceTrack, InfraredSubjectModel
from sender.trackers.infrared.illumination import IlluminationDetector, InfraredFrame
from sender.trackers.infrared.search import EyePairDetector
from sender.trackers.infrared.tables import jet_model
from shared.arrays import Complexes
from shared.face import FaceState
from shared.points import IRISES

CERTAIN_LOG_ODDS = 2.5
"""Below this, a periodic search may replace the tracked fit with a better one."""
SEARCH_SECONDS = 0.09


class InfraredTracker:
    has_mesh = False

    def __init__(self) -> None:
        self._model, self.sensor = jet_model(), IlluminationDetector()
        self._subject = InfraredSubjectModel(self._model)
        self._face: InfraredFaceTrack | None = None
        self._scheduler = SearchScheduler()
        # Compiling takes seconds, which must not be spent in a call.
        find(self._model, Exposure(np.zeros((2, 2), np.uint8)), self._model.between_pupils(0, 1))

    def track(self, frame: Frame) -> FaceState:
        capture, now = InfraredFrame(frame), frame.time
        seconds = self._scheduler.advance(now)
        state = self._face.follow(capture, now, seconds) if self._face else None
        tracked_odds = self._face.odds if self._face and state else -math.inf
        if tracked_odds < CERTAIN_LOG_ODDS and self._scheduler.begins_search(
            self._search_interval(tracked_odds)
        ):
            fit = best_fit(starmap(self._fit_candidate, self._guesses(capture)), CERTAIN_LOG_ODDS)
            if fit and fit.odds > max(ACQUIRE_LOG_ODDS, tracked_odds + REPLACE_MARGIN_LOG_ODDS):
                if self._scheduler.unseen_seconds > ABSENT_SECONDS:
                    self._subject = InfraredSubjectModel(self._model)
                self._face = InfraredFaceTrack(self._model, self.sensor, self._subject, fit)
                state = self._face.follow(capture, now, seconds)
        if self._face is None or state is None:
            self._face = None
            return FaceState(now, picture=capture.whole.size)
        self._scheduler.saw(self._face.points)
        return state

    def _search_interval(self, tracked_odds: float) -> float:
        if tracked_odds > -math.inf:
            return RECHECK_SECONDS
        is_recent = self._scheduler.unseen_seconds < ABSENT_SECONDS
        return SEARCH_SECONDS if is_recent else IDLE_SEARCH_SECONDS

    def _fit_candidate(
        self, exposure: Exposure, guess: Complexes, by_bright_pupils: bool
    ) -> FeatureFit | None:
        """The fitted candidate, with a bonus to its log odds for pupils that lie on its irises."""
        if (fit := fit_candidate(self._model, exposure, guess)) is None:
            return None
        step = fit.face.window.step * SPAN / patch.SPAN
        pupils = guess[IRISES].tolist()
        if not by_bright_pupils:
            pupils = [
                find_pupil_with_glint(exposure, iris, step) for iris in fit.points[IRISES].tolist()
            ]
        return replace(fit, odds=fit.odds + PUPIL_BONUS_LOG_ODDS * fit.agreement(pupils))

    def _guesses(self, capture: InfraredFrame) -> Iterator[tuple[Exposure, Complexes, bool]]:
        search = EyePairDetector(capture)
        for exposure, right, left in search.bright_pupils():
            yield exposure, self._model.between_pupils(right, left), True
        if self._scheduler.last_points is not None:
            yield capture.whole, self._scheduler.last_points, False
        for exposure, right, left in search.dark_eyes():
            yield exposure, self._model.between_pupils(right, left), False
