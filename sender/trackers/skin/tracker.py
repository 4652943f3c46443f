"""The skin tracker: finds a face, has it followed, and starts again when it is lost."""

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

SURE_OF_A_FACE, BEYOND_DOUBT = 0.5, 2.0
"""Log odds. Below the second, a search now and then may find a better fit."""
SEARCH_SECONDS = 0.19
SEARCHES = (0, True), (0, False), (25, True), (-25, True)
"""Taken in turn: the roll, and whether colour is heeded. A strange light only delays a face."""


class SkinTracker:
    has_mesh = False

    def __init__(self) -> None:
        self._model = point_templates()
        self._flat_face = as_complex(self._model.mean[:, :2] * FLIP_Y)
        self._person = SkinSubjectModel(self._model)
        self._searches = cycle(SEARCHES)
        self._lock: SkinFaceTrack | None = None
        self._watch = SearchScheduler()
        # Compiling takes seconds, which must not be spent in a call.
        find(self._model, Exposure(np.zeros((2, 2), np.uint8)), self._flat_face)

    def track(self, frame: Frame) -> FaceState:
        exposure, now = grey_exposure(frame.picture), frame.time
        seconds = self._watch.advance(now)
        absent = self._watch.unseen_seconds > ABSENT_SECONDS
        state = self._lock.follow(exposure, now, seconds) if self._lock else None
        held = self._lock.odds if self._lock and state else -math.inf
        if held < BEYOND_DOUBT and self._watch.begins_search(_pause(held, absent=absent)):
            fits = (
                fit_candidate(self._model, exposure, guess)
                for guess in self._guesses(frame.picture)
            )
            fit = best_fit(fits, BEYOND_DOUBT)
            if fit and fit.odds > SURE_OF_A_FACE and _outdoes(fit, state, held):
                self._person = SkinSubjectModel(self._model) if absent else self._person
                self._lock = SkinFaceTrack(self._model, self._person, exposure, fit)
                self._searches = cycle(SEARCHES)
                state = self._lock.follow(exposure, now, seconds)
        if self._lock is None or state is None:
            self._lock = None
            return FaceState(now, picture=exposure.size)
        self._watch.saw(self._lock.points)
        return state

    def _guesses(self, picture: Picture) -> Iterator[Complexes]:
        if self._watch.last_points is not None:
            yield self._watch.last_points
        roll, by_colour = next(self._searches)
        for each in candidates(picture, roll, on_skin=by_colour and not is_monochrome(picture)):
            yield each.between_eyes + each.eye_line * self._flat_face


def _outdoes(fit: FeatureFit, state: FaceState | None, held: float) -> bool:
    """Nostrils over a pursed mouth can pass for a small face, which must not oust the whole."""
    if state is None or held < KEEP_LOG_ODDS:
        return True
    ours, theirs = as_complex(state.points), fit.points[:POINT_COUNT]
    is_part = theirs.std() < 0.85 * ours.std() and abs((theirs - ours).mean()) < state.pose.scale
    return not is_part and fit.odds > held + REPLACE_MARGIN_LOG_ODDS


def _pause(held: float, *, absent: bool) -> float:
    if held > 0:
        return RECHECK_SECONDS
    return IDLE_SEARCH_SECONDS if absent else SEARCH_SECONDS
