"""The dense face mesh, numbered as MediaPipe's: its outlines, and the points read from it."""

import numpy as np

from shared.arrays import Floats

VERTEX_COUNT = 478
# Arcs run from the person's right to their left. Pairs are right and left, or upper and lower.
LIDS = np.array(
    [
        [[33, 246, 161, 160, 159, 158, 157, 173, 133], [33, 7, 163, 144, 145, 153, 154, 155, 133]],
        [
            [362, 398, 384, 385, 386, 387, 388, 466, 263],
            [362, 382, 381, 380, 374, 373, 390, 249, 263],
        ],
    ]
)
LIPS_INSIDE = np.array(
    [
        [78, 191, 80, 81, 82, 13, 312, 311, 310, 415, 308],
        [78, 95, 88, 178, 87, 14, 317, 402, 318, 324, 308],
    ]
)
LIPS_OUTSIDE = np.array(
    [
        [61, 185, 40, 39, 37, 0, 267, 269, 270, 409, 291],
        [61, 146, 91, 181, 84, 17, 314, 405, 321, 375, 291],
    ]
)
BROW_ARCS = np.array(
    [[70, 46, 63, 53, 105, 52, 66, 65, 107, 55], [336, 285, 296, 295, 334, 282, 293, 283, 300, 276]]
)
OVAL = np.array(
    [
        [10, 338, 297, 332, 284, 251, 389, 356, 454, 323, 361, 288, 397, 365, 379, 378, 400, 377],
        [152, 148, 176, 149, 150, 136, 172, 58, 132, 93, 234, 127, 162, 21, 54, 103, 67, 109],
    ]
).ravel()
"""Round the face from the top, down the person's left side."""
IRIS_RINGS = np.arange(468, VERTEX_COUNT).reshape(2, 5)
"""Each iris's centre, then four points on its edge."""

# The 22 points in wire order, then six that closure and the lip gap are read from.
# Each is the mean of the vertices named.
VERTICES: dict[str, tuple[int, ...]] = {
    "brow_right_outer": (63, 53),
    "brow_right_inner": (107, 55),
    "brow_left_inner": (336, 285),
    "brow_left_outer": (293, 283),
    "eye_right_outer": (33,),
    "eye_right_inner": (133,),
    "eye_left_inner": (362,),
    "eye_left_outer": (263,),
    "iris_right": (468,),
    "iris_left": (473,),
    "nose_bridge": (168,),
    "nose_right": (102,),
    "nose_tip": (4,),
    "nose_left": (331,),
    "mouth_right": (61,),
    "lip_upper_right": (39, 40),
    "lip_upper": (0,),
    "lip_upper_left": (269, 270),
    "mouth_left": (291,),
    "lip_lower_left": (405, 321),
    "lip_lower": (17,),
    "lip_lower_right": (181, 91),
    "lid_right_upper": (160, 159, 158),
    "lid_right_lower": (144, 145, 153),
    "lid_left_upper": (387, 386, 385),
    "lid_left_lower": (373, 374, 380),
    "lip_inside_upper": (82, 13, 312),
    "lip_inside_lower": (87, 14, 317),
}
ROW = {name: row for row, name in enumerate(VERTICES)}

_BLEND = np.zeros((len(VERTICES), VERTEX_COUNT))
for _row, _vertices in enumerate(VERTICES.values()):
    _BLEND[_row, list(_vertices)] = 1 / len(_vertices)


def measured_points(mesh: Floats) -> Floats:
    return _BLEND @ mesh


def eye_openings(points: Floats) -> Floats:
    """Height over width of the right eye and the left, from measured points in head space."""
    x, y = points.T[:2].tolist()
    return np.array(
        [
            (y[ROW[f"lid_{side}_upper"]] - y[ROW[f"lid_{side}_lower"]])
            / max(outward * (x[ROW[f"eye_{side}_outer"]] - x[ROW[f"eye_{side}_inner"]]), 0.1)
            for side, outward in (("right", -1), ("left", 1))
        ]
    )


def lip_gap(points: Floats) -> float:
    return max(0.0, float(points[ROW["lip_inside_upper"], 1] - points[ROW["lip_inside_lower"], 1]))
