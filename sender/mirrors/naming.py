"""Naming the dots of a face never seen before, which the paper leaves to its user."""

from itertools import product

import numpy as np

from sender.mirrors import skin
from sender.mirrors.matching import Crossings, Match
from shared.arrays import Floats
from shared.markers import COLOURS, JAW_SHARES, MARKER_COUNT
from shared.pose import rotation_matrix

TURNS = [rotation_matrix(*angles) for angles in product((0, -18, 18), (0, -14, 14), (0, -12, 12))]
JAW_DROPS = [np.outer(JAW_SHARES, (0, -drop, -drop / 2)) for drop in (0.0, 11.0, 22.0)]
CELL_MM = 12.0
TRIED = 3
FEWEST_VOTES = 10
FEWEST_PAIRED = round(0.75 * MARKER_COUNT)
ROUNDS = 5
MISSING = 12.0
"""What a marker without a dot costs, in squared standard deviations."""
_PRIOR = skin.HEAD / 2 + skin.BUILD + skin.EXPRESSION / 3


def name_dots(crossings: Crossings, face: Floats) -> Match | None:
    """`face` is the markers in millimetres, as far as they are known, turned to the camera."""
    if len(crossings.places) < FEWEST_PAIRED:
        return None
    guesses = sorted(
        (_voted(crossings, face @ turn.T) for turn in TURNS), key=lambda each: -each[0]
    )
    best, least = None, np.inf
    for (votes, placed), drop in product(guesses[:TRIED], JAW_DROPS):
        if votes < FEWEST_VOTES:
            break
        match = crossings.follow(placed + drop, _PRIOR, ROUNDS)
        paired = match.views > 1
        if paired.sum() >= FEWEST_PAIRED:
            moves = (match.places - placed)[paired]
            prior = (_PRIOR + skin.EXPRESSION)[np.ix_(paired, paired)]
            cost = (moves * np.linalg.solve(prior, moves)).sum() + MISSING * (~paired).sum()
            if cost < min(least, MISSING * MARKER_COUNT * 0.6):
                best, least = match, cost
    return best


def _voted(crossings: Crossings, turned: Floats) -> tuple[int, Floats]:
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
