"""Naming the dots of a face never seen before, which the paper leaves to its user."""

from itertools import product

import numpy as np

from sender.trackers.mirrors import motion_prior
from sender.trackers.mirrors.matching import MarkerAssignment, match
from sender.trackers.mirrors.triangulation import RayIntersections
from shared.arrays import Floats
from shared.mirrors.markers import COLOURS, JAW_SHARES, MARKER_COUNT
from shared.pose import rotation_matrix

TURNS = [rotation_matrix(*angles) for angles in product((0, -18, 18), (0, -14, 14), (0, -12, 12))]
CELL_MM = 12.0
TRIED = 3
FEWEST_VOTES = 10
FEWEST_PAIRED = round(0.75 * MARKER_COUNT)
ROUNDS = 5
COSTLIEST = 7.0 * MARKER_COUNT
_PRIOR = (
    motion_prior.HEAD_COVARIANCE / 2
    + motion_prior.IDENTITY_COVARIANCE
    + motion_prior.EXPRESSION_COVARIANCE / 3
)


def label_markers(crossings: RayIntersections, face: Floats) -> MarkerAssignment | None:
    """`face` is the markers in millimetres, as far as they are known, turned to the camera."""
    if len(crossings.places) < FEWEST_PAIRED:
        return None
    guesses = sorted(
        (vote_for_translation(crossings, face @ turn.T) for turn in TURNS),
        key=lambda each: -each[0],
    )
    best, least = None, COSTLIEST
    for (votes, placed), drop in product(guesses[:TRIED], motion_prior.JAW_DROPS):
        if votes < FEWEST_VOTES:
            break
        found = match(crossings, placed + drop, _PRIOR, ROUNDS)
        cost = found.cost(
            placed,
            motion_prior.HEAD_COVARIANCE
            + motion_prior.IDENTITY_COVARIANCE
            + motion_prior.EXPRESSION_COVARIANCE,
        )
        if cost < least and (found.views > 1).sum() >= FEWEST_PAIRED:
            best, least = found, cost
    return best


def vote_for_translation(crossings: RayIntersections, turned: Floats) -> tuple[int, Floats]:
    """Each crossing votes for every shift that would bring a marker of its colour onto it."""
    above_jaw = (JAW_SHARES < 0.5)[:, None]
    markers, others = np.nonzero(above_jaw & (COLOURS[:, None] == crossings.colours))
    shifts = crossings.places[others] - turned[markers]
    most, shift = 0, np.zeros(3)
    for stagger in (0.0, 0.33, 0.67) if len(shifts) else ():
        cells = np.floor(shifts / CELL_MM + stagger) @ (1, 2**12, 2**24)
        names, counts = np.unique(cells, return_counts=True)
        if counts.max() > most:
            most, shift = int(counts.max()), shifts[cells == names[counts.argmax()]].mean(axis=0)
    return most, turned + shift
