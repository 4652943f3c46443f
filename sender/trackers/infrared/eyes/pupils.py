"""Section 2.1: the two pupils from frame to frame, by Kalman filter and mean shift."""

import math
from dataclasses import dataclass

import numpy as np

from sender.trackers.features.exposure import Exposure, SamplingWindow
from sender.trackers.infrared.eyes.ellipse import Ellipse
from sender.trackers.infrared.eyes.patch import MIDDLE, SIZE, EyePatch, find_pupil_in_glare
from sender.trackers.infrared.illumination import EyeObservation
from shared.arrays import Complexes
from shared.kalman import ConstantVelocityKalman

NOISE, ACCELERATION = 0.004, 10.0
"""In eye spans, and spans a second²."""
FROM_THE_MODEL = 12.0
"""In a patch's pixels: a bright spot further than this from the jet model's iris is no pupil."""
GLANCE = 1.5
"""A pupil this far from where it was expected may be in the middle of a glance."""
FAINT, FAINT_GLINT = 2.0, 25.0
"""Grey levels by which each must stand out."""
PAST_GLARE = 4.0
"""Pixels that must vote for a pupil."""
MODEL_SHARE = 0.15
"""An unseen pupil is drawn toward the jet model's iris by this much a frame."""


@dataclass(frozen=True)
class Pupil:
    place: complex
    """In the picture's pixels."""
    seen: bool
    outline: Ellipse | None = None
    """Of a bright pupil, in its patch."""
    glint: complex | None = None
    """From the glint to the pupil, in the picture's pixels."""
    glared: bool = False

    @property
    def is_sure(self) -> bool:
        """Lashes and corners can pass for a dark pupil, but neither shines."""
        return self.outline is not None or self.glint is not None


class PupilTracker:
    def __init__(self, places: Complexes, span: float) -> None:
        self._filters = ConstantVelocityKalman(places, NOISE * span, ACCELERATION * span)
        self._from_corners: Complexes | None = None
        self._radius = 3.0
        """Of a whole pupil, in a patch's pixels."""

    def predict(self, seconds: float) -> Complexes:
        return self._filters.predict(seconds)

    def read(self, sight: EyeObservation, eyes: Complexes, irises: Complexes) -> list[Pupil]:
        """`eyes` are the middles of their corners; `irises` are where the jet model puts them."""
        expected = irises if self._from_corners is None else eyes + self._from_corners
        expected = expected + MODEL_SHARE * (irises - expected)
        bright = [self._bright(sight, side, irises[side]) for side in (0, 1)]
        # Eyes move together, so one that is seen tells where the other has gone.
        glance = sum(pupil.place - expected[side] for side, pupil in enumerate(bright) if pupil)
        pupils = [
            pupil or self._faded(sight, side, complex(expected[side] + glance), irises[side])
            for side, pupil in enumerate(bright)
        ]
        places = np.array([pupil.place for pupil in pupils])
        self._from_corners = places - eyes
        self._filters.correct(places, np.ones(2))
        return pupils

    def _bright(self, sight: EyeObservation, side: int, iris: complex) -> Pupil | None:
        outline, window = sight.outlines[side], sight.windows[side]
        if outline is None or abs(outline.centre - window.inside(iris)) > FROM_THE_MODEL:
            return None
        if outline.ratio > 0.75:
            self._radius += 0.05 * (math.sqrt(outline.major * outline.minor) - self._radius)
        centre, patch = outline.centre, sight.patches[side]
        smeared = outline.ratio < 0.92 or sight.may_shine
        if smeared and abs(centre - MIDDLE) > GLANCE and not patch.glares:
            # The eye may have moved between the exposures, and the difference shows both places.
            now = patch.pupil(centre, 5.0, radius=self._radius, may_shine=sight.may_shine).place
            least, most = (3.0, 12.0) if sight.may_shine else (1.0, 5.0)
            if least < abs(now - centre) < most:
                centre = now
        return Pupil(window.outside(centre), True, outline, _from_glint(patch, window, centre))

    def _faded(self, sight: EyeObservation, side: int, expected: complex, iris: complex) -> Pupil:
        window, patch = sight.windows[side], sight.patches[side]
        both = sight.differences[side] if sight.differences else None
        if (dark := both.dark if both else patch).glares:
            bright = both.bright if both else None
            spot = find_pupil_in_glare(bright, dark, window.inside(expected), self._radius + 0.3)
            place = window.outside(spot.place)
            return Pupil(place, spot.strength > PAST_GLARE, glared=True)
        spot = patch.pupil(
            window.inside((expected + 2 * iris) / 3),
            7.5,
            radius=self._radius,
            may_shine=sight.may_shine,
        )
        if spot.strength < FAINT:
            return Pupil(expected, False)
        return Pupil(window.outside(spot.place), True, None, _from_glint(patch, window, spot.place))


def find_pupil_with_glint(exposure: Exposure, iris: complex, step: complex) -> complex | None:
    """The pupil near `iris`, if there is one with a glint on it."""
    window = SamplingWindow.round(iris, step, SIZE)
    patch = EyePatch(exposure.cut(window))
    place = patch.pupil(MIDDLE, 12.0, may_shine=True).place
    return None if _from_glint(patch, window, place) is None else window.outside(place)


def _from_glint(patch: EyePatch, window: SamplingWindow, pupil: complex) -> complex | None:
    if patch.glared(pupil, 6.0) or (glint := patch.glint(pupil)).strength < FAINT_GLINT:
        return None
    return (pupil - glint.place) * window.step
