"""Pupil tracking by Kalman filter and mean shift (section 2.1 of Wei et al.)."""

import math
from dataclasses import dataclass

import numpy as np

from sender.trackers.features.exposure import Exposure, SamplingWindow
from sender.trackers.infrared.eyes.ellipse import Ellipse
from sender.trackers.infrared.eyes.patch import MIDDLE, SIZE, EyePatch, find_pupil_in_glare
from sender.trackers.infrared.illumination import EyeObservation
from shared.arrays import Complexes
from shared.kalman import ConstantVelocityKalman

NOISE_SPANS = 0.004
"""Measurement noise of a pupil, in eye spans."""
ACCELERATION = 10.0
"""Process noise, in eye spans a second²."""
MAX_IRIS_DISTANCE = 12.0
"""In a patch's pixels: a bright spot further than this from the jet model's iris is no pupil."""
SACCADE_DISTANCE = 1.5
"""In a patch's pixels: a pupil this far from its prediction may be in a saccade."""
MIN_PUPIL_RESPONSE = 2.0
"""Grey levels by which a dark pupil must stand out."""
MIN_GLINT_RESPONSE = 25.0
"""The same for a glint."""
MIN_GLARE_VOTES = 4.0
"""Pixels that must vote for a pupil under glare."""
MODEL_SHARE = 0.15
"""Share of the way to the jet model's iris that a pupil's prediction moves in a frame."""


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
        self._filters = ConstantVelocityKalman(places, NOISE_SPANS * span, ACCELERATION * span)
        self._from_corners: Complexes | None = None
        self._radius = 3.0
        """Of a whole pupil, in a patch's pixels."""

    def predict(self, seconds: float) -> Complexes:
        return self._filters.predict(seconds)

    def read(self, observation: EyeObservation, eyes: Complexes, irises: Complexes) -> list[Pupil]:
        """`eyes` are the middles of their corners; `irises` are where the jet model puts them."""
        expected = irises if self._from_corners is None else eyes + self._from_corners
        expected = expected + MODEL_SHARE * (irises - expected)
        bright = [self._bright(observation, side, irises[side]) for side in (0, 1)]
        # Eyes move together, so one that is seen tells where the other has gone.
        saccade = sum(pupil.place - expected[side] for side, pupil in enumerate(bright) if pupil)
        pupils = [
            pupil
            or self._without_outline(
                observation, side, complex(expected[side] + saccade), irises[side]
            )
            for side, pupil in enumerate(bright)
        ]
        places = np.array([pupil.place for pupil in pupils])
        self._from_corners = places - eyes
        self._filters.correct(places, np.ones(2))
        return pupils

    def _bright(self, observation: EyeObservation, side: int, iris: complex) -> Pupil | None:
        outline, window = observation.outlines[side], observation.windows[side]
        if outline is None or abs(outline.centre - window.inside(iris)) > MAX_IRIS_DISTANCE:
            return None
        if outline.ratio > 0.75:
            self._radius += 0.05 * (math.sqrt(outline.major * outline.minor) - self._radius)
        centre, patch = outline.centre, observation.patches[side]
        smeared = outline.ratio < 0.92 or observation.may_shine
        if smeared and abs(centre - MIDDLE) > SACCADE_DISTANCE and not patch.glares:
            # The eye may have moved between the exposures, and the difference shows both places.
            now = patch.pupil(
                centre, 5.0, radius=self._radius, may_shine=observation.may_shine
            ).place
            least, most = (3.0, 12.0) if observation.may_shine else (1.0, 5.0)
            if least < abs(now - centre) < most:
                centre = now
        return Pupil(window.outside(centre), True, outline, _from_glint(patch, window, centre))

    def _without_outline(
        self, observation: EyeObservation, side: int, expected: complex, iris: complex
    ) -> Pupil:
        window, patch = observation.windows[side], observation.patches[side]
        both = observation.differences[side] if observation.differences else None
        if (dark := both.dark if both else patch).glares:
            bright = both.bright if both else None
            spot = find_pupil_in_glare(bright, dark, window.inside(expected), self._radius + 0.3)
            place = window.outside(spot.place)
            return Pupil(place, spot.strength > MIN_GLARE_VOTES, glared=True)
        spot = patch.pupil(
            window.inside((expected + 2 * iris) / 3),
            7.5,
            radius=self._radius,
            may_shine=observation.may_shine,
        )
        if spot.strength < MIN_PUPIL_RESPONSE:
            return Pupil(expected, False)
        return Pupil(window.outside(spot.place), True, None, _from_glint(patch, window, spot.place))


def find_pupil_with_glint(exposure: Exposure, iris: complex, step: complex) -> complex | None:
    """The pupil near `iris`, if there is one with a glint on it."""
    window = SamplingWindow.round(iris, step, SIZE)
    patch = EyePatch(exposure.cut(window))
    place = patch.pupil(MIDDLE, 12.0, may_shine=True).place
    return None if _from_glint(patch, window, place) is None else window.outside(place)


def _from_glint(patch: EyePatch, window: SamplingWindow, pupil: complex) -> complex | None:
    if patch.glared(pupil, 6.0) or (glint := patch.glint(pupil)).strength < MIN_GLINT_RESPONSE:
        return None
    return (pupil - glint.place) * window.step
