"""One camera and its two reflections: section 4.1 of the mirror paper.

Lengths are millimetres from the lens: x to the picture's right, y up, z back toward the camera.
A spot is a point in undistorted normalised image coordinates (focal length 1): x + iy, y up.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from shared.arrays import Complexes, Floats, unit

VIEWS = 3
"""The direct one, the mirror on the picture's left, and that on its right."""


@dataclass(frozen=True)
class CameraIntrinsics:
    size: tuple[int, int]
    focal: float
    centre: complex
    """In pixels from the picture's corner, y down."""
    distortion: tuple[float, float]
    """The radial coefficients k1 and k2."""

    def pixels(self, spots: Complexes) -> Complexes:
        return np.asarray(np.conj(spots * self._radial_factor(spots)) * self.focal + self.centre)

    def spots(self, pixels: Complexes) -> Complexes:
        spots = distorted = np.conj(pixels - self.centre) / self.focal
        for _ in range(6):
            spots = distorted / np.clip(self._radial_factor(spots), 0.5, 2.0)
        return np.asarray(spots)

    def scaled(self, size: tuple[int, int]) -> "CameraIntrinsics":
        zoom = size[0] / self.size[0]
        return CameraIntrinsics(size, self.focal * zoom, self.centre * zoom, self.distortion)

    def _radial_factor(self, spots: Complexes) -> Floats:
        squares = spots.real**2 + spots.imag**2
        return np.asarray(1 + squares * (self.distortion[0] + squares * self.distortion[1]))


@dataclass(frozen=True, eq=False)
class MirrorPlanes:
    """Equation 4: each is the plane on which normal · place = distance."""

    normals: Floats
    distances: Floats

    @cached_property
    def householders(self) -> Floats:
        """H of equation 12, for each view."""
        normals = np.vstack([np.zeros(3), self.normals])
        return np.asarray(np.eye(3) - 2 * normals[:, :, None] * normals[:, None])

    @cached_property
    def cameras(self) -> Floats:
        """The lens, and the virtual cameras of figure 4."""
        return np.vstack([np.zeros(3), 2 * self.distances[:, None] * self.normals])

    def project(self, places: Floats) -> Complexes:
        """Views × places."""
        return normalised_coordinates(places @ self.householders + self.cameras[:, None])

    def rays(self, spots: Complexes) -> Floats:
        """For views × spots, the direction from that view's camera."""
        return unit(sight_lines(spots)) @ self.householders

    def triangulate(self, spots: Complexes, weights: Floats) -> Floats:
        """The places nearest to their rays. For two equal weights, this is equations 13 to 15."""
        rays = self.rays(spots)
        across = weights[..., None, None] * (np.eye(3) - rays[..., None] * rays[..., None, :])
        pulls = (across @ self.cameras[:, None, :, None]).sum(axis=0)
        return np.asarray(np.linalg.solve(across.sum(axis=0), pulls)[..., 0])


def normalised_coordinates(places: Floats) -> Complexes:
    return np.asarray((places[..., 0] + 1j * places[..., 1]) / -places[..., 2])


def sight_lines(spots: Complexes) -> Floats:
    return np.stack([spots.real, spots.imag, -np.ones(spots.shape)], axis=-1)


def mirror_normal(direct: Complexes, reflected: Complexes) -> Floats:
    """Equations 6 to 11: a place, its reflection and the normal lie in one plane with the lens."""
    rows = np.cross(sight_lines(direct), sight_lines(reflected))
    return np.asarray(np.linalg.eigh(rows.T @ rows)[1][:, 0])
