"""Propagates the mesh by Lucas-Kanade optical flow between runs of the landmark network."""

from functools import cache

import cv2
import numpy as np

from sender.trackers.webcam.crop import Crop
from sender.trackers.webcam.landmarks import Landmarks
from sender.trackers.webcam.mean_face import mean_face
from shared.arrays import Floats, Picture
from shared.mesh import LIDS, LIPS_INSIDE, LIPS_OUTSIDE
from shared.rbf import Rbf, linear

SIDE = 96
"""Side of the grey region in which the flow is computed, in pixels."""
MARGIN = 1.08
"""That region's size, as a multiple of the face's."""
ANCHORS = np.array([105, 334, 107, 336, 33, 263, 133, 362, 168, 4, 102, 331, 61, 291, 0, 17, 199])
RIGID = slice(4, 12)
"""The anchors at the eyes and on the nose."""
WATCHED = np.stack([LIDS[0].ravel(), LIDS[1].ravel(), LIPS_OUTSIDE.ravel()[2:-2]])
MOST_CHANGE = 0.25, 0.25, 0.3
"""Of each eye and the mouth, as a share of its contrast. The start of a blink exceeds it."""
MAX_NON_AFFINE_SPANS = 0.02
"""How far an anchor may depart from the affine motion of them all."""
MAX_MOVE_SPANS = 0.12
"""How far an anchor may move at all."""
SPAN = 0.46 * SIDE
"""Roughly the pixels in an eye span."""
LIP_SEPARATION_SPANS = 0.3
"""Each lip's offset along an extra axis of the interpolation, so that the two move apart."""
REGION_REUSE_SHARE = 0.03
"""Of the crop's size: a smaller change of crop keeps the same region."""
_READ = np.append(ANCHORS, WATCHED)
_FLOW = {"winSize": (11, 11), "maxLevel": 1, "criteria": (3, 6, 0.03)}


@cache
def _interpolation() -> Floats:
    """From the anchors' movements to every vertex's."""
    mean = mean_face().mesh
    side = np.tanh((mean[:, 1] - mean[LIPS_INSIDE, 1].mean()) / 0.05)
    for lip, sign in enumerate((1, -1)):
        side[LIPS_INSIDE[lip]] = side[LIPS_OUTSIDE[lip]] = sign * np.sin(np.linspace(0, np.pi, 11))
    # A third axis keeps each lip's inner edge with its own outer one.
    places = np.column_stack([mean[:, :2], LIP_SEPARATION_SPANS * side])
    return Rbf(places[ANCHORS], linear, affine=True, smoothing=0.02).weights(places)


@cache
def _summary() -> Floats:
    """From the anchors' movements to the watched parts', and then to the non-affine residuals."""
    plane = np.column_stack([mean_face().mesh[ANCHORS, :2], np.ones(len(ANCHORS))])
    not_affine = np.eye(len(ANCHORS)) - plane @ np.linalg.pinv(plane)
    return np.vstack([_interpolation()[WATCHED].mean(axis=1), not_affine])


def propagate_mesh(mesh: Floats, moves: Floats) -> Floats:
    """The mesh after the anchors' `moves`. Movement in proportion to depth is taken as rotation."""
    centred = mesh - mesh[ANCHORS[RIGID]].mean(axis=0)
    rigid = centred[ANCHORS[RIGID]]
    turn = np.linalg.solve(rigid.T @ rigid, rigid.T @ moves[RIGID])[2]
    slides = centred[:, 2:] * turn
    across = slides + _interpolation() @ (moves - slides[ANCHORS])
    return np.asarray(mesh + np.column_stack([across, centred[:, :2] @ -turn]))


class _FlowRegion:
    """The part of the picture that holds a face, small and grey."""

    def __init__(self, shape: tuple[int, ...], crop: Crop) -> None:
        self.shape, self.crop, reach = shape, crop, MARGIN * crop.side / 3
        left, top = (max(0, int(each - reach)) for each in (crop.x, crop.y))
        # Even sides, because halving is by far OpenCV's quickest way to average.
        width = max(2, min(shape[1], int(crop.x + reach)) - left) // 2 * 2
        height = max(2, min(shape[0], int(crop.y + reach)) - top) // 2 * 2
        self._box = np.s_[top : top + height, left : left + width]
        self._size = [max(2, round(SIDE * each / 2 / reach)) for each in (width, height)]
        self.corner, self.step = (left, top), np.divide((width, height), self._size)

    def __call__(self, picture: Picture) -> Picture:
        width, height = self._size
        part: np.ndarray = picture[self._box]
        if min(part.shape[:2]) < 2:
            return np.zeros((height, width), np.uint8)
        if len(part) > 6 * height:
            part = cv2.resize(part, (2 * width, 2 * height))
        part = cv2.cvtColor(part, cv2.COLOR_RGB2GRAY)
        if len(part) > 1.7 * height:
            part = cv2.resize(part, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
        return np.asarray(cv2.resize(part, (width, height)), np.uint8)


class MeshFlow:
    """Every frame is matched to the one that the network saw, so that nothing drifts."""

    def __init__(
        self, picture: Picture, face: Landmarks, previous: "MeshFlow | None" = None
    ) -> None:
        """`previous` has just rejected this picture. Its region is reused if it still fits."""
        self._face = face
        self._latest: Picture | None = None
        self._region: _FlowRegion
        if (
            previous
            and previous._latest is not None
            and face.crop.apart(previous._region.crop) < REGION_REUSE_SHARE
        ):
            self._region, self._grey = previous._region, previous._latest
        else:
            self._region = _FlowRegion(picture.shape, face.crop)
            self._grey = self._region(picture)
        places = (face.mesh[_READ, :2] - self._region.corner) / self._region.step - 0.5
        self._anchors = places[: len(ANCHORS)].astype(np.float32)
        outlines = places[len(ANCHORS) :].reshape(*WATCHED.shape, 2)
        lowest, highest = outlines.min(axis=1), outlines.max(axis=1)
        self._centres = (lowest + highest) / 2
        self._windows = np.minimum(highest - lowest + 4, SIDE).astype(int).tolist()
        self._patches = self._watched(self._grey, self._centres)
        self._allowed = [
            most * (cv2.meanStdDev(patch)[1].item() + 2)
            for most, patch in zip(MOST_CHANGE, self._patches, strict=True)
        ]

    def __call__(self, picture: Picture) -> Landmarks | None:
        """None if the face has changed in a way that only the network can read."""
        if picture.shape != self._region.shape:
            self._latest = None
            return None
        self._latest = grey = self._region(picture)
        moved, found, _ = cv2.calcOpticalFlowPyrLK(self._grey, grey, self._anchors, None, **_FLOW)  # type: ignore[call-overload]
        moves = moved - self._anchors
        if (
            cv2.countNonZero(found) < len(found)
            or cv2.norm(moves, cv2.NORM_INF) > MAX_MOVE_SPANS * SPAN
        ):
            return None
        sums = _summary() @ moves
        if cv2.norm(sums[len(WATCHED) :], cv2.NORM_INF) > MAX_NON_AFFINE_SPANS * SPAN:
            return None
        patches = self._watched(grey, self._centres + sums[: len(WATCHED)])
        for before, now, allowed in zip(self._patches, patches, self._allowed, strict=True):
            if cv2.meanStdDev(now - before)[1].item() > allowed:
                return None
        mesh = propagate_mesh(self._face.mesh, moves * self._region.step)
        return Landmarks(mesh, self._face.presence, is_propagated=True)

    def _watched(self, grey: Picture, centres: Floats) -> list[np.ndarray]:
        return [
            cv2.getRectSubPix(grey, size, centre, patchType=cv2.CV_32F)
            for size, centre in zip(self._windows, centres.tolist(), strict=True)
        ]
