"""Generic teeth and tongue, drawn until a view of the person's open mouth has arrived."""

from functools import cache

import numpy as np

from shared.arrays import Floats, Picture, smoothstep
from shared.warp.mesh import PosedMesh
from shared.warp.openings import MOUTH
from shared.warp.raster import BlendBuffer

WIDTH = 0.8
"""Of the texture, in eye spans."""
HEIGHT = 0.6
"""Of the texture, in eye spans from the middle of the upper lip down."""
TEXELS_PER_SPAN = 200
TOOTH_EDGES = np.array([0.0, 0.09, 0.16, 0.215, 0.255])
"""In eye spans from the middle."""
ENAMEL, THROAT, TONGUE = np.array([[225, 208, 192], [46, 20, 22], [128, 62, 64]])
USUAL_SKIN = 170.0
"""The brightest channel of a face that is lit as these colours are."""


def teeth_in_view(posed: PosedMesh) -> float:
    """From 0 to 1: whether a view's lips are far enough apart to supply teeth."""
    return float(smoothstep(0.015, 0.035, posed.lip_gaps.max()))


def teeth_needed(posed: PosedMesh) -> float:
    """From 0 to 1: whether the lips to be drawn are far enough apart to need teeth."""
    return float(smoothstep(0.02, 0.05, posed.lip_gaps.max()))


def add_generic_teeth(buffer: BlendBuffer, posed: PosedMesh, skin: Floats, share: float) -> None:
    flat = np.zeros((len(posed.places), 2))
    flat[: len(posed.mesh)] = posed.mesh[:, :2]
    flat[MOUTH.inside] = MOUTH.fill(flat)
    upper_lip = flat[MOUTH.arcs[0]]
    # Teeth follow the lip's arch only half way.
    top = (np.interp(flat[:, 0], *upper_lip.T) + upper_lip[:, 1].max()) / 2
    across = flat[:, 0] - upper_lip[:, 0].mean() + WIDTH / 2
    weights = np.zeros((len(flat), 4))
    light = np.clip(skin.max() / USUAL_SKIN, 0.6, 1.05) * (skin / skin.max()) ** 0.25
    weights[MOUTH.inside] = share * np.append(light, 1)
    texels = np.column_stack([across, top - flat[:, 1]]) * TEXELS_PER_SPAN
    buffer.add(_texture(), texels, weights, cut_out=False)


@cache
def _texture() -> Picture:
    shape = round(HEIGHT * TEXELS_PER_SPAN), round(WIDTH * TEXELS_PER_SPAN)
    down, across = np.indices(shape, float) / TEXELS_PER_SPAN
    aside = np.abs(across - WIDTH / 2)
    seam = smoothstep(0.012, 0.0, np.abs(aside[..., None] - TOOTH_EDGES).min(axis=2))
    teeth = smoothstep(0.008, -0.008, down - 0.062 + 0.008 * seam + 0.25 * aside**2)
    shade = smoothstep(0.36, 0.08, aside) * (1 - 0.15 * seam) * smoothstep(-0.05, 0.03, down)
    tongue = smoothstep(0.12, 0.26, down) * smoothstep(0.24, 0.08, aside)
    colours = THROAT + (TONGUE - THROAT) * tongue[..., None]
    colours += (ENAMEL - colours) * (teeth * shade)[..., None]
    return np.dstack([colours, np.full(down.shape, 255)]).astype(np.uint8)
