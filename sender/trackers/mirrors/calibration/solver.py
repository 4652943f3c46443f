"""Calibrates the lens by Zhang's method and each mirror by equation 11 of the mirror paper.

Bundle adjustment then refines them together.
"""

from dataclasses import dataclass
from itertools import pairwise

import cv2
import numpy as np
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from sender.trackers.mirrors.calibration.file import RigCalibration
from sender.trackers.mirrors.geometry import (
    VIEWS,
    CameraIntrinsics,
    MirrorPlanes,
    mirror_normal,
    normalised_coordinates,
)
from shared.arrays import Complexes, Floats, as_pairs, unit
from shared.errors import FacewireError
from shared.mirrors.checkerboard import Checkerboard

FEWEST_POSES = 3
"""Poses of the board that each mirror needs."""
MOST_POSES = 12
"""And the most that are used."""
SAME_NORMAL_RADIANS = 0.1
"""Largest angle between two estimates of one mirror's normal."""
OUTLIER_FACTOR = 7.0
"""A corner with more than this many times the median error is an outlier."""
MAX_ERROR_SHARE = 1 / 720
"""Largest RMS reprojection error, as a share of the picture's width."""
CURE = "film the board again, slowly, tilting it many ways where it shows in a mirror too"
_FROM_OPENCV = np.diag([1.0, -1.0, -1.0])


@dataclass(frozen=True, eq=False)
class _BoardPair:
    """A board and its reflection, corner for corner."""

    pixels: Complexes
    pose: Floats
    """The real board's rotation vector and shift."""
    plane: Floats
    """From the lens to the nearest point of the mirror's plane."""


def solve(
    sightings: list[list[Complexes]], board: Checkerboard, size: tuple[int, int]
) -> tuple[RigCalibration, float, int]:
    """Also gives the corners' RMS error in pixels, and how many poses of the board were used."""
    rows, columns = np.indices((board.down - 1, board.across - 1)).reshape(2, -1)
    corners = np.column_stack([columns, rows, 0 * rows]) * board.square_mm
    corners -= corners.mean(axis=0)
    grids = [grid for sighting in sightings for grid in sighting]
    if len(grids) < FEWEST_POSES:
        raise FacewireError(
            f"a board of {board.across}x{board.down} squares was found in {len(grids)} different "
            f"places, which is too few; check --squares, or {CURE}"
        )
    lens = _zhang([grids[each] for each in _evenly(len(grids), 2 * MOST_POSES)], corners, size)
    pairs = [_pair(lens, corners, *two) for sighting in sightings for two in pairwise(sighting)]
    sides = [_of_one_mirror([pair for pair in pairs if pair], side) for side in (-1, 1)]
    # A board seen alone, as it is near the lens, says most about the focal length.
    lone = [sighting[0].ravel() for sighting in sightings if len(sighting) == 1]
    alone = [
        _BoardPair(np.array([lone[n]] * 2), _placed(lens, corners, lone[n])[0], np.zeros(3))
        for n in _evenly(len(lone), MOST_POSES)
    ]
    groups = [alone, *sides]
    calibration, error = _bundle_adjust(lens, corners, groups)
    if not error < MAX_ERROR_SHARE * size[0]:
        raise FacewireError(
            f"the board's corners fit no better than {error:.1f} pixels; keep the camera and "
            "mirrors still, the zoom fixed and the board flat, and film it again"
        )
    return calibration, error, sum(map(len, groups))


def _zhang(grids: list[Complexes], corners: Floats, size: tuple[int, int]) -> CameraIntrinsics:
    """Initial intrinsics, with most parameters fixed. A board's reflection counts as a board."""
    seen = [as_pairs(grid.ravel()).astype(np.float32) for grid in grids]
    fixed = cv2.CALIB_FIX_PRINCIPAL_POINT | cv2.CALIB_FIX_ASPECT_RATIO | cv2.CALIB_ZERO_TANGENT_DIST
    fixed |= cv2.CALIB_FIX_K2 | cv2.CALIB_FIX_K3
    known = [corners.astype(np.float32)] * len(seen)
    try:
        _, matrix, distortion, *_ = cv2.calibrateCamera(
            known, seen, size, np.eye(3), np.zeros(5), flags=fixed
        )
    except cv2.error as error:
        raise FacewireError(f"the board's poses say too little of the lens; {CURE}") from error
    return CameraIntrinsics(
        size, float(matrix[0, 0]), complex(*size) / 2, (float(distortion.flat[0]), 0.0)
    )


def _pair(
    lens: CameraIntrinsics, corners: Floats, one: Complexes, other: Complexes
) -> _BoardPair | None:
    """Of the four ways to match their corners, that which a reflection explains, if any does."""
    first, (pose, places) = one.ravel(), _placed(lens, corners, one.ravel())
    best, least = None, 0.1 * np.abs(one[0, 0] - one[-1, -1])
    for flipped in (other, other[::-1], other[:, ::-1], other[::-1, ::-1]):
        second = flipped.ravel()
        its_pose, its_places = _placed(lens, corners, second)
        normal = mirror_normal(lens.spots(first), lens.spots(second))
        distance = float(((places + its_places) @ normal).mean() / 2)
        mirrored = places + 2 * (distance - places @ normal)[:, None] * normal
        error = np.abs(lens.pixels(normalised_coordinates(mirrored)) - second).max()
        error += np.abs(mirrored - its_places).max() * lens.focal / abs(pose[5]) / 10
        if error < least:
            # The real board is on the lens's side of the glass.
            is_first = (places @ normal).mean() / distance < 1
            pixels = np.array([first, second] if is_first else [second, first])
            best, least = (
                _BoardPair(pixels, pose if is_first else its_pose, distance * normal),
                error,
            )
    return best


def _placed(lens: CameraIntrinsics, corners: Floats, pixels: Complexes) -> tuple[Floats, Floats]:
    seen = as_pairs(np.conj(lens.spots(pixels)))
    _, turn, shift = cv2.solvePnP(corners, seen, np.eye(3), np.zeros(5), flags=cv2.SOLVEPNP_IPPE)
    rotation = Rotation.from_matrix(_FROM_OPENCV @ cv2.Rodrigues(turn)[0])
    shift = _FROM_OPENCV @ shift.ravel()
    return np.append(rotation.as_rotvec(), shift), rotation.apply(corners) + shift


def _of_one_mirror(pairs: list[_BoardPair], side: int) -> list[_BoardPair]:
    pairs = [pair for pair in pairs if side * (pair.pixels[1] - pair.pixels[0]).real.mean() > 0]
    if pairs:
        usual = unit(np.median([pair.plane for pair in pairs], axis=0))
        pairs = [
            pair for pair in pairs if np.linalg.norm(unit(pair.plane) - usual) < SAME_NORMAL_RADIANS
        ]
    if len(pairs) < FEWEST_POSES:
        raise FacewireError(
            f"the board was seen both directly and in the mirror on the picture's "
            f"{'left' if side < 0 else 'right'} in {len(pairs)} poses, and {FEWEST_POSES} are "
            f"needed; {CURE}"
        )
    return [pairs[number] for number in _evenly(len(pairs), MOST_POSES)]


def _bundle_adjust(
    lens: CameraIntrinsics, corners: Floats, groups: list[list[_BoardPair]]
) -> tuple[RigCalibration, float]:
    """Bundle adjustment, and its RMS error. `groups` has the pairs by their second board's view."""
    pairs = [pair for group in groups for pair in group]
    seen = np.array([pair.pixels for pair in pairs])
    views = np.array([(0, view) for view in range(VIEWS) for _ in groups[view]])

    def calibration(values: Floats) -> RigCalibration:
        focal, x, y, k1, k2 = values[:5].tolist()
        planes = values[5:11].reshape(2, 3)
        mirrors = MirrorPlanes(unit(planes), np.linalg.norm(planes, axis=1))
        return RigCalibration(CameraIntrinsics(lens.size, focal, complex(x, y), (k1, k2)), mirrors)

    def residuals(values: Floats) -> Floats:
        rig, poses = calibration(values), values[11:].reshape(-1, 6)
        turns = Rotation.from_rotvec(poses[:, :3]).as_matrix()
        places = corners @ turns.transpose(0, 2, 1) + poses[:, None, 3:]
        reflected = places[:, None] @ rig.mirrors.householders[views]
        spots = normalised_coordinates(reflected + rig.mirrors.cameras[views][:, :, None])
        return as_pairs(rig.lens.pixels(spots) - seen).ravel()

    def inlier_residuals(values: Floats) -> Floats:
        return np.asarray(residuals(values)[kept])

    planes = [np.median([pair.plane for pair in side], axis=0) for side in groups[1:]]
    start = [lens.focal, lens.centre.real, lens.centre.imag, *lens.distortion]
    values = np.concatenate([start, *planes, *(pair.pose for pair in pairs)])
    # The second round leaves out the outliers of the first.
    kept = np.ones(2 * seen.size, bool)
    for _ in range(2):
        fit = least_squares(inlier_residuals, values, method="lm", x_scale="jac", ftol=1e-6)
        values, sizes = fit.x, np.abs(residuals(fit.x))
        kept = sizes <= OUTLIER_FACTOR * np.median(sizes)
    return calibration(values), float(np.sqrt(2 * np.mean(fit.fun**2)))


def _evenly(count: int, most: int) -> list[int]:
    return [round(each) for each in np.linspace(0, count - 1, min(count, most))]
