"""Eye descriptors for linear regression: pooled oriented gradients and darkness by rank."""

import cv2
import numpy as np

from sender.trackers.features.exposure import Exposure, SamplingWindow
from shared.arrays import Complexes, Floats
from shared.points import EYE_CORNERS

WIDTH = 36
"""Of a patch, in pixels."""
HEIGHT = 24
CELL = 3
"""Side of a pooling cell, in pixels."""
SPAN = 72.0
"""Pixels of a patch to the span between the outer corners."""
DIRECTIONS = np.exp(2j * np.pi * np.arange(8) / 8).astype(np.complex64)
DARK_QUANTILES = np.array([0.05, 0.15, 0.35, 0.7])
"""Quantiles of a patch's levels. By rank, an iris is dark on any skin and in any light."""
_CELLS = WIDTH // CELL, HEIGHT // CELL


def eye_windows(points: Complexes, span: float) -> list[SamplingWindow]:
    """The right eye's and the left's. `span` is the face's scale in pixels."""
    corners = points[EYE_CORNERS].reshape(2, 2).mean(axis=1).tolist()
    along = corners[1] - corners[0]
    step = along / max(abs(along), 1e-6) * span / SPAN
    return [SamplingWindow.round(middle, step, (WIDTH, HEIGHT)) for middle in corners]


def describe(exposure: Exposure, windows: list[SamplingWindow]) -> Floats:
    """A row for each eye. The left one is mirrored, so that one template serves both."""
    right, left = (exposure.cut(window) for window in windows)
    return np.array([_described(right), _described(left[:, ::-1])])


def _described(patch: Floats) -> Floats:
    levels = cv2.GaussianBlur(np.sqrt(patch + 4), (3, 3), 0.7)
    across, down = (cv2.Sobel(levels, -1, *axis, ksize=1)[..., None] for axis in ((1, 0), (0, 1)))
    strength = np.hypot(across, down)
    edges = np.maximum(across * DIRECTIONS.real + down * DIRECTIONS.imag - 0.7 * strength, 0)
    edges /= strength.mean() + 0.02
    ranked = np.sort(levels, axis=None)
    spread = ranked[-len(ranked) // 10] - ranked[0] + 0.1
    darks = (ranked[(DARK_QUANTILES * len(ranked)).astype(int)] - levels[..., None]) / (
        0.15 * spread
    )
    maps = edges[..., :4], edges[..., 4:], np.clip(darks + 0.5, 0, 1)
    pooled = [
        cv2.resize(cv2.blur(each, (3, 3)), _CELLS, interpolation=cv2.INTER_AREA).ravel()
        for each in maps
    ]
    return np.concatenate([np.sqrt(np.abs(pooled)).ravel(), [1]], dtype=np.float32)
