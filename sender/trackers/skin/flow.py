"""Feature tracking by Lucas-Kanade optical flow (section 3 of the cylinder paper).

The jet model corrects the flow's drift.
"""

import cv2
import numpy as np

from sender.trackers.features.exposure import Exposure
from sender.trackers.features.jet_tracking import FeatureFit, correct_drift
from sender.trackers.features.model import SPAN, AlignedFace, JetModel
from shared.arrays import Complexes, Picture, as_complex, as_pairs

WINDOW_PIXELS = (11, 11)
PYRAMID_LEVELS = 1
MAX_MOVE_SPANS = 0.2
"""In eye spans: no feature moves further across the face in a frame."""
_TERMINATION = cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 8, 0.03


class FeatureFlow:
    def __init__(self, model: JetModel, exposure: Exposure, fit: FeatureFit) -> None:
        self._model = model
        self._current = self._previous = _picture(exposure, fit.face)
        self._places = fit.face.window.inside(fit.points)

    def follow(self, exposure: Exposure, guesses: Complexes) -> FeatureFit:
        """`guesses` are the last points, moved with the head: what flows is the expression."""
        model, face = self._model, AlignedFace(exposure, guesses, self._model.mean)
        self._current = _picture(exposure, face)
        return correct_drift(model, face, self._flowed(face.window.inside(guesses)))

    def accept(self, fit: FeatureFit, points: Complexes) -> None:
        """`points` are those of `fit`, after repair."""
        self._previous, self._places = self._current, fit.face.window.inside(points)

    def _flowed(self, guesses: Complexes) -> Complexes:
        starts, ends = (as_pairs(each).astype(np.float32) - 0.5 for each in (self._places, guesses))
        moved, found, _ = cv2.calcOpticalFlowPyrLK(
            self._previous,
            self._current,
            starts,
            ends,
            winSize=WINDOW_PIXELS,
            maxLevel=PYRAMID_LEVELS,
            criteria=_TERMINATION,
            flags=cv2.OPTFLOW_USE_INITIAL_FLOW,
        )
        places = as_complex(np.asarray(moved, float) + 0.5)
        followed = (found.ravel() > 0) & (np.abs(places - guesses) < MAX_MOVE_SPANS * SPAN)
        return np.where(followed, places, guesses)


def _picture(exposure: Exposure, face: AlignedFace) -> Picture:
    """At one brightness and contrast, which the flow takes to be constant."""
    cut = exposure.cut(face.window)
    middle = cut[20:90:2, 32:96:2]
    levels = 128 + (cut - middle.mean()) * (35 / (middle.std() + 2))
    return np.asarray(np.clip(levels, 0, 255), np.uint8)
