"""The skin tracker: finds a face, has it followed, and starts again when it is lost."""

import math
from collections.abc import Iterator
from itertools import cycle

import numpy as np

from sender.infrared.exposure import Exposure
from sender.infrared.features.following import Fit, find
from sender.infrared.features.verification import STILL_A_FACE
from sender.skin.colour import in_grey
from sender.skin.detector import candidates
from sender.skin.lock import Lock, Person
from sender.skin.tables import point_templates
from sender.sources.frame import Frame
from sender.sources.lighting import is_monochrome
from shared.arrays import Complexes, Picture, as_complex, clamp
from shared.face import FaceState
from shared.points import POINT_COUNT
from shared.pose import FLIP_Y

LONGEST_STEP = 0.2
SURE_OF_A_FACE, BEYOND_DOUBT, CLEARLY_BETTER = 0.5, 2.0, 0.7
"""Log odds. Below the second, a search now and then may find a fit that is better by the third."""
HOPELESS = -3.0
SEARCH_SECONDS, SECOND_THOUGHTS_SECONDS = 0.19, 1.0
ABSENT_SECONDS, IDLE_SEARCH_SECONDS = 3.0, 0.3
"""With a face gone this long, the search spares the processor, and whoever comes is new."""
SEARCHES = (0, True), (0, False), (25, True), (-25, True)
"""Taken in turn: the roll, and whether colour is heeded. A strange light only delays a face."""


class SkinTracker:
    has_mesh = False

    def __init__(self) -> None:
        self._model = point_templates()
        self._flat_face = as_complex(self._model.mean[:, :2] * FLIP_Y)
        self._person = Person(self._model)
        self._searches = cycle(SEARCHES)
        self._lock: Lock | None = None
        self._last_points: Complexes | None = None
        self._time = self._searched = -math.inf
        self._seen: float | None = None
        # Compiling takes seconds, which must not be spent in a call.
        find(self._model, Exposure(np.zeros((2, 2), np.uint8)), self._flat_face)

    def track(self, frame: Frame) -> FaceState:
        exposure, now = in_grey(frame.picture), frame.time
        seconds, self._time = clamp(now - self._time, 1e-3, LONGEST_STEP), now
        absent = now - (now if self._seen is None else self._seen) > ABSENT_SECONDS
        state = self._lock.follow(exposure, now, seconds) if self._lock else None
        held = self._lock.odds if self._lock and state else -math.inf
        if held < BEYOND_DOUBT and now - self._searched > _pause(held, absent=absent):
            self._searched = now
            fit = self._search(frame.picture, exposure)
            if fit and fit.odds > SURE_OF_A_FACE and _outdoes(fit, state, held):
                self._person = Person(self._model) if absent else self._person
                self._lock = Lock(self._model, self._person, exposure, fit)
                self._searches = cycle(SEARCHES)
                state = self._lock.follow(exposure, now, seconds)
        if self._lock is None or state is None:
            self._lock, self._seen = None, now if self._seen is None else self._seen
            return FaceState(now, picture=exposure.size)
        self._last_points, self._seen = self._lock.points, now
        return state

    def _search(self, picture: Picture, exposure: Exposure) -> Fit | None:
        best = None
        for guess in self._guesses(picture):
            fit = find(self._model, exposure, guess)
            if fit.odds < HOPELESS:
                continue
            fit = find(self._model, exposure, fit.points)
            if fit.is_plausible and (best is None or fit.odds > best.odds):
                best = fit
                if fit.odds > BEYOND_DOUBT:
                    break
        return best

    def _guesses(self, picture: Picture) -> Iterator[Complexes]:
        if self._last_points is not None:
            yield self._last_points
        roll, by_colour = next(self._searches)
        for each in candidates(picture, roll, on_skin=by_colour and not is_monochrome(picture)):
            yield each.between_eyes + each.eye_line * self._flat_face


def _outdoes(fit: Fit, state: FaceState | None, held: float) -> bool:
    """Nostrils over a pursed mouth can pass for a small face, which must not oust the whole."""
    if state is None or held < STILL_A_FACE:
        return True
    ours, theirs = as_complex(state.points), fit.points[:POINT_COUNT]
    is_part = theirs.std() < 0.85 * ours.std() and abs((theirs - ours).mean()) < state.pose.scale
    return not is_part and fit.odds > held + CLEARLY_BETTER


def _pause(held: float, *, absent: bool) -> float:
    """Between searches, each of which costs as much as several frames."""
    if held > 0:
        return SECOND_THOUGHTS_SECONDS
    return IDLE_SEARCH_SECONDS if absent else SEARCH_SECONDS
