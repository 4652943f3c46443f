"""Which dot is which marker, in each view. Costs are in squared standard deviations."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from sender.trackers.mirrors import motion_prior
from sender.trackers.mirrors.geometry import VIEWS
from sender.trackers.mirrors.triangulation import RayIntersections
from shared.arrays import Floats, Indices, smoothstep, unit
from shared.mirrors.markers import COLOURS, JAW_SHARES, LAYOUT, MARKER_COUNT
from shared.rigid import fit_similarity

UNASSIGNED = -1
GAP_MM, AGREEING_MM = 0.45, 1.8
"""How far apart two rays to one dot usually pass, and how far its two crossings may lie."""
PAIRED_MM, LONE_MM = 0.5, 2.0
"""How well a marker is known if two views show it, and if one does."""
MISSING, LONE = 22.0, 9.0
"""What it costs to give a marker no dot, and to give it only one."""
AVERTED = 14.0
WIDEST_LONE_MM = 3.5
PREDICTION_WEIGHT = 1e-3
"""The weight of a guess beside a ray: it settles only what the rays leave open."""
_OUTWARD = np.radians(95 * LAYOUT[:, 0])
_NORMALS = np.column_stack([np.sin(_OUTWARD), np.zeros(MARKER_COUNT), np.cos(_OUTWARD)])


@dataclass(frozen=True, eq=False)
class MarkerAssignment:
    chosen: Indices
    """Views × markers: the number of a dot, or `UNASSIGNED`."""
    places: Floats

    @property
    def views(self) -> Indices:
        return np.asarray((self.chosen != UNASSIGNED).sum(axis=0))

    @property
    def noise(self) -> Floats:
        """The variance of each place."""
        return np.array([motion_prior.UNSEEN_VARIANCE, LONE_MM**2, PAIRED_MM**2, PAIRED_MM**2])[
            self.views
        ]

    def cost(self, expected: Floats, prior: Floats) -> float:
        """How unlike a face it is, and how much it leaves unexplained."""
        moves, views = self.places - expected, self.views
        strain = (moves * np.linalg.solve(prior + np.diag(self.noise), moves)).sum()
        return float(strain + MISSING * (views == 0).sum() + LONE * (views == 1).sum())


def match(
    crossings: RayIntersections, expected: Floats, prior: Floats, rounds: int
) -> MarkerAssignment:
    """Each round looks for a marker where those matched in the last one say it should be."""
    averted = _averted(expected, crossings.mirrors.cameras)
    found = _assigned(crossings, expected, prior.diagonal(), averted)
    for done in range(1, rounds):
        # A lone dot is easily the wrong one until the pairs have shown where the face went.
        noise = np.where(
            (found.views > 1) | (done == rounds - 1), found.noise, motion_prior.UNSEEN_VARIANCE
        )
        moves, variance, _ = motion_prior.predict_leave_one_out(
            found.places - expected, noise, prior
        )
        before, found = found, _assigned(crossings, expected + moves, variance, averted)
        if (before.chosen == found.chosen).all():
            break
    return found


def _averted(places: Floats, cameras: Floats) -> Floats:
    """Views × markers: the cost of being seen from behind, as the far cheek is through the nose."""
    normals = _NORMALS @ fit_similarity(LAYOUT, places, 1.1 - JAW_SHARES).rotation.T
    facing = unit(cameras - places.mean(axis=0)) @ normals.T
    return AVERTED * smoothstep(0.3, -0.1, facing)


def _assigned(
    crossings: RayIntersections, guess: Floats, variance: Floats, averted: Floats
) -> MarkerAssignment:
    """The direct view first, then each mirror. Within a view, the least cost over all markers."""
    dots, mirrors = crossings.dots, crossings.mirrors
    variance = variance[:, None] + 2 * PAIRED_MM**2
    paired = cdist(guess, crossings.places, "sqeuclidean") / variance
    paired += (crossings.gaps / GAP_MM) ** 2
    marker, crossing = np.nonzero((paired < MISSING) & (COLOURS[:, None] == crossings.colours))
    paired = paired[marker, crossing] + averted[crossings.views[crossing], marker]

    guessed = mirrors.project(guess)
    misses = np.abs(guessed[..., None] - dots.spots) * cdist(mirrors.cameras, guess)[..., None]
    lone = LONE + averted[..., None] + misses**2 / np.minimum(variance, WIDEST_LONE_MM**2)
    costs = np.where((COLOURS[:, None] == dots.colours) & dots.vivid, lone, MISSING)
    chosen = np.full((VIEWS, MARKER_COUNT), UNASSIGNED)
    np.minimum.at(costs[0], (marker, crossings.direct[crossing]), paired)
    chosen[0] = _cheapest(costs[0])

    costs[1:, chosen[0] != UNASSIGNED] = MISSING
    fits = crossings.direct[crossing] == chosen[0, marker]
    marker, crossing, paired = marker[fits], crossing[fits], paired[fits]
    where = crossings.views[crossing], marker, crossings.reflected[crossing]
    costs[where] = paired
    costs[1:, :, chosen[0, chosen[0] != UNASSIGNED]] = MISSING
    chosen[1], chosen[2] = _cheapest(costs[1]), _cheapest(costs[2])

    # A marker in both mirrors must be at one place in both; else the likelier stands.
    spots = np.where(chosen == UNASSIGNED, guessed, np.append(dots.spots, 0)[chosen])
    weights = np.where(chosen == UNASSIGNED, PREDICTION_WEIGHT, np.append(dots.trust, 0)[chosen])
    places = mirrors.triangulate(spots, weights)
    astray = np.abs(mirrors.project(places) - spots)[1:].sum(axis=0) * -places[:, 2]
    for each in np.flatnonzero((chosen[1:] != UNASSIGNED).all(axis=0) & (astray > AGREEING_MM / 2)):
        view = 1 + int(costs[2, each, chosen[2, each]] > costs[1, each, chosen[1, each]])
        chosen[view, each], spots[view, each] = UNASSIGNED, guessed[view, each]
        weights[view, each] = PREDICTION_WEIGHT
    return MarkerAssignment(chosen, mirrors.triangulate(spots, weights))


def _cheapest(costs: Floats) -> Indices:
    markers, dots = linear_sum_assignment(np.minimum(costs, MISSING))
    chosen = np.full(MARKER_COUNT, UNASSIGNED)
    chosen[markers] = np.where(costs[markers, dots] < MISSING, dots, UNASSIGNED)
    return chosen
