"""Random augmentation for visible light: darker skin, lashes, facial hair, fringes, shadows."""

import cv2
import numpy as np

from sender.trackers.features.model import ROW
from shared.arrays import Floats, Mask, smoothstep
from shared.mesh import LIDS, LIPS_OUTSIDE, OVAL
from tools.jets.augmentation import SIZE, SPAN, Augmenter, smooth_noise

_ROWS, _COLUMNS = np.indices(SIZE, np.float32) + 0.5


class DaylightAugmenter(Augmenter):
    """Unlike the infrared augmenter, it does not repaint the irises and pupils."""

    def apply(self) -> Mask:
        parts = [
            (self._darker_skin, 0.3),
            (self._lashes, 0.5),
            (self._lips, 0.3),
            (self._teeth, 0.45),
            (self._beard, 0.1),
            (self._whiskers, 0.25),
            (self._fringe, 0.15),
            (self._shadows, 0.5),
            (self._glasses, 0.25),
        ]
        for part, share in parts:
            if self._rng.random() < share:
                part()
        blocked = self._occluder() if self._rng.random() < 0.1 else np.zeros(SIZE)
        x, y = np.clip([self._points.real, self._points.imag], 0, SIZE[0] - 1).astype(int)
        return np.asarray(blocked[y, x] > 0.5)

    def _darker_skin(self) -> None:
        """On dark skin the eyes are not dark spots: their whites are the brightest thing there."""
        eyes = _soft(self._between(LIDS[0]) + self._between(LIDS[1]), 0.7)
        darkening = max(self._rng.uniform(0.35, 0.8), min(1.0, 45 / self._skin))
        self._grey *= darkening + (1 - darkening) * eyes
        self._skin *= darkening

    def _lashes(self) -> None:
        """A lid that comes down brings a dark edge, which a stretched portrait lacks."""
        lines = sum(_stroke(self._mesh[lid], self._rng.integers(1, 4)) for lid in LIDS[:, 0])
        self._cover(np.asarray(lines) * self._rng.uniform(0.3, 0.9), 0.15 * self._skin)

    def _whiskers(self) -> None:
        """A dense moustache, which may droop past the corners and join a beard."""
        rng, width = self._rng, self._rng.integers(5, 14)
        arc = self._mesh[LIPS_OUTSIDE[0]] - (0, 0.45 * width)
        arc[:, 0] += (arc[:, 0] - arc[5, 0]) * rng.uniform(0, 0.3)
        droop = np.array([0, rng.uniform(0, 0.4) * SPAN])
        hair = _stroke(np.vstack([arc[0] + droop, arc, arc[-1] + droop]), width)
        if rng.random() < 0.6:
            reach = int(rng.integers(2, 10))
            hair += _stroke(self._mesh[OVAL[18 - reach : 19 + reach]], rng.integers(12, 40))
        hair = _soft(np.minimum(hair, 1), 1.5) * (1 - _soft(self._between(LIPS_OUTSIDE), 0.8))
        level = (
            self._skin * rng.choice([0.15, 0.25, 0.4, 1.2]) * np.exp(0.3 * smooth_noise(rng, 90))
        )
        self._cover(hair * rng.uniform(0.5, 0.95), level)

    def _fringe(self) -> None:
        rng, middle = self._rng, self._points[ROW["nose_bridge"]]
        across = (_COLUMNS - middle.real) / SPAN
        edge = rng.uniform(0.15, 0.5) + rng.normal(0, 0.15) * across - 0.25 * across**4
        above = (middle.imag - _ROWS) / SPAN - edge + 0.04 * smooth_noise(rng, 40)[0]
        self._cover(smoothstep(-0.04, 0.04, above), self._skin * rng.uniform(0.1, 0.5))

    def _shadows(self) -> None:
        """The portraits were lit from the front. A room is lit from above, or from one side."""
        rng, nose = self._rng, self._points[ROW["nose_tip"]]
        aside = np.tanh((_COLUMNS - nose.real) / SPAN / rng.uniform(0.1, 0.8))
        shade = rng.normal(0, 0.2) * aside
        for name in ("iris_right", "iris_left", "nose_base"):
            at = self._points[ROW[name]]
            apart = ((_COLUMNS - at.real) / 1.6) ** 2 + (_ROWS - at.imag) ** 2
            shade -= rng.uniform(0, 0.5) * np.exp(-apart / (0.13 * SPAN) ** 2)
        self._grey *= np.exp(shade)


def _stroke(line: Floats, width: int | np.integer) -> Floats:
    mask, corners = np.zeros(SIZE, np.uint8), np.rint(16 * (line - 0.5)).astype(np.int32)
    cv2.polylines(mask, [corners], False, 255, int(width), cv2.LINE_AA, 4)
    return mask / np.float32(255)


def _soft(mask: Floats, size: float) -> Floats:
    return np.asarray(cv2.GaussianBlur(mask, (0, 0), size), np.float32)
