"""The infrared tracker: finds a face, has it followed, and starts again when it is lost."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import starmap

import numpy as np

from sender.features.exposure import Exposure
from sender.features.following import Fit, find
from sender.features.model import SPAN
from sender.features.searching import (
    ABSENT_SECONDS,
    CLEARLY_BETTER,
    IDLE_SEARCH_SECONDS,
    SECOND_THOUGHTS_SECONDS,
    Watch,
    best_of,
    tried,
)
from sender.features.verification import PUPILS_CREDIT, SURE_OF_A_FACE
from sender.infrared.eyes import patch
from sender.infrared.eyes.pupils import glinting
from sender.infrared.lock import InfraredPerson, Lock
from sender.infrared.search import Search
from sender.infrared.sensing import Capture, Sensor
from sender.infrared.tables import jet_model
from sender.sources.frame import Frame
from shared.arrays import Complexes
from shared.face import FaceState
from shared.points import IRISES

BEYOND_DOUBT = 2.5
"""Log odds. Below them, a search now and then may find a better fit."""
SEARCH_SECONDS = 0.09


class InfraredTracker:
    has_mesh = False

    def __init__(self) -> None:
        self._model, self.sensor = jet_model(), Sensor()
        self._person = InfraredPerson(self._model)
        self._lock: Lock | None = None
        self._watch = Watch()
        # Compiling takes seconds, which must not be spent in a call.
        find(self._model, Exposure(np.zeros((2, 2), np.uint8)), self._model.between_pupils(0, 1))

    def track(self, frame: Frame) -> FaceState:
        capture, now = Capture(frame), frame.time
        seconds = self._watch.advance(now)
        state = self._lock.follow(capture, now, seconds) if self._lock else None
        held = self._lock.odds if self._lock and state else -math.inf
        if held < BEYOND_DOUBT and self._watch.begins_search(self._pause(held)):
            fit = best_of(starmap(self._tried, self._guesses(capture)), BEYOND_DOUBT)
            if fit and fit.odds > max(SURE_OF_A_FACE, held + CLEARLY_BETTER):
                if self._watch.unseen_seconds > ABSENT_SECONDS:
                    self._person = InfraredPerson(self._model)
                self._lock = Lock(self._model, self.sensor, self._person, fit)
                state = self._lock.follow(capture, now, seconds)
        if self._lock is None or state is None:
            self._lock = None
            return FaceState(now, picture=capture.whole.size)
        self._watch.saw(self._lock.points)
        return state

    def _pause(self, held: float) -> float:
        if held > -math.inf:
            return SECOND_THOUGHTS_SECONDS
        is_recent = self._watch.unseen_seconds < ABSENT_SECONDS
        return SEARCH_SECONDS if is_recent else IDLE_SEARCH_SECONDS

    def _tried(self, exposure: Exposure, guess: Complexes, by_bright_pupils: bool) -> Fit | None:
        """With the credit of pupils that lie on its irises."""
        if (fit := tried(self._model, exposure, guess)) is None:
            return None
        step = fit.face.window.step * SPAN / patch.SPAN
        pupils = guess[IRISES].tolist()
        if not by_bright_pupils:
            pupils = [glinting(exposure, iris, step) for iris in fit.points[IRISES].tolist()]
        return replace(fit, odds=fit.odds + PUPILS_CREDIT * fit.agreement(pupils))

    def _guesses(self, capture: Capture) -> Iterator[tuple[Exposure, Complexes, bool]]:
        search = Search(capture)
        for exposure, right, left in search.bright_pupils():
            yield exposure, self._model.between_pupils(right, left), True
        if self._watch.last_points is not None:
            yield capture.whole, self._watch.last_points, False
        for exposure, right, left in search.dark_eyes():
            yield exposure, self._model.between_pupils(right, left), False
