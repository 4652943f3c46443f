"""What the skin tracker knows of faces in general. `python -m tools.skin` makes the file."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from shared.arrays import Floats

TABLES_FILE = Path(__file__).with_name("tables.npz")


@dataclass(frozen=True, eq=False)
class Tables:
    skin: Floats
    """Hue × tint: from 0 to 1, how well that colour suits skin."""
    eigenfaces: Floats
    """The average face, then the principal components, each as one row of pixels."""
    face_planes: Floats
    face_weights: Floats
    """Planes in face space, and what it says for a face that a window lies beyond each."""
    eye_weights: Floats
    """From the description of an eye, to its opening and the place of its iris."""


@cache
def tables() -> Tables:
    with np.load(TABLES_FILE) as arrays:
        return Tables(**{name: arrays[name].astype(np.float32) for name in arrays.files})
