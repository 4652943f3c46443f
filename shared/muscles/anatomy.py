"""The muscles, and how far each moves the 22 points. The table is part of the wire protocol."""

import numpy as np

from shared.arrays import Floats
from shared.face import FaceState
from shared.points import GENERIC_FACE, IRISES, POINT, POINT_COUNT
from shared.pose import Pose
from shared.proportions import region_sizes
from shared.shapes.to_points import IRIS_TRAVEL

# At full activation, in thousandths of an eye span: the gap that it opens between the lips, and
# how far it moves each point. A muscle of the left has its mirror image on the right, and one
# with no side moves both sides alike.
_DISPLACEMENTS: dict[str, tuple[int, dict[str, tuple[int, int]]]] = {
    "digastric": (480, {
        "nose_left": (0, -15), "mouth_left": (-20, -200), "lip_upper_left": (-5, -40),
        "lip_upper": (0, -10), "lip_lower_left": (-5, -400), "lip_lower": (0, -490),
    }),
    "zygomatic_left": (0, {
        "nose_left": (22, 18), "mouth_left": (100, 110), "lip_upper_left": (55, 52),
        "lip_upper": (10, 14), "lip_upper_right": (8, 6), "lip_lower_left": (60, 64),
        "lip_lower": (10, 22), "lip_lower_right": (8, 10),
    }),
    "depressor_labii": (110, {
        "mouth_left": (5, -20), "lip_lower_left": (8, -85), "lip_lower": (0, -105),
    }),
    "levator_labii": (70, {
        "nose_left": (8, 35), "nose_tip": (0, 10), "mouth_left": (0, 20),
        "lip_upper_left": (4, 62), "lip_upper": (0, 66), "lip_lower_left": (0, 6),
    }),
    "orbicularis_oris": (0, {
        "nose_left": (-10, -5), "mouth_left": (-95, 0), "lip_upper_left": (-50, 12),
        "lip_upper": (0, 14), "lip_lower_left": (-58, -12), "lip_lower": (0, -14),
    }),
    "risorius": (0, {
        "nose_left": (8, 0), "mouth_left": (80, -10), "lip_upper_left": (45, -8),
        "lip_upper": (0, -6), "lip_lower_left": (48, 0), "lip_lower": (0, 6),
    }),
    "triangularis": (0, {
        "nose_left": (0, -8), "mouth_left": (5, -80), "lip_upper_left": (2, -42),
        "lip_upper": (0, -20), "lip_lower_left": (2, -44), "lip_lower": (0, -20),
    }),
    "mentalis": (0, {
        "mouth_left": (0, 15), "lip_upper_left": (0, 35), "lip_upper": (0, 45),
        "lip_lower_left": (0, 42), "lip_lower": (0, 58),
    }),
    "orbicularis_marginal": (0, {
        "lip_upper_left": (0, -22), "lip_upper": (0, -32), "lip_lower_left": (0, 30),
        "lip_lower": (0, 48),
    }),
    # Named for the side that it moves the jaw and the mouth to.
    "pterygoid_left": (0, {
        "nose_left": (15, 0), "nose_tip": (12, 0), "nose_right": (15, 0), "mouth_left": (85, 10),
        "lip_upper_left": (80, 5), "lip_upper": (80, 0), "lip_upper_right": (80, -5),
        "mouth_right": (85, -10), "lip_lower_left": (92, 5), "lip_lower": (98, 0),
        "lip_lower_right": (92, -5),
    }),
    "frontalis_left": (0, {"brow_left_inner": (5, 110), "brow_left_outer": (0, 95)}),
    "corrugator_left": (0, {"brow_left_inner": (-40, -70), "brow_left_outer": (-15, -30)}),
}  # fmt: skip


def other_side(name: str) -> str:
    return name.replace("left", "right") if "left" in name else name.replace("right", "left")


MUSCLES = tuple(dict.fromkeys(each for name in _DISPLACEMENTS for each in (name, other_side(name))))
MUSCLE = {name: number for number, name in enumerate(MUSCLES)}


def _tables() -> tuple[Floats, Floats]:
    moves, gaps = np.zeros((len(MUSCLES), POINT_COUNT, 2)), np.zeros(len(MUSCLES))
    for name, (gap, displacements) in _DISPLACEMENTS.items():
        ours, mirrored = MUSCLE[name], MUSCLE[other_side(name)]
        gaps[[ours, mirrored]] = gap
        for point, (x, y) in displacements.items():
            moves[ours, POINT[point]] = x, y
            moves[mirrored, POINT[other_side(point)]] = -x, y
    return moves / 1000, gaps / 1000


MOVES, GAPS = _tables()
"""Muscles × 22 × 2, and one gap a muscle, in eye spans of the generic face."""


def activations_of(**named: float) -> Floats:
    """A name with no side stands for both."""
    activations = np.zeros(len(MUSCLES))
    for name, value in named.items():
        for each in [name] if name in MUSCLE else [f"{name}_left", f"{name}_right"]:
            activations[MUSCLE[each]] = value
    return activations


def offsets_of(activations: Floats) -> Floats:
    return np.asarray(activations @ MOVES.reshape(len(MUSCLES), -1)).reshape(-1, 2)


def face_from_activations(
    time: float,
    activations: Floats,
    eyes: Floats,
    pose: Pose,
    picture: tuple[int, int],
    neutral: Floats = GENERIC_FACE,
) -> FaceState:
    """The face at `activations`. `eyes` is gaze yaw and pitch, then closure right and left."""
    scaling = region_sizes(neutral) / region_sizes(GENERIC_FACE)
    shape = neutral.copy()
    shape[:, :2] += offsets_of(activations) * scaling
    shape[IRISES, :2] += IRIS_TRAVEL * eyes[:2]
    gaze_yaw, gaze_pitch, right, left = eyes.tolist()
    return FaceState(
        time=time,
        found=True,
        picture=picture,
        points=pose.project(shape),
        confidence=np.ones(POINT_COUNT),
        pose=pose,
        gaze_yaw=gaze_yaw,
        gaze_pitch=gaze_pitch,
        closure_right=right,
        closure_left=left,
        lip_gap=float(GAPS @ activations * scaling[POINT["lip_upper"], 0]),
        neutral=neutral,
        muscles=activations,
    )
