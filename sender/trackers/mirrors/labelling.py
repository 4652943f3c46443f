"""Automatic labelling of a new face's markers, which the mirror paper leaves to its user.

A Hough vote finds the translation for each trial rotation, and matching refines the best.
"""

from itertools import product

import numpy as np

from sender.trackers.mirrors import motion_prior
from sender.trackers.mirrors.matching import MarkerAssignment, match
from sender.trackers.mirrors.triangulation import RayIntersections
from shared.arrays import Floats
from shared.mirrors.markers import COLOURS, JAW_SHARES, MARKER_COUNT
from shared.pose import rotation_matrix

TRIAL_ROTATIONS = [
    rotation_matrix(*angles) for angles in product((0, -18, 18), (0, -14, 14), (0, -12, 12))
]
CELL_MM = 12.0
ROTATIONS_REFINED = 3
FEWEST_VOTES = 10
FEWEST_PAIRED = round(0.75 * MARKER_COUNT)
ROUNDS = 5
MAX_COST = 7.0 * MARKER_COUNT
"""In squared standard deviations."""
_PRIOR = (
    motion_prior.HEAD_COVARIANCE / 2
    + motion_prior.IDENTITY_COVARIANCE
    + motion_prior.EXPRESSION_COVARIANCE / 3
)


def label_markers(intersections: RayIntersections, face: Floats) -> MarkerAssignment | None:
    """`face` is the markers in millimetres, as far as they are known, turned to the camera."""
    if len(intersections.places) < FEWEST_PAIRED:
        return None
    guesses = sorted(
        (vote_for_translation(intersections, face @ turn.T) for turn in TRIAL_ROTATIONS),
        key=lambda each: -each[0],
    )
    best, least = None, MAX_COST
    for (votes, placed), drop in product(guesses[:ROTATIONS_REFINED], motion_prior.JAW_DROPS):
        if votes < FEWEST_VOTES:
            break
        found = match(intersections, placed + drop, _PRIOR, ROUNDS)
        cost = found.cost(
            placed,
            motion_prior.HEAD_COVARIANCE
            + motion_prior.IDENTITY_COVARIANCE
            + motion_prior.EXPRESSION_COVARIANCE,
        )
        if cost < least and (found.views > 1).sum() >= FEWEST_PAIRED:
            best, least = found, cost
    return best


def vote_for_translation(intersections: RayIntersections, turned: Floats) -> tuple[int, Floats]:
    """Each intersection votes for every shift that would bring a marker of its colour onto it."""
    above_jaw = (JAW_SHARES < 0.5)[:, None]
    markers, others = np.nonzero(above_jaw & (COLOURS[:, None] == intersections.colours))
    shifts = intersections.places[others] - turned[markers]
    most, shift = 0, np.zeros(3)
    for stagger in (0.0, 0.33, 0.67) if len(shifts) else ():
        cells = np.floor(shifts / CELL_MM + stagger) @ (1, 2**12, 2**24)
        names, counts = np.unique(cells, return_counts=True)
        if counts.max() > most:
            most, shift = int(counts.max()), shifts[cells == names[counts.argmax()]].mean(axis=0)
    return most, turned + shift
