"""The regions of a face that select views independently, and the features that they match on.

This is the decoupled form of the view-based model of Darrell, Essa and Pentland: a few views for
each region cover all combinations of them.
"""

from enum import IntEnum
from functools import cache, lru_cache

import numpy as np

from shared.arrays import Floats, smoothstep
from shared.face import FaceState
from shared.mesh import BROW_ARCS, IRIS_RINGS, LIDS, LIPS_INSIDE, LIPS_OUTSIDE, OVAL, VERTEX_COUNT
from shared.mesh_basis import mesh_basis
from shared.warp.mesh import RINGS
from shared.warp.openings import OPENINGS


class BlendRegion(IntEnum):
    HEAD = 0
    """The skin outside the other regions."""
    BROWS = 1
    RIGHT_EYE = 2
    LEFT_EYE = 3
    MOUTH = 4


class ViewPart(IntEnum):
    """What a view shows. The values are stored."""

    HEAD = 0
    EYES = 1
    MOUTH = 2


SHOWN_BY = {
    ViewPart.HEAD: list(BlendRegion),
    ViewPart.EYES: [BlendRegion.BROWS, BlendRegion.RIGHT_EYE, BlendRegion.LEFT_EYE],
    ViewPart.MOUTH: [BlendRegion.MOUTH],
}


@cache
def region_shares() -> Floats:
    """Regions × vertices: blend masks. Hair is in none, so it always comes from the portrait."""
    x, y, _ = mesh_basis().mean.T

    def oval(centre: tuple[float, float], radii: tuple[float, float], solid: float) -> Floats:
        return smoothstep(
            1, solid, np.hypot((x - centre[0]) / radii[0], (y - centre[1]) / radii[1])
        )

    shares = np.zeros((len(BlendRegion), RINGS.max() + 1))
    face = shares[:, :VERTEX_COUNT]
    face[BlendRegion.RIGHT_EYE] = oval((-0.35, -0.01), (0.33, 0.22), 0.55)
    face[BlendRegion.LEFT_EYE] = oval((0.35, -0.01), (0.33, 0.22), 0.55)
    face[BlendRegion.BROWS] = oval((0, 0.15), (0.85, 0.46), 0.72) * (1 - face.sum(axis=0))
    face[BlendRegion.MOUTH] = oval((0, -0.7), (0.72, 0.58), 0.62) * (1 - face.sum(axis=0))
    face[BlendRegion.HEAD] = 1 - face.sum(axis=0)
    face *= smoothstep(0.62, 0.42, y)  # the tracker only guesses where the hair begins
    shares[:, OVAL] = 0
    for opening, region in zip(
        OPENINGS, (BlendRegion.MOUTH, BlendRegion.RIGHT_EYE, BlendRegion.LEFT_EYE), strict=True
    ):
        shares[region, opening.inside] = 1
    return shares


@lru_cache(maxsize=2)
def keys_of(face: FaceState) -> list[Floats]:
    """Each region's feature vector, scaled so that a plain change of look is a distance of 1."""
    assert face.mesh is not None
    flat, pose = face.mesh[:, :2], face.pose
    turn = np.array([pose.yaw, pose.pitch, 0.4 * pose.roll])

    def shape(vertices: np.ndarray, step: float) -> Floats:
        return np.asarray(flat[vertices].ravel() / (step * np.sqrt(vertices.size)))

    def gaps(arcs: np.ndarray, step: float) -> Floats:
        upper, lower = flat[arcs[:, 2:-2], 1]
        # The first sliver of an opening changes its look the most.
        return np.asarray(
            np.sqrt(np.maximum(upper - lower, 0) + 0.01) / (step * np.sqrt(len(upper)))
        )

    def eye(side: int, closure: float) -> list[Floats]:
        iris = flat[IRIS_RINGS[side, 0]] - flat[LIDS[side, 0, [0, -1]]].mean(axis=0)
        lids = [shape(LIDS[side], 0.03), gaps(LIDS[side], 0.035), np.array([closure / 0.4])]
        return [*lids, iris / 0.025 * (1 - closure), shape(BROW_ARCS[side], 0.08), turn / 16]

    parts = [
        [turn / 7, shape(LIPS_OUTSIDE, 0.15)],
        [shape(BROW_ARCS, 0.022), shape(LIDS[:, 1], 0.03), turn / 12],
        eye(0, face.closure_right),
        eye(1, face.closure_left),
        [shape(LIPS_OUTSIDE, 0.035), shape(LIPS_INSIDE, 0.04), gaps(LIPS_INSIDE, 0.06), turn / 16],
    ]
    return [np.concatenate(each) for each in parts]
