"""The sizes of a face's regions, for retargeting motion from one face to another."""

import numpy as np

from shared.arrays import Floats
from shared.points import BROWS, EYE_CORNERS, IRISES, MOUTH, NOSE, POINT, POINT_COUNT


def region_sizes(points: Floats) -> Floats:
    """For each of the 22 points, the width of its region: section 3.2's measure of scale."""

    def width(left: str, right: str) -> float:
        return abs(float(points[POINT[left], 0] - points[POINT[right], 0]))

    eyes = width("eye_left_outer", "eye_left_inner") + width("eye_right_inner", "eye_right_outer")
    sizes = np.empty((POINT_COUNT, 1))
    sizes[BROWS] = width("brow_left_outer", "brow_right_outer")
    sizes[EYE_CORNERS] = sizes[IRISES] = eyes
    sizes[NOSE] = width("nose_left", "nose_right")
    sizes[MOUTH] = width("mouth_left", "mouth_right")
    return sizes
