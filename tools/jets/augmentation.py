"""Random augmentation of training pictures: infrared eyes, teeth, beards, glasses, occluders."""

from collections.abc import Sequence

import cv2
import numpy as np

from sender.trackers.features.model import ROW
from shared.arrays import Complexes, Floats, Indices, Mask, smoothstep
from shared.face import FaceState
from shared.mesh import LIDS, LIPS_INSIDE, LIPS_OUTSIDE

SIZE = (224, 224)
SPAN = 80.0
"""The eye span, in pixels."""
CHEEKS = np.s_[70:120, 90:134]
_ROWS, _COLUMNS = np.indices(SIZE, np.float32) + 0.5


def smooth_noise(rng: np.random.Generator, cells: int | np.integer) -> Floats:
    coarse = rng.standard_normal((cells, cells), np.float32)
    return np.asarray(cv2.resize(coarse, SIZE, interpolation=cv2.INTER_CUBIC), np.float32)


class Augmenter:
    def __init__(
        self, grey: Floats, face: FaceState, points: Complexes, rng: np.random.Generator
    ) -> None:
        """Draws on `grey`, in place."""
        assert face.mesh is not None
        self._grey, self._face, self._points, self._rng = grey, face, points, rng
        self._mesh = face.pose.project(face.mesh)
        self._skin = float(np.median(grey[CHEEKS]))
        self._irises = points[[ROW["iris_right"], ROW["iris_left"]]]

    def apply(self) -> Mask:
        """Returns a mask of the points that are occluded."""
        parts = self._eyes, self._lips, self._teeth, self._beard, self._glasses, self._glare
        for part, share in zip(parts, (0.75, 0.4, 0.45, 0.2, 0.3, 0.25), strict=True):
            if self._rng.random() < share:
                part()
        blocked = self._occluder() if self._rng.random() < 0.12 else np.zeros(SIZE)
        x, y = np.clip([self._points.real, self._points.imag], 0, SIZE[0] - 1).astype(int)
        return np.asarray(blocked[y, x] > 0.5)

    def _eyes(self) -> None:
        rng, opened = self._rng, np.array([self._face.closure_right, self._face.closure_left])
        opening = sum(self._between(lids) for lids in LIDS[opened < 0.8])
        pupil = rng.uniform(0.015, 0.04)
        inside = rng.uniform(1, 1.8) if rng.random() < 0.25 else rng.uniform(0, 0.3)
        for radius, level in ((0.064, rng.uniform(0.35, 0.9)), (pupil, inside)):
            discs = sum(_oval(at, (radius, radius)) for at in self._irises)
            self._cover(discs * opening, level * self._skin)

    def _lips(self) -> None:
        """Pale, as infrared shows them, or painted."""
        lips = self._between(LIPS_OUTSIDE) * (1 - self._between(LIPS_INSIDE))
        usual = float((self._grey * lips).sum() / (lips.sum() + 1e-3)) + 1
        wanted = self._skin * self._rng.uniform(0.65, 1.05)
        self._cover(_blurred(lips, 0.8), self._grey * wanted / usual)

    def _teeth(self) -> None:
        rng, (upper, lower) = self._rng, self._mesh[LIPS_INSIDE]
        gap = lower[5, 1] - upper[5, 1]
        aside = (_COLUMNS - upper[5, 0]) / SPAN
        inside = self._skin * rng.uniform(0.1, 0.5) * np.exp(0.15 * smooth_noise(rng, 30))
        enamel = self._skin * rng.uniform(0.6, 1.4) * (1 - rng.uniform(0, 7) * aside**2)
        enamel *= 1 - 0.2 * smoothstep(0.7, 1.0, np.cos(aside * rng.uniform(70, 110)))
        arch = _ROWS + SPAN * rng.uniform(-0.3, 0.6) * aside**2
        top = upper[5, 1] + min(rng.uniform(-0.03, 0.12) * SPAN, gap * rng.uniform(0.4, 1))
        bottom = max(lower[5, 1] - rng.uniform(-0.06, 0.1) * SPAN, top + rng.uniform(0.7, 2))
        inside += (enamel - inside) * np.clip(top - arch + 0.5, 0, 1)
        inside += (enamel * rng.uniform(0.6, 1) - inside) * np.clip(arch - bottom + 0.5, 0, 1)
        opening = self._between(LIPS_INSIDE)
        shadow = 1 - rng.uniform(0, 0.9) * (1 - _blurred(opening, 1.0))
        self._cover(opening * min(1.0, max(gap, 0) / 2), inside * shadow)

    def _beard(self) -> None:
        rng, lips = self._rng, self._between(LIPS_OUTSIDE)
        if rng.random() < 0.5:
            centre = self._points[ROW["lip_inside_upper"]] + 1j * SPAN * rng.uniform(0, 0.35)
            beard = _oval(centre, (rng.uniform(0.3, 0.6), rng.uniform(0.2, 0.55)))
        else:
            thickness = int(rng.integers(4, 14))
            beard = np.zeros(SIZE, np.float32)
            arc = self._mesh[LIPS_OUTSIDE[0]] - (0, 0.4 * thickness)
            cv2.polylines(beard, [np.rint(arc).astype(np.int32)], False, 1, thickness)
        beard = _blurred(_blurred(beard, 2) * (1 - lips), 0.8)
        self._cover(beard * rng.uniform(0.2, 0.75), 0.15 * self._skin * smooth_noise(rng, 90) ** 2)

    def _glasses(self) -> None:
        rng, irises = self._rng, self._irises
        radii = rng.uniform(0.24, 0.31), rng.uniform(0.14, 0.27)
        shift = (self._points[ROW["nose_bridge"]] - irises.mean()) * rng.uniform(0.5, 1.3)
        lenses = irises + shift + 1j * SPAN * rng.uniform(0.04, 0.14)
        rims = _oval(lenses.mean() - 0.08j * SPAN, (0.09, 0.01))
        rims += sum(_oval(at, radii, edge=int(rng.integers(1, 4))) for at in lenses)
        level = self._skin * rng.choice([0.1, 0.4, 1.4])
        self._cover(np.minimum(rims, 1) * rng.uniform(0.4, 1), level)

    def _glare(self) -> None:
        rng = self._rng
        for _ in range(rng.integers(1, 6)):
            at = rng.choice(self._irises) + SPAN * complex(*rng.normal(0, 0.12, 2))
            radii, edge = rng.uniform(0.015, 0.07, 2).tolist(), int(rng.choice([-1, 1]))
            self._cover(_oval(at, radii, edge=edge), 2 * self._skin)

    def _occluder(self) -> Floats:
        rng = self._rng
        at = rng.choice(self._points) + SPAN * complex(*rng.normal(0, 0.3, 2))
        blocked = _oval(at, rng.uniform(0.1, (0.9, 0.5)).tolist(), rng.uniform(0, 180))
        texture = np.exp(rng.uniform(0.03, 0.3) * smooth_noise(rng, rng.integers(6, 40)))
        self._cover(blocked, self._skin * rng.uniform(0.2, 1.4) * texture)
        return blocked

    def _cover(self, mask: Floats | int, level: Floats | float) -> None:
        self._grey += (level - self._grey) * mask

    def _between(self, arcs: Indices) -> Floats:
        outline = self._mesh[np.append(arcs[0], arcs[1][::-1])] - 0.5
        mask = np.zeros(SIZE, np.uint8)
        cv2.fillPoly(mask, [np.rint(16 * outline).astype(np.int32)], 255, cv2.LINE_AA, 4)
        return (mask / np.float32(255)) ** 2  # OpenCV's soft edge lies outside the outline


def _blurred(mask: Floats, size: float) -> Floats:
    return np.asarray(cv2.GaussianBlur(mask, (0, 0), size), np.float32)


def _oval(centre: complex, radii: Sequence[float], angle: float = 0, edge: int = -1) -> Floats:
    mask = np.zeros(SIZE, np.uint8)
    middle = round(16 * centre.real - 8), round(16 * centre.imag - 8)
    axes = round(16 * SPAN * radii[0]), round(16 * SPAN * radii[1])
    cv2.ellipse(mask, middle, axes, angle, 0, 360, 255, edge, cv2.LINE_AA, 4)
    return mask / np.float32(255)
