"""The learned linear basis that codes a dense mesh as 64 weights.

tools/train_mesh_basis.py made it. It is part of the wire protocol and of the avatar file, and
never changes.
"""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from shared.arrays import Floats
from shared.mesh import IRIS_RINGS, LIDS, LIPS_INSIDE, VERTEX_COUNT, measured_points
from shared.pose import Pose

BASIS_FILE = Path(__file__).with_name("mesh_basis.npz")
MODES = 64
STORED_UNIT = 2.0**-14
"""The value of one integer step in the file."""


@dataclass(frozen=True, eq=False)
class MeshBasis:
    mean: Floats
    """478 × 3 in head space."""
    modes: Floats
    """Modes × (478 × 3): movements in x and y, with their usual z, the most used first."""
    analysis: Floats
    """Modes × (478 × 2): projects a movement in x and y onto the modes' weights."""
    bias: Floats
    """Offsets from the mesh's measured points to where people mark those landmarks."""

    def mesh(self, weights: Floats) -> Floats:
        return np.asarray(self.mean + (weights.astype(np.float32) @ self.modes).reshape(-1, 3))

    def weights(self, frontal: Floats) -> Floats:
        """The weights of the mesh that is nearest to `frontal` in x and y."""
        moves = (frontal[:, :2] - self.mean[:, :2]).astype(np.float32)
        return np.asarray(self.analysis @ moves.ravel(), float)

    def weights_seen(self, pixels: Floats, pose: Pose, guess: Floats) -> Floats:
        """The weights of the mesh whose projection under `pose` is nearest to `pixels`."""
        for _ in range(2):  # the depth that the pixels are read with depends on the answer
            guess = self.weights(pose.unproject(pixels, self.mesh(guess)))
        return guess

    def points(self, mesh: Floats) -> Floats:
        return measured_points(mesh) + self.bias


def importance() -> Floats:
    """Each vertex's error weight, highest at eyes and lips. The modes are orthonormal under it."""
    scales = np.ones(VERTEX_COUNT)
    scales[LIDS], scales[LIPS_INSIDE], scales[IRIS_RINGS] = 1.75, 1.25, 2.5
    return scales


@cache
def mesh_basis() -> MeshBasis:
    with np.load(BASIS_FILE) as stored:
        mean, modes, bias = (stored[name] * STORED_UNIT for name in ("mean", "modes", "bias"))
    # Every frame reads these several times, and single precision holds what is stored exactly.
    movements, analysis = (
        each.reshape(MODES, -1).astype(np.float32)
        for each in (modes, modes[:, :, :2] * importance()[:, None] ** 2)
    )
    return MeshBasis(mean, movements, analysis, bias)
