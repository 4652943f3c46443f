"""The attention face mesh: 478 points, with lips, lids and irises refined.

The model has three custom operators that stock LiteRT lacks. It is cut in two around them when it
loads, and their work (boxing the lips and eyes, and resampling features there) is done here.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from threading import Lock

import cv2
import numpy as np

from sender.trackers.webcam.crop import Crop, rotation_2d, upright_box
from sender.trackers.webcam.detector import MARGIN
from sender.trackers.webcam.models import LANDMARKS, LiteRtModel, shared
from sender.trackers.webcam.subgraph import LiteRtGraph
from shared.arrays import Floats, Indices, Picture

SIZE = 192
"""Side of the network's input, in pixels."""
FEATURE_STRIDE = 4
"""Input pixels to a cell of the feature map."""
PATCH = 16
"""Side of a lip or eye patch, in cells."""
LID_RIM = 16
"""An eye's points begin with this many round its opening."""

# Tensor and operator numbers of the one model file whose digest models.py pins.
PICTURE, MESH, FACE_FLAG, FEATURES = 0, 719, 710, 35
BOX_OPERATORS = (192, 193, 194)
PATCHES = (199, 200, 201)
LIPS, RIGHT_EYE, LEFT_EYE, RIGHT_IRIS, LEFT_IRIS = 697, 700, 704, 703, 707

OUTER_EYE_CORNERS = (33, 263)


@dataclass(frozen=True)
class Landmarks:
    mesh: Floats
    """478 × 3 pixels; z grows toward the camera."""
    presence: float
    """The network's log odds that the crop shows a face."""
    is_propagated: bool = False
    """Whether optical flow propagated it from an earlier frame, with the eyes unchanged."""

    @cached_property
    def crop(self) -> Crop:
        """Where to look in the next frame."""
        centre, size, angle = upright_box(self.mesh[:, :2], *OUTER_EYE_CORNERS)
        x, y = centre.tolist()
        return Crop(x, y, max(8.0, MARGIN * max(size.tolist())), angle)


@dataclass(frozen=True)
class _AttentionRegion:
    """The lips or an eye, as the model's own options describe it."""

    points: Indices
    start: int
    end: int
    margin: Floats

    def frame(self, mesh: Floats) -> list[tuple[float, float]]:
        """The affine map, 3 × 2, from pixels of the patch to pixels of the crop."""
        centre, size, angle = upright_box(mesh[self.points, :2], self.start, self.end)
        (x, y), (wide, high) = centre.tolist(), (self.margin * size).tolist()
        cos, sin, pixels = math.cos(angle), math.sin(angle), PATCH * FEATURE_STRIDE
        return [
            (cos * wide / pixels, sin * wide / pixels),
            (-sin * high / pixels, cos * high / pixels),
            (x - (cos * wide - sin * high) / 2, y - (sin * wide + cos * high) / 2),
        ]


class LandmarkNetwork:
    def __init__(self, models: Path) -> None:
        graph = LiteRtGraph((models / LANDMARKS).read_bytes())
        self._parts, self._running = [], Lock()
        for number in BOX_OPERATORS:
            options = graph.custom_options(number)
            points = options["subset_idxs"]
            start, end = (
                points.index(options[f"{side}_rotation_idx"]) for side in ("left", "right")
            )
            margin = np.array([options["scale_x"], options["scale_y"]])
            self._parts.append(_AttentionRegion(np.array(points), start, end, margin))
        self._coarse = LiteRtModel(graph.section([PICTURE], [MESH, FACE_FLAG, FEATURES]))
        refined = [LIPS, RIGHT_EYE, LEFT_EYE, RIGHT_IRIS, LEFT_IRIS]
        self._fine = LiteRtModel(graph.section(list(PATCHES), refined))
        # Each cell's centre and 1 in pixels of the patch, scaled to land on the feature grid.
        centres = np.arange(PATCH) + 0.5
        cells = np.meshgrid(centres, centres, [1 / FEATURE_STRIDE])
        self._cells = np.stack(cells, axis=-1).reshape(-1, 3)

    @classmethod
    def of(cls, models: Path) -> "LandmarkNetwork":
        return shared(models / LANDMARKS, lambda _: cls(models))

    def __call__(self, picture: Picture, crop: Crop) -> Landmarks:
        with self._running:
            return self._read(picture, crop)

    def _read(self, picture: Picture, crop: Crop) -> Landmarks:
        coarse, flag, features = self._coarse.run_on_pixels(crop.pixels(picture, SIZE))
        mesh = np.zeros((478, 3))
        mesh[:468] = coarse.reshape(468, 3)
        frames = np.array([part.frame(mesh) for part in self._parts])
        # Features lie at their cells' centres too. Half a cell off would lift the lips by 2%.
        patches = _sample(features, (self._cells @ frames).reshape(-1, 2) - 0.5)
        lips, right, left, right_iris, left_iris = self._fine(*patches.reshape(3, PATCH, PATCH, -1))

        def placed(points: Floats, part: int) -> Floats:
            return np.asarray(points @ frames[part, :2] + frames[part, 2])

        for part, points in enumerate((lips, right, left)):
            mesh[self._parts[part].points, :2] = placed(points, part)
        for part, points, rows in ((1, right_iris, np.s_[468:473]), (2, left_iris, np.s_[473:])):
            mesh[rows, :2] = placed(points, part)
            mesh[rows, 2] = mesh[self._parts[part].points[:LID_RIM], 2].sum() / LID_RIM
        to_picture = np.diag([0, 0, -crop.side / SIZE])
        to_picture[:2, :2] = rotation_2d(-crop.angle) * (crop.side / SIZE)
        return Landmarks(mesh @ to_picture + (*crop.to_picture(np.zeros(2)), 0), flag.item())


def _sample(features: Floats, places: Floats) -> Floats:
    """Bilinear samples at (x, y) places; zero outside the grid, as the custom operator gives."""
    samples = cv2.remap(features, places[None].astype(np.float32), None, cv2.INTER_LINEAR)[0]
    if places.min() < 0 or places.max() > len(features) - 1:
        samples[((places < 0) | (places > len(features) - 1)).any(axis=1)] = 0
    return np.asarray(samples)
