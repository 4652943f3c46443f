"""The markers that the mirror rig tracks (section 3.1 of its paper): layout and 3D positions."""

from dataclasses import dataclass

import numpy as np

from shared.arrays import Floats, Indices

GREEN, BLUE, MAGENTA = range(3)
COLOUR_NAMES = "green", "blue", "magenta"
DOT_MM = 3.0
SPAN_MM = 90.0
"""A usual outer eye span."""

# The middle and the person's left, on the generic face in head space: x, y, z, colour, region of
# figure 8, share of the jaw's movement, and millimetres by which the skin usually moves besides.
# Neighbours differ in colour, so that they cannot be mistaken for each other.
_HALF = {
    "forehead": (0.000, 0.550, 0.157, GREEN, "forehead", 0.0, 1.0),
    "forehead_low": (0.000, 0.370, 0.204, MAGENTA, "forehead", 0.0, 2.0),
    "forehead_inner": (0.250, 0.520, 0.133, BLUE, "forehead", 0.0, 1.5),
    "forehead_outer": (0.470, 0.450, 0.043, MAGENTA, "forehead", 0.0, 1.5),
    "brow_inner": (0.156, 0.260, 0.220, GREEN, "forehead", 0.0, 4.0),
    "brow_middle": (0.370, 0.300, 0.158, BLUE, "forehead", 0.0, 4.0),
    "brow_outer": (0.550, 0.260, 0.058, GREEN, "forehead", 0.0, 4.0),
    "nose_bridge": (0.000, 0.062, 0.214, BLUE, "nose", 0.0, 1.0),
    "nose_ridge": (0.000, -0.140, 0.366, MAGENTA, "nose", 0.0, 1.0),
    "nose_tip": (0.000, -0.339, 0.487, GREEN, "nose", 0.0, 1.5),
    "nose_side": (0.140, -0.170, 0.215, BLUE, "nose", 0.0, 1.5),
    "nose_wing": (0.170, -0.360, 0.350, MAGENTA, "nose", 0.0, 2.0),
    "temple": (0.610, 0.060, -0.052, BLUE, "cheek", 0.0, 1.0),
    "under_eye": (0.340, -0.200, 0.083, GREEN, "cheek", 0.0, 2.0),
    "cheekbone": (0.560, -0.200, -0.007, MAGENTA, "cheek", 0.0, 1.5),
    "cheek": (0.420, -0.410, 0.114, BLUE, "cheek", 0.0, 4.0),
    "cheek_outer": (0.600, -0.470, -0.040, GREEN, "cheek", 0.1, 3.0),
    "cheek_lower": (0.490, -0.670, 0.045, MAGENTA, "cheek", 0.3, 5.0),
    "moustache": (0.120, -0.570, 0.263, BLUE, "upper_mouth", 0.0, 4.0),
    "fold": (0.300, -0.580, 0.164, GREEN, "upper_mouth", 0.1, 5.0),
    "lip_upper": (0.000, -0.664, 0.303, GREEN, "upper_lip", 0.0, 5.0),
    "lip_upper_side": (0.177, -0.686, 0.236, MAGENTA, "upper_lip", 0.1, 6.0),
    "lip_upper_inner": (0.080, -0.705, 0.269, BLUE, "upper_lip", 0.0, 5.0),
    "mouth_corner": (0.300, -0.753, 0.100, BLUE, "upper_lip", 0.45, 7.0),
    "lip_lower": (0.000, -0.835, 0.266, BLUE, "lower_lip", 1.0, 6.0),
    "lip_lower_side": (0.202, -0.800, 0.190, GREEN, "lower_lip", 0.85, 6.0),
    "lip_lower_inner": (0.095, -0.790, 0.249, MAGENTA, "lower_lip", 1.0, 6.0),
    "chin_crease": (0.000, -0.990, 0.196, GREEN, "lower_mouth", 1.0, 4.0),
    "below_corner": (0.240, -0.960, 0.132, MAGENTA, "lower_mouth", 0.85, 5.0),
    "chin": (0.000, -1.130, 0.205, MAGENTA, "jaw", 1.0, 3.0),
    "chin_side": (0.190, -1.110, 0.151, BLUE, "jaw", 0.95, 3.0),
    "jaw": (0.440, -0.920, -0.005, GREEN, "jaw", 0.6, 4.0),
}
_WHOLE = {
    name + side: (sign * x, y, z, colour, region + side * (region == "cheek"), jaw, mobility)
    for name, (x, y, z, colour, region, jaw, mobility) in _HALF.items()
    for side, sign in ((("_right", -1), ("_left", 1)) if x else (("", 1),))
}

MARKER_NAMES = tuple(_WHOLE)
MARKER_COUNT = len(MARKER_NAMES)
MARKER = {name: number for number, name in enumerate(MARKER_NAMES)}
LAYOUT = np.array([row[:3] for row in _WHOLE.values()])
COLOURS = np.array([row[3] for row in _WHOLE.values()])
REGIONS = np.array([row[4] for row in _WHOLE.values()])
JAW_SHARES = np.array([row[5] for row in _WHOLE.values()])
MOBILITY_MM = np.array([row[6] for row in _WHOLE.values()])
INNER_LIPS = np.array(
    [
        [MARKER[f"lip_{lip}_inner_{side}"] for side in ("right", "left")]
        for lip in ("upper", "lower")
    ]
)
"""The upper pair and the lower, next to where the lips meet."""


@dataclass(frozen=True, eq=False)
class Markers:
    """One frame of the dots, in the order of `MARKER_NAMES`."""

    places: Floats
    """Millimetres from the lens: x to the picture's right, y up, z back toward the camera."""
    on_head: Floats
    """Millimetres along the axes of head space: the positions without the head's motion."""
    moves: Floats
    """Displacements from the person's resting face, in head space."""
    views: Indices
    """How many of the three views showed each. With fewer than two, its place is inferred."""
