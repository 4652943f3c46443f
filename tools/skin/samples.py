"""Grey training pictures in visible light: many faces, looks and cameras out of few portraits."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import cv2
import numpy as np

from shared.arrays import Floats, Mask, Picture, as_complex
from shared.mesh import LIDS
from shared.pose import Pose
from tools.jets.guises import CHEEKS, SIZE, SPAN, Guise, clouds
from tools.jets.samples import Sample, shape_of
from tools.jets.sitters import Sitter, any_look


class DaylightGuise(Guise):
    """Eyes and lips keep their own look."""

    def put_on(self) -> Mask:
        parts = self._lashes, self._teeth, self._beard, self._glasses
        for part, share in zip(parts, (0.5, 0.45, 0.2, 0.25), strict=True):
            if self._chance.random() < share:
                part()
        return np.zeros(len(self._points), bool)

    def _lashes(self) -> None:
        """A lid that comes down brings a dark fringe, which a stretched portrait lacks."""
        fringe = np.zeros(SIZE, np.uint8)
        lids = np.rint(16 * (self._mesh[LIDS[:, 0]] - 0.5)).astype(np.int32)
        cv2.polylines(
            fringe, list(lids), False, 255, int(self._chance.integers(1, 4)), cv2.LINE_AA, 4
        )
        self._cover(fringe / 255 * self._chance.uniform(0.3, 0.9), 0.15 * self._skin)


def samples(sitters: Sequence[Sitter], count: int, chance: np.random.Generator) -> Iterator[Sample]:
    """`sitters` are each person at rest, and then grinning."""
    for _ in range(count):
        grinning = chance.random() < 0.3
        one, other = (sitters[2 * n + grinning] for n in chance.choice(len(sitters) // 2, 2))
        look = any_look(chance, grinning=grinning)
        if chance.random() < 0.25:
            look = replace(look, closure=np.full(2, min(1.0, chance.uniform(0.3, 1.4))))
        yaw, pitch, roll = np.clip(chance.normal(0, (14, 11, 5)), -35, 35)
        face = one.acting(look, Pose(yaw, pitch, roll, 112, 76, SPAN), SIZE)
        assert one.face.mesh is not None
        assert other.face.mesh is not None
        face = one.reshaped(face, (other.face.mesh - one.face.mesh) * chance.uniform(-0.4, 0.8))
        backdrop = chance.uniform(0, 200) * np.exp(0.5 * clouds(chance, chance.integers(2, 14)))
        colours = one.draw(face, np.dstack([np.clip(backdrop, 0, 255).astype(np.uint8)] * 3))
        grey = colours @ chance.dirichlet((3, 6, 1)).astype(np.float32)
        assert face.mesh is not None
        shape = shape_of(face.mesh)
        points = as_complex(face.pose.project(shape))
        hidden = DaylightGuise(grey, face, points, chance).put_on()
        yield Sample(_photographed(grey, chance), points, shape, hidden)


def _photographed(grey: Floats, chance: np.random.Generator) -> Picture:
    light = chance.uniform(0, 0.3) * clouds(chance, 4) + chance.uniform(0, 0.1) * clouds(chance, 14)
    grey = (np.maximum(grey, 0) / 255) ** np.exp(chance.normal(0, 0.3)) * np.exp(light)
    grey = grey * chance.uniform(35, 190) / np.median(grey[CHEEKS])
    grey = cv2.GaussianBlur(grey.astype(np.float32), (0, 0), 0.3 + chance.exponential(0.5))
    noise = chance.uniform(0, 3) * chance.standard_normal(SIZE, np.float32)
    return np.asarray(np.clip(grey + noise, 0, 255), np.uint8)
