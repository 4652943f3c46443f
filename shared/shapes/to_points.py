"""From blend shapes to a whole FaceState, for avatars and peers that know only the 22 points."""

from dataclasses import replace

import numpy as np

from shared.arrays import Floats
from shared.face import UNKNOWN_PICTURE, FaceState
from shared.points import GENERIC_FACE, IRISES, POINT, POINT_COUNT
from shared.pose import Pose, rotation_matrix
from shared.shapes.arkit import BLEND_SHAPE, BLEND_SHAPES, gaze_of, weights_of

FULL_GAP = 0.36
"""Between the lips when `jawOpen` is 1, in eye spans."""
IDLE_WEIGHT = 0.15
"""ARKit gives the lip shapes about this weight on a shut mouth, so it is not counted as a gap."""
IRIS_TRAVEL = 0.002
"""Eye spans for each degree of gaze."""
NECK = np.array([0.0, -0.4, -0.5])
"""The point about which the head turns, in head space."""
DEFAULT_POSE = Pose(x=500, y=420, scale=200)

# What each shape does at full strength to the points of the left side and the middle, in
# thousandths of an eye span; the right mirrors it. Directions follow the MakeHuman face units.
# The sizes are smaller where ARKit raises several shapes for one movement.
_MOVES: dict[str, dict[str, tuple[int, int]]] = {
    "jawOpen": {
        "mouth_left": (-15, -135),
        "lip_upper_left": (0, -30),
        "lip_lower_left": (-5, -280),
        "lip_lower": (0, -360),
    },
    "mouthClose": {
        "mouth_left": (0, 60),
        "lip_upper_left": (0, -30),
        "lip_upper": (0, -65),
        "lip_lower_left": (0, 220),
        "lip_lower": (0, 295),
    },
    "mouthFunnel": {"mouth_left": (-25, 0), "lip_upper": (0, 25), "lip_lower": (0, -35)},
    "mouthPucker": {"mouth_left": (-70, 0), "lip_upper_left": (-40, 5), "lip_lower_left": (-45, 0)},
    "mouthRollLower": {"lip_lower_left": (0, 25), "lip_lower": (0, 55)},
    "mouthRollUpper": {"lip_upper_left": (0, -25), "lip_upper": (0, -45)},
    "mouthShrugLower": {"lip_lower_left": (0, 15), "lip_lower": (0, 35)},
    "mouthShrugUpper": {"lip_upper_left": (0, 15), "lip_upper": (0, 25)},
    "browInnerUp": {"brow_left_inner": (3, 60)},
    "mouthSmileLeft": {
        "nose_left": (14, 10),
        "mouth_left": (80, 120),
        "lip_upper_left": (40, 55),
        "lip_upper": (5, 13),
        "lip_lower_left": (50, 75),
        "lip_lower": (10, 30),
    },
    "mouthFrownLeft": {
        "mouth_left": (0, -55),
        "lip_upper_left": (0, -25),
        "lip_lower_left": (0, -25),
    },
    "mouthDimpleLeft": {
        "mouth_left": (20, 5),
        "lip_upper_left": (10, 3),
        "lip_lower_left": (12, 3),
    },
    "mouthStretchLeft": {
        "mouth_left": (58, -20),
        "lip_upper_left": (25, -10),
        "lip_lower_left": (25, -10),
    },
    "mouthPressLeft": {"mouth_left": (10, 5), "lip_upper": (0, -8), "lip_lower": (0, 10)},
    "mouthLowerDownLeft": {"lip_lower_left": (8, -55), "lip_lower": (0, -30)},
    "mouthUpperUpLeft": {"nose_left": (5, 12), "lip_upper_left": (8, 60), "lip_upper": (0, 28)},
    "browDownLeft": {"brow_left_inner": (-15, -38), "brow_left_outer": (-5, -35)},
    "browOuterUpLeft": {"brow_left_outer": (0, 60)},
    "noseSneerLeft": {"nose_left": (3, 35)},
}
# These slide the whole mouth to the left, in wire order from its right corner.
_SLIDES = {"mouth": (85, 95, 100, 85, 75, 85, 100, 90), "jaw": (30, 10, 7, 20, 45, 60, 75, 50)}
_LIP_GAP_PER_WEIGHT = weights_of(
    {"mouthUpperUp": 0.035, "mouthLowerDown": 0.035, "mouthFunnel": 0.07}
)


def _matrix() -> Floats:
    def other_side(name: str) -> str:
        return name.replace("left", "right").replace("Left", "Right")

    matrix = np.zeros((len(BLEND_SHAPES), POINT_COUNT, 2))
    for shape, moves in _MOVES.items():
        for point, (x, y) in moves.items():
            matrix[BLEND_SHAPE[shape], POINT[point]] = x, y
            matrix[BLEND_SHAPE[other_side(shape)], POINT[other_side(point)]] = -x, y
    for part, slides in _SLIDES.items():
        left, right = (BLEND_SHAPE[part + side] for side in ("Left", "Right"))
        matrix[left, POINT["mouth_right"] :, 0] = slides
        matrix[right, POINT["mouth_right"] :, 0] = -np.array(slides)[[4, 3, 2, 1, 0, 7, 6, 5]]
    return matrix.reshape(len(BLEND_SHAPES), -1) / 1000


_MATRIX = _matrix()


def pose_from_angles(yaw: float, pitch: float, roll: float) -> Pose:
    """For a tracker that gives no position: the head turns on a neck that stays where it is."""
    x, y, _ = (DEFAULT_POSE.scale * (NECK - rotation_matrix(yaw, pitch, roll) @ NECK)).tolist()
    return replace(
        DEFAULT_POSE, yaw=yaw, pitch=pitch, roll=roll, x=DEFAULT_POSE.x + x, y=DEFAULT_POSE.y - y
    )


def face_from_shapes(
    time: float,
    weights: Floats,
    pose: Pose = DEFAULT_POSE,
    picture: tuple[int, int] = UNKNOWN_PICTURE,
) -> FaceState:
    """The generic face with the blend shapes' `weights` applied."""
    weights = np.clip(weights, 0, 1)
    gaze, shape = gaze_of(weights), GENERIC_FACE.copy()
    shape[:, :2] += (weights @ _MATRIX).reshape(-1, 2)
    shape[IRISES, :2] += IRIS_TRAVEL * gaze
    jaw = weights[BLEND_SHAPE["jawOpen"]] - weights[BLEND_SHAPE["mouthClose"]]
    return FaceState(
        time=time,
        found=True,
        picture=picture,
        points=pose.project(shape),
        confidence=np.ones(POINT_COUNT),
        pose=pose,
        gaze_yaw=float(gaze[0]),
        gaze_pitch=float(gaze[1]),
        closure_left=float(weights[BLEND_SHAPE["eyeBlinkLeft"]]),
        closure_right=float(weights[BLEND_SHAPE["eyeBlinkRight"]]),
        lip_gap=max(
            0.0, float(FULL_GAP * jaw + _LIP_GAP_PER_WEIGHT @ np.maximum(weights - IDLE_WEIGHT, 0))
        ),
        blend_shapes=weights,
    )
