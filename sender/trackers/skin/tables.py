"""The skin tracker's trained tables. `python -m tools.skin` makes the files."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

from sender.trackers.features.model import JetModel, load_float_arrays
from shared.arrays import Floats

TABLES_FILE = Path(__file__).with_name("tables.npz")
POINTS_FILE = Path(__file__).with_name("points.npz")


@dataclass(frozen=True, eq=False)
class SkinTables:
    skin: Floats
    """Hue × tint: from 0 to 1, how well that colour suits skin."""
    eigenfaces: Floats
    """The average face, then the principal components, each as one row of pixels."""
    face_planes: Floats
    face_weights: Floats
    """The hidden layer and the output weights of `face_odds`."""
    eye_weights: Floats
    """From the description of an eye, to its opening and the place of its iris."""


@cache
def tables() -> SkinTables:
    return SkinTables(**load_float_arrays(TABLES_FILE))


@cache
def point_templates() -> JetModel:
    """Of the same kind as the infrared tracker's, but for visible light."""
    return JetModel(**load_float_arrays(POINTS_FILE))
