"""A surface's textures in one array, and what each triangle needs of the rasteriser."""

import cv2
import numpy as np

from receiver.renderers.scene import AlphaMode, Surface, SurfaceMaterial
from shared.arrays import Floats, Indices, Mask, Picture

WHITE, SOLID, CUT_OUT, BLENDED, UNSEEN = range(5)
"""Kinds of triangle, the cheapest to draw first."""
START, WIDTH, HEIGHT, WRAP_X, WRAP_Y = range(5)
"""The columns of `levels`."""
FIRST_LEVEL, LAST_LEVEL, TWO_SIDED = range(3)
"""The columns of `paints`."""
SMALLEST_LEVEL = 16
"""Texels. Mipmaps end when the shorter side is no longer than this."""


class TextureAtlas:
    def __init__(self, surface: Surface) -> None:
        self.triangles = np.ascontiguousarray(surface.triangles, np.uint32)
        self.paint_of = surface.paint_of.astype(np.uint32)
        self.kinds = np.empty(len(self.triangles), np.uint8)
        pictures: list[Picture] = []
        levels: list[tuple[int, ...]] = []
        paints, start = [], 0
        for number, material in enumerate(surface.paints):
            own = self.paint_of == number
            self.kinds[own] = _kinds(material, surface.uv[self.triangles[own]])
            first = len(levels)
            for picture in _levels(material):
                levels.append((start, *picture.shape[1::-1], *material.wraps))
                pictures.append(picture.reshape(-1, 4))
                start += len(pictures[-1])
            paints.append((first, len(levels) - 1, material.two_sided))
        self.colours = np.concatenate(pictures)
        self.levels, self.paints = np.array(levels, np.uint32), np.array(paints, np.uint32)
        self.cutoffs = np.array([255 * material.cutoff for material in surface.paints], np.float32)
        self.solid = np.flatnonzero(self.kinds <= SOLID)
        self.cut_out = np.flatnonzero(self.kinds == CUT_OUT)
        self.blended = np.flatnonzero(self.kinds == BLENDED)


def _levels(material: SurfaceMaterial) -> list[Picture]:
    levels = [material.texture]
    while material.mipmapped and min(levels[-1].shape[:2]) > SMALLEST_LEVEL:
        half = levels[-1].shape[1] // 2, levels[-1].shape[0] // 2
        levels.append(np.asarray(cv2.resize(levels[-1], half, interpolation=cv2.INTER_AREA)))
    return levels


def _kinds(material: SurfaceMaterial, corners: Floats) -> Indices:
    """Most of a texture with alpha is opaque or clear, and needs no test there."""
    kind = {AlphaMode.OPAQUE: SOLID, AlphaMode.MASK: CUT_OUT, AlphaMode.BLEND: BLENDED}[
        material.alpha
    ]
    kinds = np.full(len(corners), kind)
    if material.alpha is AlphaMode.OPAQUE:
        if not (material.varies or material.mipmapped):
            kinds[~_touches(corners, material.texture.min(axis=2) < 255)] = WHITE
    elif not material.varies:
        alpha = material.texture[..., 3]
        faint, full = (
            (1, 255) if material.alpha is AlphaMode.BLEND else (255 * material.cutoff,) * 2
        )
        kinds[~_touches(corners, alpha < full)] = SOLID
        kinds[~_touches(corners, alpha >= faint)] = UNSEEN
    return kinds


def _touches(corners: Floats, marked: Mask) -> Mask:
    """Whether each triangle's box may hold a marked texel."""
    size = np.array(marked.shape[::-1])
    lowest, highest = corners.min(axis=1), corners.max(axis=1)
    left, top = np.clip(lowest * size - 0.5, 0, size - 1).astype(int).T
    right, bottom = np.clip(highest * size + 1.5, 1, size).astype(int).T
    sums = cv2.integral(marked.view(np.uint8))
    within = sums[bottom, right] - sums[top, right] - sums[bottom, left] + sums[top, left]
    wraps = ((lowest < 0) | (highest > 1)).any(axis=1)
    return np.asarray(np.where(wraps, sums[-1, -1], within) > 0)
