"""The fixed layout of the live picture's texture, in which the head's motion is taken out.

The face lies at full scale, frontal, with its eyes and mouth open. Hair and shoulders are squeezed
round it. The layout is the same for everyone, and is part of the wire protocol and of takes.
"""

import math
from functools import cache

import numpy as np

from shared.arrays import Floats, smoothstep, unit
from shared.face import FaceState
from shared.mesh import LIDS, LIPS_INSIDE, OVAL
from shared.mesh_basis import mesh_basis
from shared.pose import FLIP_Y, Pose
from shared.warp.mesh import FACE_CENTRE, RINGS, PosedMesh, WarpMesh, shoulders_of
from shared.warp.openings import EYES, MOUTH, eye_texels, mouth_texels

SIDE = 3.6
"""Of the square texture, in eye spans."""
EYES_AT = np.array([1.8, 1.3])
"""The point between the eyes, in eye spans from the texture's corner."""
RING_OFFSETS = np.array([0.06, 0.14, 0.24, 0.34, 0.44, 0.56, 0.7, 0.9, 1.3, 2.2])
"""How far each ring of the warp mesh lies beyond the face's oval in the texture, in eye spans."""
JAW_DROP = 0.14
LID_RISE = 0.02
"""From the mean face, both in eye spans."""
SIDE_DEPTH, UNROLLING = -0.2, 0.4
"""Behind this depth, the face is laid out wider by this share of its further depth."""
SKULL_REACH = 0.22
"""Eye spans from the oval to the outline of a head with short hair."""
SHOULDER_SECONDS = 2.0
"""Time constant at which the shoulders catch up with the neck."""
SHOULDER_SHARE = 0.5
"""The share of the neck's movement that the shoulders make at once."""
SHOULDER_LAG = 0.3
"""The furthest that they stay behind, in eye spans."""


@cache
def generic_warp_mesh() -> WarpMesh:
    mean = mesh_basis().mean
    outline = (mean[OVAL, :2] + SKULL_REACH * _outward()) * FLIP_Y
    return WarpMesh(FaceState(0.0, True, mesh=mean), outline, glasses=False)


@cache
def laid_out() -> PosedMesh:
    """The warp mesh as it lies in the texture, in eye spans."""
    face = FaceState(0.0, True, pose=Pose(x=EYES_AT[0], y=EYES_AT[1]), mesh=_open_face())
    posed = generic_warp_mesh().deform(face)
    _unroll(posed)
    offsets = RING_OFFSETS[:, None, None] * _outward() * FLIP_Y
    posed.places[RINGS, :2] = posed.places[OVAL, :2] + offsets
    return posed


def texture_coordinates(posed: PosedMesh) -> Floats:
    """In eye spans. Teeth and irises keep their size, however far the lips and lids are apart."""
    laid = laid_out()
    places = laid.places[:, :2].copy()
    gaps = np.maximum(laid.lip_gaps, posed.lip_gaps)
    places[MOUTH.inside] = mouth_texels(places, gaps, posed.lip_gaps)[0]
    for side, eye in enumerate(EYES):
        places[eye.inside] = eye_texels(side, places, laid.mesh, posed.mesh)
    return places


def head_space(side: int) -> tuple[Floats, Floats]:
    """The x of each column and the y of each row, for a texture of `side` texels."""
    steps = (np.arange(side, dtype=np.float32) + 0.5) * (SIDE / side)
    return steps - float(EYES_AT[0]), float(EYES_AT[1]) - steps[:, None]


def soft_oval(
    span: int, centre: tuple[float, float], radii: tuple[float, float], solid: float
) -> Floats:
    """A mask over a texture of `span` texels an eye span, from an oval in head space."""
    x, y = head_space(round(SIDE * span))
    return smoothstep(1, solid, np.hypot((x - centre[0]) / radii[0], (y - centre[1]) / radii[1]))


class ShoulderFilter:
    """Estimates the shoulders from the head, alike at both ends, so that they cost no bytes."""

    def __init__(self) -> None:
        self._rest: Floats | None = None
        self._time = -math.inf

    def __call__(self, pose: Pose, time: float) -> Floats:
        """As `shoulders_of`."""
        neck, seconds, self._time = shoulders_of(pose), abs(time - self._time), time
        lag = np.zeros(3) if self._rest is None else self._rest - neck
        limit = pose.scale * SHOULDER_LAG / (1 - SHOULDER_SHARE) * np.array([1, 1, 0.25])
        lag = np.clip(lag * math.exp(-seconds / SHOULDER_SECONDS), -limit, limit)
        self._rest = neck + lag
        return np.asarray(neck + (1 - SHOULDER_SHARE) * lag)


def _unroll(posed: PosedMesh) -> None:
    """Widens the sides of the face, which are steep from the front and wide in a turn."""
    x, _, z = posed.mesh.T
    posed.places[: len(x), 0] += UNROLLING * np.sign(x) * np.maximum(SIDE_DEPTH - z, 0)


def _outward() -> Floats:
    return unit(mesh_basis().mean[OVAL, :2] - FACE_CENTRE)


def _open_face() -> Floats:
    """The mean face with its jaw dropped and its upper lids raised."""
    mesh = mesh_basis().mean.copy()
    x, y = mesh[:, 0].copy(), mesh[:, 1].copy()
    openings = [(LIPS_INSIDE, -JAW_DROP, math.inf), *((arcs, LID_RISE, 0.3) for arcs in LIDS)]
    for arcs, opening, reach in openings:
        first, last = x[arcs[0, [0, -1]]]
        middle = np.interp(x, x[arcs].mean(axis=0), y[arcs].mean(axis=0))
        past = np.maximum(np.sign(opening) * (y - middle), 0)
        moves = past > 0
        moves[arcs[int(opening < 0)]], moves[arcs[int(opening > 0)]] = True, False
        across = np.abs(x - (first + last) / 2) / ((last - first) / 2 + 2 * past)
        lens = np.sqrt(np.maximum(1 - across**2, 0))
        mesh[:, 1] += opening * moves * lens * np.maximum(1 - past / reach, 0)
    return mesh
