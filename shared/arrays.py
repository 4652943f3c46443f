"""Aliases for the array types that packages exchange, and a few operations on them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Complexes = NDArray[np.complexfloating[Any, Any]]
Indices = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]
Picture = NDArray[np.uint8]
"""Height × width × 3, RGB."""


def smoothstep(start: float, end: float, values: Floats) -> Floats:
    """0 at `start`, 1 at `end`, easing in between. `start` may be the larger."""
    along = np.minimum(np.maximum((values - start) / (end - start), 0.0), 1.0)
    return np.asarray(along * along * (3.0 - 2.0 * along))


def eased(start: float, end: float, value: float) -> float:
    """`smoothstep` of one number, at a twentieth of its cost."""
    along = min(max((value - start) / (end - start), 0.0), 1.0)
    return along * along * (3.0 - 2.0 * along)


def unit(vectors: Floats) -> Floats:
    """Each vector along the last axis scaled to length 1; zero stays zero."""
    lengths = np.sqrt(np.einsum("...i,...i->...", vectors, vectors))
    scaled: Floats = vectors / np.maximum(lengths, 1e-12)[..., None]
    return scaled


def clamp(value: float, lowest: float, highest: float) -> float:
    return min(max(value, lowest), highest)


def within(values: Floats, centre: Floats | float, radius: Floats | float) -> Floats:
    """`values` clamped to within `radius` of `centre`. On a few numbers this beats np.clip."""
    kept: Floats = np.minimum(np.maximum(values, centre - radius), centre + radius)
    return kept


def as_complex(pixels: Floats) -> Complexes:
    """Rows of x and y as x + iy, in which a turn and a change of scale are one multiplication."""
    return np.asarray(pixels[..., 0] + 1j * pixels[..., 1])


def as_pairs(points: Complexes) -> Floats:
    return np.stack([points.real, points.imag], axis=-1)
