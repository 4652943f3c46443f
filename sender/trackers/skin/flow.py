"""Section 3's feature points: carried by optical flow, and held on their features by templates."""

import cv2
import numpy as np

from sender.trackers.features.exposure import Exposure
from sender.trackers.features.jet_tracking import FeatureFit, correct_drift
from sender.trackers.features.model import SPAN, AlignedFace, JetModel
from shared.arrays import Complexes, Picture, as_complex, as_pairs

PATCH, LEVELS = (11, 11), 1
FURTHEST = 0.2
"""In eye spans: no feature moves further across the face in a frame."""
_ENOUGH = cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 8, 0.03


class FeatureFlow:
    def __init__(self, model: JetModel, exposure: Exposure, fit: FeatureFit) -> None:
        self._model = model
        self._seen = self._before = _picture(exposure, fit.face)
        self._places = fit.face.window.inside(fit.points)

    def follow(self, exposure: Exposure, guesses: Complexes) -> FeatureFit:
        """`guesses` are the last points, moved with the head: what flows is the expression."""
        model, face = self._model, AlignedFace(exposure, guesses, self._model.mean)
        self._seen = _picture(exposure, face)
        return correct_drift(model, face, self._flowed(face.window.inside(guesses)))

    def accept(self, fit: FeatureFit, points: Complexes) -> None:
        """`points` are those of `fit`, after repair."""
        self._before, self._places = self._seen, fit.face.window.inside(points)

    def _flowed(self, guesses: Complexes) -> Complexes:
        starts, ends = (as_pairs(each).astype(np.float32) - 0.5 for each in (self._places, guesses))
        moved, found, _ = cv2.calcOpticalFlowPyrLK(
            self._before,
            self._seen,
            starts,
            ends,
            winSize=PATCH,
            maxLevel=LEVELS,
            criteria=_ENOUGH,
            flags=cv2.OPTFLOW_USE_INITIAL_FLOW,
        )
        places = as_complex(np.asarray(moved, float) + 0.5)
        followed = (found.ravel() > 0) & (np.abs(places - guesses) < FURTHEST * SPAN)
        return np.where(followed, places, guesses)


def _picture(exposure: Exposure, face: AlignedFace) -> Picture:
    """At one brightness and contrast, which the flow takes to be constant."""
    cut = exposure.cut(face.window)
    middle = cut[20:90:2, 32:96:2]
    levels = 128 + (cut - middle.mean()) * (35 / (middle.std() + 2))
    return np.asarray(np.clip(levels, 0, 255), np.uint8)
