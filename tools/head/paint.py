"""The head's one texture: brows, an eye and hair strands, each in a tile of its own."""

import cv2
import numpy as np

from shared.arrays import Floats, Picture, smoothstep

TILE = 256
"""Pixels a side."""
BLANK = (0.002, 0.004)
"""A white texel, for parts that have only their tint."""
BROW_TILE, EYE_TILE, HAIR_TILE = (0, 0), (1, 0), (0, 1)

# The brow tile shows one half of the face from the front, in decimetres; the other mirrors it.
BROW_X = (0.0, 0.68)
BROW_Y = (7.72, 7.30)
BROW_LINE = np.array(
    [[0.115, 7.500], [0.20, 7.522], [0.32, 7.538], [0.42, 7.534], [0.50, 7.508], [0.565, 7.470]]
)
BROW_HALF_WIDTHS = [0.026, 0.034, 0.034, 0.030, 0.021, 0.006]
IRIS_RADIUS = 0.45
"""As a share of the eyeball's."""


def in_tile(tile: tuple[int, int], across: Floats, down: Floats) -> Floats:
    """Texture coordinates for places from 0 to 1 in a tile, kept off its neighbours."""
    places = np.clip(np.stack([across, down], axis=-1), 1 / TILE, 1 - 1 / TILE)
    uv: Floats = (places.reshape(-1, 2) + tile) / 2
    return uv


def brow_uv(x: Floats, y: Floats) -> Floats:
    return in_tile(BROW_TILE, np.abs(x) / BROW_X[1], (y - BROW_Y[0]) / (BROW_Y[1] - BROW_Y[0]))


def brow_height(x: Floats) -> Floats:
    return np.asarray(np.polyval(np.polyfit(BROW_LINE[:, 0], BROW_LINE[:, 1], 4), np.abs(x)), float)


def texture() -> Picture:
    random = np.random.default_rng(7)
    rows = [_brow(random), _eye(random)], [_strands(random), np.ones((TILE, TILE, 3))]
    atlas = np.vstack([np.hstack(row) for row in rows])
    return np.asarray(np.clip(atlas, 0, 1) * 255 + 0.5, np.uint8)


def _brow(random: np.random.Generator) -> Floats:
    fine = 8 * TILE
    hairs = np.zeros((fine, fine), np.uint8)
    for _ in range(620):
        x, edge = random.uniform(BROW_LINE[0, 0], BROW_LINE[-1, 0] - 0.02), random.uniform(-1, 1)
        width = np.interp(x, BROW_LINE[:, 0], BROW_HALF_WIDTHS)
        root = np.array([x, brow_height(np.array(x)) + (0.85 * edge - 0.15) * width])
        # Hairs stand up by the nose, then lie along the brow and lean toward its middle.
        angle = (
            np.interp(x, [0.1, 0.17, 0.3, 0.43, 0.58], [1.2, 0.6, 0.25, -0.15, -0.6]) - 0.3 * edge
        )
        tip = root + random.uniform(0.02, 0.04) * np.array([np.cos(angle), np.sin(angle)])
        ends = (np.array([root, tip]) - (0, BROW_Y[0])) / (BROW_X[1], BROW_Y[1] - BROW_Y[0]) * fine
        cv2.polylines(hairs, [ends.astype(np.int32)], False, 255, 6, cv2.LINE_AA)
    strokes = cv2.resize(hairs, (TILE, TILE), interpolation=cv2.INTER_AREA) / 255
    cover = 0.3 * cv2.GaussianBlur(strokes, (0, 0), 0.7) + 0.85 * cv2.GaussianBlur(
        strokes, (0, 0), 2.2
    )
    return np.asarray(1 - np.minimum(cover, 1)[..., None] * (1 - np.array([0.36, 0.32, 0.30])))


def _eye(random: np.random.Generator) -> Floats:
    x, y = np.meshgrid(*[np.linspace(-1, 1, TILE)] * 2)
    radius, angle = np.hypot(x, y) / IRIS_RADIUS, np.arctan2(y, x)
    fibres = np.interp(angle, np.linspace(-np.pi, np.pi, 70), random.uniform(0.85, 1.15, 70))
    # Light from above pools in the lower half of an iris.
    glow = smoothstep(1.0, 0.45, radius) * (0.75 + 0.35 * np.sin(angle)) * fibres
    colour = (0.17, 0.11, 0.07) + glow[..., None] * np.array([0.33, 0.22, 0.10])
    for other, share in (
        ((0.03, 0.025, 0.025), smoothstep(0.50, 0.40, radius)),
        ((0.98, 0.97, 0.96), smoothstep(0.95, 1.08, radius)),
        ((0.95, 0.82, 0.80), smoothstep(1.5, 2.5, radius)),
    ):
        colour = colour + (other - colour) * share[..., None]
    return np.asarray(colour)


def _strands(random: np.random.Generator) -> Floats:
    def streaks(across: int, down: int) -> Floats:
        coarse = random.normal(size=(down, across))
        return np.asarray(cv2.resize(coarse, (TILE, TILE), interpolation=cv2.INTER_CUBIC), float)

    grey = 0.80 + 0.065 * streaks(64, 4) + 0.05 * streaks(20, 3)
    return np.repeat(grey[..., None], 3, axis=2)
