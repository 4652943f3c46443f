"""The infrared tracker: finds a face, has it followed, and starts again when it is lost."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sender.infrared.exposure import Exposure
from sender.infrared.eyes import patch
from sender.infrared.eyes.pupils import glinting
from sender.infrared.features.following import Fit, find
from sender.infrared.features.model import SPAN, jet_model
from sender.infrared.features.verification import PUPILS_CREDIT, SURE_OF_A_FACE
from sender.infrared.lock import Lock, Person
from sender.infrared.search import Search
from sender.infrared.sensing import Capture, Sensor
from sender.sources.frame import Frame
from shared.arrays import Complexes, clamp
from shared.face import FaceState
from shared.points import IRISES

LONGEST_STEP = 0.2
BEYOND_DOUBT, CLEARLY_BETTER = 2.5, 0.7
"""Log odds. Below the first, a search now and then may find a fit that is better by the second."""
HOPELESS = -3.0
SECOND_THOUGHTS_SECONDS = 1.0
SEARCH_SECONDS = 0.09
"""A search that fails costs as much as a dozen frames, so not every frame has one."""
ABSENT_SECONDS, IDLE_SEARCH_SECONDS = 3.0, 0.3
"""With a face gone this long, the search spares the processor, and whoever comes is new."""


class InfraredTracker:
    has_mesh = False

    def __init__(self) -> None:
        self._model, self.sensor = jet_model(), Sensor()
        self._person = Person(self._model)
        self._lock: Lock | None = None
        self._last_points: Complexes | None = None
        self._time = self._searched = -math.inf
        self._seen: float | None = None
        # Compiling takes seconds, which must not be spent in a call.
        find(self._model, Exposure(np.zeros((2, 2), np.uint8)), self._model.between_pupils(0, 1))

    def track(self, frame: Frame) -> FaceState:
        capture, now = Capture(frame), frame.time
        seconds, self._time = clamp(now - self._time, 1e-3, LONGEST_STEP), now
        state = self._lock.follow(capture, now, seconds) if self._lock else None
        held = self._lock.odds if self._lock and state else -math.inf
        if self._wants_search(held, now):
            self._searched = now
            fit = self._search(capture)
            if fit and fit.odds > max(SURE_OF_A_FACE, held + CLEARLY_BETTER):
                if self._seen is not None and now - self._seen > ABSENT_SECONDS:
                    self._person = Person(self._model)
                self._lock = Lock(self._model, self.sensor, self._person, fit)
                state = self._lock.follow(capture, now, seconds)
        if self._lock is None or state is None:
            self._lock = None
            return FaceState(now, picture=capture.whole.size)
        self._last_points, self._seen = self._lock.points, now
        return state

    def _wants_search(self, held: float, now: float) -> bool:
        self._seen = now if self._seen is None else self._seen
        if held > -math.inf:
            return held < BEYOND_DOUBT and now - self._searched > SECOND_THOUGHTS_SECONDS
        pause = SEARCH_SECONDS if now - self._seen < ABSENT_SECONDS else IDLE_SEARCH_SECONDS
        return now - self._searched > pause

    def _search(self, capture: Capture) -> Fit | None:
        best = None
        for exposure, guess, by_bright_pupils in self._guesses(capture):
            fit = find(self._model, exposure, guess)
            if fit.odds < HOPELESS:
                continue
            fit = find(self._model, exposure, fit.points)
            step = fit.face.window.step * SPAN / patch.SPAN
            pupils = guess[IRISES].tolist()
            if not by_bright_pupils:
                pupils = [glinting(exposure, iris, step) for iris in fit.points[IRISES].tolist()]
            fit = replace(fit, odds=fit.odds + PUPILS_CREDIT * fit.agreement(pupils))
            if fit.is_plausible and (best is None or fit.odds > best.odds):
                best = fit
                if fit.odds > BEYOND_DOUBT:
                    break
        return best

    def _guesses(self, capture: Capture) -> Iterator[tuple[Exposure, Complexes, bool]]:
        search = Search(capture)
        for exposure, right, left in search.bright_pupils():
            yield exposure, self._model.between_pupils(right, left), True
        if self._last_points is not None:
            yield capture.whole, self._last_points, False
        for exposure, right, left in search.dark_eyes():
            yield exposure, self._model.between_pupils(right, left), False
