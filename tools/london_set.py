"""The Face Research Lab London Set (DeBruine and Jones 2017, CC BY 4.0), as a folder of files.

Each person has NNN-neutral.jpg, NNN-smiling.jpg and NNN-neutral.csv (x,y of the set's 189 points).
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from sender.sources.images import read_image
from shared.arrays import Floats, Picture

# Our points, by the number of the set's point that marks the same place.
MARKED = {
    "iris_right": 0,
    "iris_left": 1,
    "eye_right_outer": 18,
    "eye_right_inner": 22,
    "eye_left_inner": 23,
    "eye_left_outer": 27,
    "mouth_right": 87,
    "lip_upper_right": 88,
    "lip_upper": 90,
    "lip_upper_left": 92,
    "mouth_left": 93,
    "lip_lower_left": 108,
    "lip_lower": 106,
    "lip_lower_right": 104,
}


@dataclass(frozen=True)
class LondonSetSubject:
    neutral: Picture
    smiling: Picture
    marks: Floats
    """The points of `MARKED`, in its order, on the neutral picture."""
    held_out: bool
    """Every third person is kept out of training, for the benchmarks."""


def people(folder: Path) -> list[LondonSetSubject]:
    return [
        LondonSetSubject(
            read_image(table.with_suffix(".jpg")),
            read_image(table.with_name(table.stem.replace("neutral", "smiling.jpg"))),
            np.loadtxt(table, delimiter=",", skiprows=1)[list(MARKED.values())],
            held_out=number % 3 == 2,
        )
        for number, table in enumerate(sorted(folder.glob("*-neutral.csv")))
    ]
