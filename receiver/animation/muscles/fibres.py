"""Where each muscle lies under a rig's skin, and what it does to the jaw."""

from dataclasses import dataclass

import numpy as np

from receiver.animation.rig import SHAPE_NAMES, FaceRig
from shared.arrays import Floats, smoothstep
from shared.muscles.anatomy import MOVES, MUSCLES, other_side
from shared.points import POINT


@dataclass(frozen=True)
class Fibre:
    insertion: str
    """The point, on the left, at which it enters the skin."""
    origin: tuple[float, float, float]
    """Where it is attached to the bone, relative to the insertion, in eye spans."""
    width: float
    stress: float
    """At full activation."""


FIBRES = {
    "zygomatic_left": Fibre("mouth_left", (0.34, 0.5, -0.15), 0.2, 0.55),
    "depressor_labii": Fibre("lip_lower_left", (0.05, -0.35, -0.05), 0.14, 0.3),
    "levator_labii": Fibre("lip_upper_left", (0.08, 0.5, -0.1), 0.13, 0.5),
    "risorius": Fibre("mouth_left", (0.42, 0.0, -0.4), 0.16, 0.3),
    "triangularis": Fibre("mouth_left", (0.1, -0.4, -0.1), 0.14, 0.35),
    "mentalis": Fibre("lip_lower", (0.0, -0.35, 0.0), 0.18, 0.4),
    "frontalis_left": Fibre("brow_left_inner", (0.2, 0.65, -0.1), 0.3, 0.15),
    "corrugator_left": Fibre("brow_left_inner", (-0.16, -0.12, 0.0), 0.1, 0.4),
}
"""Orbicularis oris is absent: it has no origin on bone, and acts through the lips alone."""
RIG_SHAPES = {
    "digastric": ("jaw_open", 1.2),
    "pterygoid_left": ("jaw_left", 0.9),
    "pterygoid_right": ("jaw_left", -0.9),
    "orbicularis_oris": ("pucker", 1.2),
}
"""A rig shape and its weight, for what a membrane cannot model: jaw rotation and lip protrusion."""
TUCK = np.array([0.0, 0.5, -1.0])
"""The lower teeth's movement for each unit that the lower lip rises."""


def substrate_moves(rig: FaceRig) -> Floats:
    """Muscles × vertices × 3: how each muscle moves the tissue that the skin is tied to."""
    moves = np.zeros((len(MUSCLES), *rig.vertices.shape))
    for name, (shape, amount) in RIG_SHAPES.items():
        moves[MUSCLES.index(name)] = amount * rig.shapes[SHAPE_NAMES.index(shape)]
    # A lip that rises thins the chin, so the lower teeth are tucked in behind the upper ones.
    on_jaw = rig.shapes[SHAPE_NAMES.index("jaw_open")].any(axis=1)
    on_jaw[rig.skin] = False
    rise = np.maximum(MOVES[:, POINT["lip_lower"], 1], 0)
    moves[:, on_jaw] += rise[:, None, None] * TUCK
    return moves


def bands(rig: FaceRig, muscle: str, places: Floats) -> list[tuple[Floats, Floats]]:
    """For each of a muscle's bands, its direction and its stress at every one of `places`."""
    found = []
    for name, side in ((muscle, 1), (other_side(muscle), -1)):
        if fibre := FIBRES.get(name):
            point = fibre.insertion if side > 0 else other_side(fibre.insertion)
            line = np.array(fibre.origin) * (side, 1, 1)
            relative = places - rig.vertices[rig.points[POINT[point]]]
            along = np.clip(relative @ line / (line @ line), 0, 1)
            # A rig's skin may lie well above or below the line, so depth counts for less.
            away = np.linalg.norm((relative - along[:, None] * line) * (1, 1, 0.4), axis=1)
            found.append((line, fibre.stress * smoothstep(1.5 * fibre.width, 0.0, away)))
    return found
