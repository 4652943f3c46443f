"""Finding a checkerboard, and its reflections, in footage."""

from collections.abc import Iterable, Iterator

import cv2
import numpy as np

from shared.arrays import Complexes, Picture, as_complex
from shared.mirrors.checkerboard import Checkerboard

SEARCH_SIDE = 1280
"""A larger picture is searched at this size, and only the corners are read at its own."""
MIN_MOVE_SQUARES = 0.5
"""How far a board must have moved to count as a new pose."""
WINDOWS = (0.2, 0.8), (0, 0.5), (0.5, 1), (0, 1)
"""Ranges searched, as shares of the width. A partly visible board can spoil a whole search."""
_FLAGS = cv2.CALIB_CB_ADAPTIVE_THRESH | cv2.CALIB_CB_FAST_CHECK
_TERMINATION = cv2.TERM_CRITERIA_EPS | cv2.TERM_CRITERIA_COUNT, 30, 0.005


def detect_boards(pictures: Iterable[Picture], board: Checkerboard) -> Iterator[list[Complexes]]:
    """For each picture, its boards from left to right; none if they are where they just were."""
    last: list[Complexes] = []
    for picture in pictures:
        grids = find_boards(picture, board)
        if len(grids) == len(last) and all(map(_has_stayed, grids, last)):
            yield []
        else:
            last = grids or last
            yield grids


def find_boards(picture: Picture, board: Checkerboard) -> list[Complexes]:
    """Each is rows × columns of inner corners in pixels. Which corner comes first is unknown."""
    grey = cv2.cvtColor(picture, cv2.COLOR_RGB2GRAY)
    zoom = min(1.0, SEARCH_SIDE / max(grey.shape))
    searched = cv2.resize(grey, None, fx=zoom, fy=zoom, interpolation=cv2.INTER_AREA)
    shape = board.down - 1, board.across - 1
    grids: list[Complexes] = []
    for share in WINDOWS:
        if len(grids) == 2:
            break
        left, right = (round(each * searched.shape[1]) for each in share)
        found, corners = cv2.findChessboardCorners(
            searched[:, left:right], shape[::-1], flags=_FLAGS
        )
        if not found:
            continue
        corners = corners.reshape(-1, 2) + np.array([left, 0])
        middle = corners.mean(axis=0)
        whole = middle + (corners - middle) * (1 + 2 / (min(shape) - 1))
        cv2.fillConvexPoly(searched, cv2.convexHull(whole.astype(np.int32)), 255)
        corners = ((corners + 0.5) / zoom - 0.5).astype(np.float32)
        reach = max(2, round(0.4 * _square(as_complex(corners).reshape(shape))))
        exact = cv2.cornerSubPix(grey, corners, (reach, reach), (-1, -1), _TERMINATION)
        grids.append(as_complex(exact.astype(float) + 0.5).reshape(shape))
    return sorted(grids, key=lambda grid: float(grid.real.mean()))


def _square(grid: Complexes) -> float:
    return float(min(np.abs(np.diff(grid, axis=axis)).min() for axis in (0, 1)))


def _has_stayed(grid: Complexes, before: Complexes) -> bool:
    moved = min(np.abs(each - before).max() for each in (grid, grid[::-1, ::-1]))
    return bool(moved < MIN_MOVE_SQUARES * _square(grid))
