"""Finding faces anywhere in a picture with the two BlazeFace networks."""

import math
from pathlib import Path
from threading import Lock

import numpy as np

from sender.trackers.webcam.crop import Crop
from sender.trackers.webcam.models import FAR_DETECTOR, NEAR_DETECTOR, LiteRtModel, shared
from shared.arrays import Picture

MARGIN = 1.5
"""The landmark network's crop, as a multiple of the face's size."""
MAX_FACES = 6


class FaceDetector:
    def __init__(self, model: Path, size: int, grids: list[tuple[int, int]]) -> None:
        """`grids` gives, for each layer of anchors, its cells per side and anchors per cell."""
        self._network = LiteRtModel(model.read_bytes())
        self._size, self._running = size, Lock()
        layers = []
        for cells, per_cell in grids:
            centres = (np.arange(cells) + 0.5) / cells
            grid = np.stack(np.meshgrid(centres, centres), axis=-1).reshape(-1, 2)
            layers.append(np.repeat(grid, per_cell, axis=0))
        self._anchors = np.concatenate(layers)

    @classmethod
    def near(cls, models: Path) -> "FaceDetector":
        """For faces that fill much of the picture."""
        return cls(models / NEAR_DETECTOR, 128, [(16, 2), (8, 6)])

    @classmethod
    def far(cls, models: Path) -> "FaceDetector":
        return shared(models / FAR_DETECTOR, lambda model: cls(model, 192, [(48, 1)]))

    def __call__(self, picture: Picture) -> list[Crop]:
        """A crop round each likely face, the surest first."""
        height, width = picture.shape[:2]
        whole = Crop(width / 2, height / 2, max(width, height))
        pixels = whole.cut(picture, self._size) * 2 - 1
        with self._running:
            boxes, logits = self._network(pixels)
        likely = np.flatnonzero(logits[:, 0] > 0)
        scores = 1 / (1 + np.exp(-logits[likely, 0]))
        # Each row: centre, size, right eye, left eye, then four key points that we do not need.
        rows = boxes[likely, :8].reshape(-1, 4, 2) / self._size
        rows[:, [0, 2, 3]] += self._anchors[likely, None]
        faces: list[Crop] = []
        while len(rows) and len(faces) < MAX_FACES:
            best = rows[scores.argmax()]
            same = np.linalg.norm(rows[:, 0] - best[0], axis=1) <= abs(best[1].max()) / 2
            centre, size, right, left = np.average(rows[same], axis=0, weights=scores[same])
            x, y = whole.to_picture(centre)
            angle = math.atan2(left[1] - right[1], left[0] - right[0])
            side = max(8.0, MARGIN * float(size.max()) * whole.side)
            faces.append(Crop(x, y, side, angle))
            rows, scores = rows[~same], scores[~same]
        return faces
