"""Local maximum curvature tracing: the nose bridge, nose tip, mouth and chin tip of a profile.

The paper names the method and its points, and gives no steps. Here each pair of outward bends is
tried as nose and chin, the pair that makes the edge most like the mean face's is kept, and each
point is then traced along the edge to its own bend.
"""

from dataclasses import dataclass
from itertools import permutations

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.signal import find_peaks
from scipy.spatial import KDTree

from shared.arrays import Floats
from shared.mesh_basis import mesh_basis

MIDLINE = [168, 6, 197, 195, 5, 4, 1, 19, 94, 2, 164, 0, 11, 12, 13, 15, 16, 17, 18, 200, 199, 175]
"""The mesh's vertices from the bridge of the nose down to the chin."""
OUTWARD, INWARD = 1, -1
# Each point's vertex and sign of curvature; then smoothing and search radius, in eye spans.
FIDUCIALS = {
    "nose bridge": (168, INWARD, 0.06, 0.13),
    "nose tip": (4, OUTWARD, 0.04, 0.12),
    "mouth": (13, INWARD, 0.015, 0.06),
    "chin tip": (175, OUTWARD, 0.08, 0.12),
}
CONTOUR_SAMPLES = 2048
MAX_FIT_ERROR_SPANS = 0.035
"""A contour whose RMS distance from the mean profile is larger is rejected."""
MIN_EYE_SPAN_FRACTION = 0.018
"""Of the contour's length. Curls of hair would otherwise match as tiny faces."""


@dataclass(frozen=True)
class SideProfile:
    points: Floats
    """The pixels of `FIDUCIALS`, in its order."""
    facing: int
    """1 for a nose toward the picture's right, -1 toward its left."""


def find_profile(edge: Floats) -> SideProfile | None:
    """`edge` runs clockwise round a head."""
    if len(edge) < 32:
        return None
    edge, step = _resample(edge)
    tree = KDTree(edge)
    curvature = _curvature(edge, CONTOUR_SAMPLES / 200)
    peaks = find_peaks(curvature, height=0)[0]
    corners = edge[peaks[np.argsort(-curvature[peaks])[:24]]] @ (1, 1j)
    fits = []
    for facing in (1, -1):
        mean = in_side_view(mesh_basis().mean[MIDLINE], facing)
        tip, chin = mean[MIDLINE.index(4)], mean[-1]
        for nose_corner, chin_corner in permutations(corners, 2):
            turn = (chin_corner - nose_corner) / (chin - tip)
            if (
                abs(np.angle(turn)) < 0.6
                and abs(turn) > MIN_EYE_SPAN_FRACTION * CONTOUR_SAMPLES * step
            ):
                fits.append((*_icp_fit(mean, nose_corner + turn * (mean - tip), tree), facing))
    if not fits:
        return None
    misfit, placed, span, facing = min(fits, key=lambda fit: fit[0])
    if misfit > MAX_FIT_ERROR_SPANS:
        return None
    found = []
    for vertex, sign, sigma, radius in FIDUCIALS.values():
        guess = placed[MIDLINE.index(vertex)]
        start = int(tree.query([guess.real, guess.imag])[1])
        curvature = sign * _curvature(edge, sigma * span / step)
        found.append(edge[_curvature_peak(curvature, start, radius * span / step)])
    return SideProfile(np.array(found), facing)


def in_side_view(points: Floats, facing: int) -> np.ndarray:
    """Head-space points as complex pixels."""
    return np.asarray(facing * points[:, 2] - 1j * points[:, 1])


def similarity(source: np.ndarray, target: np.ndarray) -> tuple[complex, complex]:
    """The factor and the shift that take complex `source` nearest to `target`."""
    centred = source - source.mean()
    factor = complex(np.vdot(centred, target) / np.vdot(centred, centred))
    return factor, complex(target.mean() - factor * source.mean())


def _icp_fit(mean: np.ndarray, placed: np.ndarray, tree: KDTree) -> tuple[float, np.ndarray, float]:
    """Iterative closest point fit of the mean profile: its RMS error, points and eye span."""
    first_span = abs(similarity(mean, placed)[0])
    for _ in range(4):
        distances, nearest = tree.query(np.column_stack([placed.real, placed.imag]))
        factor, shift = similarity(mean, tree.data[nearest] @ (1, 1j))
        placed = factor * mean + shift
    span = abs(factor)
    shrunk = span < 0.8 * first_span
    return np.inf if shrunk else float(np.sqrt(np.mean(distances**2))) / span, placed, span


def _curvature_peak(curvature: Floats, start: int, radius: float) -> int:
    """The highest local maximum within `radius`, else within twice that, else `start`."""
    for steps in (int(radius), int(2 * radius)):
        places = (start + np.arange(-steps, steps + 1)) % len(curvature)
        if len(peaks := places[find_peaks(curvature[places], height=0)[0]]):
            return int(peaks[curvature[peaks].argmax()])
    return start


def _resample(edge: Floats) -> tuple[Floats, float]:
    closed = gaussian_filter1d(np.concatenate([edge, edge[:1]]), 1.0, axis=0, mode="wrap")
    along = np.append(0, np.linalg.norm(np.diff(closed, axis=0), axis=1).cumsum())
    wanted, step = np.linspace(0, along[-1], CONTOUR_SAMPLES, endpoint=False, retstep=True)
    return np.column_stack([np.interp(wanted, along, each) for each in closed.T]), float(step)


def _curvature(edge: Floats, sigma: float) -> Floats:
    """Positive where the edge bends outward."""
    smooth = gaussian_filter1d(edge, sigma, axis=0, mode="wrap") @ (1, 1j)
    steps = np.roll(smooth, -1) - smooth
    return np.asarray(np.angle(steps * np.roll(steps, 1).conj()) / (np.abs(steps) + 1e-9))
