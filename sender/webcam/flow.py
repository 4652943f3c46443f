"""Carrying the network's mesh along by optical flow, while the face looks the same."""

from functools import cache

import cv2
import numpy as np

from sender.webcam.landmarks import Landmarks
from sender.webcam.mean_face import mean_face
from shared.arrays import Floats, Picture
from shared.mesh import LIDS, LIPS_INSIDE, LIPS_OUTSIDE
from shared.rbf import Rbf, linear

SIDE, MARGIN = 96, 1.08
"""The face is followed in a grey picture of this many pixels, with this much room."""
ANCHORS = np.array([105, 334, 107, 336, 33, 263, 133, 362, 168, 4, 102, 331, 61, 291, 0, 17, 199])
WATCHED = np.stack([LIDS[0].ravel(), LIDS[1].ravel(), LIPS_OUTSIDE.ravel()[2:-2]])
MOST_CHANGE = 0.25, 0.25, 0.3
"""Of each eye and the mouth, as a share of its contrast. A lid's first step down is more."""
MOST_STRAIN, FURTHEST = 0.02, 0.12
"""In eye spans: how far an anchor may move against the others, and at all."""
SPAN = 0.46 * SIDE
"""Roughly the pixels in an eye span."""
LIPS_APART = 0.3
_FLOW = {"winSize": (11, 11), "maxLevel": 1, "criteria": (3, 6, 0.03)}


@cache
def _spreading() -> tuple[Floats, Floats]:
    """From the anchors' movements: every vertex's, and what of theirs is not affine."""
    mean = mean_face().mesh
    side = np.tanh((mean[:, 1] - mean[LIPS_INSIDE, 1].mean()) / 0.05)
    for lip, sign in enumerate((1, -1)):
        side[LIPS_INSIDE[lip]] = side[LIPS_OUTSIDE[lip]] = sign * np.sin(np.linspace(0, np.pi, 11))
    # A third axis keeps each lip's inner edge with its own outer one.
    places = np.column_stack([mean[:, :2], LIPS_APART * side])
    plane = np.column_stack([mean[ANCHORS, :2], np.ones(len(ANCHORS))])
    return (
        Rbf(places[ANCHORS], linear, affine=True, smoothing=0.02).weights(places),
        np.eye(len(ANCHORS)) - plane @ np.linalg.pinv(plane),
    )


class Flow:
    """Every frame is matched to the one that the network saw, so that nothing drifts."""

    def __init__(self, picture: Picture, face: Landmarks) -> None:
        self._face, self._shape, crop = face, picture.shape, face.crop
        reach = MARGIN * crop.side / 3
        left, top = max(0, int(crop.x - reach)), max(0, int(crop.y - reach))
        right = max(left + 2, min(picture.shape[1], int(crop.x + reach)))
        bottom = max(top + 2, min(picture.shape[0], int(crop.y + reach)))
        self._box = np.s_[top:bottom, left:right]
        self._size = [
            max(2, round(SIDE * each / 2 / reach)) for each in (right - left, bottom - top)
        ]
        self._step = np.divide((right - left, bottom - top), self._size)
        self._grey = self._cut(picture)
        places = ((face.mesh[:, :2] - (left, top)) / self._step - 0.5).astype(np.float32)
        self._anchors, outlines = places[ANCHORS], places[WATCHED]
        lowest, highest = outlines.min(axis=1), outlines.max(axis=1)
        self._centres = (lowest + highest) / 2
        self._windows = np.minimum(highest - lowest + 4, SIDE).astype(int).tolist()
        self._patches = self._watched(self._grey, self._centres)
        self._allowed = [
            most * (cv2.meanStdDev(patch)[1][0, 0] + 2)
            for most, patch in zip(MOST_CHANGE, self._patches, strict=True)
        ]

    def __call__(self, picture: Picture) -> Landmarks | None:
        """None if the face has changed in a way that only the network can read."""
        if picture.shape != self._shape:
            return None
        grey, (spread, strain) = self._cut(picture), _spreading()
        moved, found, _ = cv2.calcOpticalFlowPyrLK(self._grey, grey, self._anchors, None, **_FLOW)  # type: ignore[call-overload]
        moves = moved - self._anchors
        if not found.all() or abs(strain @ moves).max() > MOST_STRAIN * SPAN:
            return None
        if abs(moves).max() > FURTHEST * SPAN:
            return None
        moves = spread @ moves
        patches = self._watched(grey, self._centres + moves[WATCHED].mean(axis=1))
        for before, now, allowed in zip(self._patches, patches, self._allowed, strict=True):
            if cv2.meanStdDev(now - before)[1][0, 0] > allowed:
                return None
        mesh = self._face.mesh.copy()
        mesh[:, :2] += moves * self._step
        return Landmarks(mesh, self._face.presence, is_carried=True)

    def _cut(self, picture: Picture) -> Picture:
        width, height = self._size
        part = picture[self._box]
        if not part.size:
            return np.zeros((height, width), np.uint8)
        if len(part) > 6 * SIDE:
            part = np.asarray(cv2.resize(part, (2 * width, 2 * height)), np.uint8)
        grey = cv2.resize(cv2.cvtColor(part, cv2.COLOR_RGB2GRAY), (2 * width, 2 * height))
        return np.asarray(cv2.resize(grey, (width, height), interpolation=cv2.INTER_AREA), np.uint8)

    def _watched(self, grey: Picture, centres: Floats) -> list[Floats]:
        return [
            np.asarray(cv2.getRectSubPix(grey, size, centre, patchType=cv2.CV_32F), np.float32)
            for size, centre in zip(self._windows, centres.tolist(), strict=True)
        ]
