"""Skin as finite elements: a taut elastic membrane, tied to the bone by springs."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from shared.arrays import Floats, Indices, Mask, unit

# Lengths are in eye spans, and the membrane's shear modulus is 1.
LAME = 2.0
"""Lamé's first parameter in plane stress, for a Poisson's ratio of a half (incompressible)."""
TENSION = 0.8
"""Prestress, in shear moduli. Nothing else stops the membrane from buckling."""
ANCHORING = 22.0
"""The stiffness of what lies between skin and bone, for each unit of area."""
THICKNESS = 0.1
"""Of the soft tissue, in eye spans."""


class FiniteElements:
    """Constant-strain triangles. Displacements and forces have a column for each load case."""

    def __init__(self, vertices: Floats, triangles: Indices) -> None:
        corners = vertices[triangles].astype(float)
        crossed = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
        self._areas = np.maximum(np.linalg.norm(crossed, axis=1) / 2, 1e-7)
        self._normals, self.centres = unit(crossed), corners.mean(axis=1)
        opposite = np.roll(corners, 1, axis=1) - np.roll(corners, -1, axis=1)
        # The gradient of each corner's shape function: triangles × corners × axes.
        self._gradients = np.cross(self._normals[:, None], opposite) / (
            2 * self._areas[:, None, None]
        )
        self._unknowns = (3 * triangles[..., None] + np.arange(3)).reshape(-1, 9)
        self._size = vertices.size
        shares = np.bincount(triangles.ravel(), self._areas.repeat(3) / 3, len(vertices))
        anchors = sparse.diags_array(ANCHORING * shares.repeat(3))
        self.stiffness: sparse.csr_array = (self._membrane_stiffness() + anchors).tocsr()

    def contraction(self, fibres: Floats, stress: Floats) -> Floats:
        """The forces of a `stress` in each triangle, along the direction of its fibres."""
        along = unit(fibres - self._normals * (fibres * self._normals).sum(axis=1, keepdims=True))
        pull = -np.einsum("t,tca,ta->tc", stress * self._areas, self._gradients, along)
        forces = pull[..., None] * along[:, None]
        return np.asarray(np.bincount(self._unknowns.ravel(), forces.ravel(), self._size), float)

    def swelling(self, displacements: Floats) -> Floats:
        """The outward forces with which compressed tissue makes the skin bulge."""
        spread = np.einsum(
            "tu,tuk->tk", self._gradients.reshape(-1, 9), displacements[self._unknowns]
        )
        pressure = ANCHORING * THICKNESS * np.maximum(-spread, 0) * self._areas[:, None] / 3
        triangle = np.arange(len(self._areas)).repeat(9)
        outward = (np.tile(self._normals, 3).ravel(), (self._unknowns.ravel(), triangle))
        return np.asarray(sparse.csr_array(outward, (self._size, len(self._areas))) @ pressure)

    def _membrane_stiffness(self) -> sparse.csr_array:
        """K = ∫ Bᵀ D B, written with tensors so that no triangle needs axes of its own."""
        gradients, normals = self._gradients, self._normals
        in_plane = np.eye(3) - normals[:, :, None] * normals[:, None]
        blocks = (
            LAME * np.einsum("tia,tjb->tiajb", gradients, gradients)
            + np.einsum("tib,tja->tiajb", gradients, gradients)
            + np.einsum(
                "tij,tab->tiajb",
                gradients @ gradients.transpose(0, 2, 1),
                in_plane + TENSION * np.eye(3),
            )
        ).reshape(-1, 81) * self._areas[:, None]
        rows, columns = self._unknowns.repeat(9, axis=1), np.tile(self._unknowns, 9)
        entries = (blocks.ravel(), (rows.ravel(), columns.ravel()))
        return sparse.csr_array(entries, (self._size, self._size))


class EquilibriumSolver:
    """K u = f, factorised once. Only the `free` vertices are solved for."""

    def __init__(self, stiffness: sparse.csr_array, free: Mask) -> None:
        self._free = np.flatnonzero(free.repeat(3))
        self._rows = stiffness[self._free]
        self._factors = splu(
            self._rows[:, self._free].tocsc(),
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0.0,
            options={"SymmetricMode": True},
        )

    def __call__(self, placed: Floats, forces: Floats | None = None) -> Floats:
        """`placed` has the displacements of the other vertices, and zero for the free ones."""
        load = -(self._rows @ placed) + (0 if forces is None else forces[self._free])
        solved = placed.copy()
        solved[self._free] = self._factors.solve(load)
        return solved
