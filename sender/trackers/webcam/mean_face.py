"""The mean face mesh, and its weights. tools/train_mean_face.py makes the file."""

from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

import numpy as np

from shared.arrays import Floats
from shared.mesh import measured_points
from shared.mesh_basis import mesh_basis
from shared.points import POINT_COUNT
from shared.rigid import Similarity, SimilarityFit

MEAN_FACE_FILE = Path(__file__).with_name("mean_face.npz")
Y_UP = np.diag([1.0, -1.0, 1.0])


@dataclass(frozen=True)
class MeanFace:
    mesh: Floats
    """478 × 3 in head space: the mean neutral mesh, looking straight at the camera."""
    rigidity: Floats
    """Each vertex's weight in the pose fit: high where expressions move it least."""
    bias: Floats
    """What to add to each measured point to land where people mark it."""
    smile_weights: Floats
    smile_offset: Floats
    """A linear score of the mesh's x and y: about 0 at rest and 1 in a grin."""

    def align(self, mesh: Floats) -> tuple[Similarity, Floats]:
        """The head's placement in the picture (y up), and the mesh with it taken out."""
        placed = mesh @ Y_UP
        placement = self._fit(placed)
        return placement, placement.undo(placed)

    @cached_property
    def _fit(self) -> SimilarityFit:
        return SimilarityFit(self.mesh, self.rigidity)

    def points(self, frontal_mesh: Floats) -> Floats:
        return measured_points(frontal_mesh) + self.bias

    @cached_property
    def trim(self) -> Floats:
        return np.asarray(self.bias - mesh_basis().bias)[:POINT_COUNT, :2]

    def smile(self, frontal_mesh: Floats) -> float:
        return float((frontal_mesh[:, :2] * self.smile_weights).sum() + self.smile_offset)


@cache
def mean_face() -> MeanFace:
    with np.load(MEAN_FACE_FILE) as arrays:
        return MeanFace(**{name: arrays[name].astype(float) for name in arrays.files})
