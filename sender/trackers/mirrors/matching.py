"""Assigns dots to markers in each view, at least total cost.

Costs are in squared standard deviations.
"""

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
GAP_MM = 0.45
"""How far apart two rays to one dot usually pass."""
AGREEING_MM = 1.8
"""How far apart a marker's positions by the two mirrors may lie."""
PAIRED_MM = 0.5
"""Standard deviation of a marker that two views show."""
LONE_MM = 2.0
"""And of one that a single view shows."""
MISSING_COST = 22.0
"""Of giving a marker no dot."""
LONE_COST = 9.0
"""Of giving it only one."""
BACK_FACING_COST = 14.0
"""Of a marker that faces away from the view."""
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
        """The squared Mahalanobis distance from `expected`, plus the costs of missing dots."""
        moves, views = self.places - expected, self.views
        strain = (moves * np.linalg.solve(prior + np.diag(self.noise), moves)).sum()
        return float(strain + MISSING_COST * (views == 0).sum() + LONE_COST * (views == 1).sum())


def match(
    intersections: RayIntersections, expected: Floats, prior: Floats, rounds: int
) -> MarkerAssignment:
    """Each round looks for a marker where those matched in the last one say it should be."""
    back_facing = _back_facing_costs(expected, intersections.mirrors.cameras)
    found = _assigned(intersections, expected, prior.diagonal(), back_facing)
    for done in range(1, rounds):
        # A lone dot is easily the wrong one until the pairs have shown where the face went.
        noise = np.where(
            (found.views > 1) | (done == rounds - 1), found.noise, motion_prior.UNSEEN_VARIANCE
        )
        moves, variance, _ = motion_prior.predict_leave_one_out(
            found.places - expected, noise, prior
        )
        before, found = found, _assigned(intersections, expected + moves, variance, back_facing)
        if (before.chosen == found.chosen).all():
            break
    return found


def _back_facing_costs(places: Floats, cameras: Floats) -> Floats:
    """Views × markers: the cost of being seen from behind, as the far cheek is through the nose."""
    normals = _NORMALS @ fit_similarity(LAYOUT, places, 1.1 - JAW_SHARES).rotation.T
    facing = unit(cameras - places.mean(axis=0)) @ normals.T
    return BACK_FACING_COST * smoothstep(0.3, -0.1, facing)


def _assigned(
    intersections: RayIntersections, guess: Floats, variance: Floats, back_facing: Floats
) -> MarkerAssignment:
    """The direct view first, then each mirror. Within a view, the least cost over all markers."""
    dots, mirrors = intersections.dots, intersections.mirrors
    variance = variance[:, None] + 2 * PAIRED_MM**2
    paired = cdist(guess, intersections.places, "sqeuclidean") / variance
    paired += (intersections.gaps / GAP_MM) ** 2
    marker, intersection = np.nonzero(
        (paired < MISSING_COST) & (COLOURS[:, None] == intersections.colours)
    )
    paired = paired[marker, intersection] + back_facing[intersections.views[intersection], marker]

    guessed = mirrors.project(guess)
    misses = np.abs(guessed[..., None] - dots.spots) * cdist(mirrors.cameras, guess)[..., None]
    lone = LONE_COST + back_facing[..., None] + misses**2 / np.minimum(variance, WIDEST_LONE_MM**2)
    costs = np.where((COLOURS[:, None] == dots.colours) & dots.vivid, lone, MISSING_COST)
    chosen = np.full((VIEWS, MARKER_COUNT), UNASSIGNED)
    np.minimum.at(costs[0], (marker, intersections.direct[intersection]), paired)
    chosen[0] = _cheapest(costs[0])

    costs[1:, chosen[0] != UNASSIGNED] = MISSING_COST
    fits = intersections.direct[intersection] == chosen[0, marker]
    marker, intersection, paired = marker[fits], intersection[fits], paired[fits]
    where = intersections.views[intersection], marker, intersections.reflected[intersection]
    costs[where] = paired
    costs[1:, :, chosen[0, chosen[0] != UNASSIGNED]] = MISSING_COST
    chosen[1], chosen[2] = _cheapest(costs[1]), _cheapest(costs[2])

    # A marker in both mirrors must be at one place in both; else the likelier stands.
    spots = np.where(chosen == UNASSIGNED, guessed, np.append(dots.spots, 0)[chosen])
    weights = np.where(chosen == UNASSIGNED, PREDICTION_WEIGHT, np.append(dots.trust, 0)[chosen])
    places = mirrors.triangulate(spots, weights)
    disagreement = np.abs(mirrors.project(places) - spots)[1:].sum(axis=0) * -places[:, 2]
    for each in np.flatnonzero(
        (chosen[1:] != UNASSIGNED).all(axis=0) & (disagreement > AGREEING_MM / 2)
    ):
        view = 1 + int(costs[2, each, chosen[2, each]] > costs[1, each, chosen[1, each]])
        chosen[view, each], spots[view, each] = UNASSIGNED, guessed[view, each]
        weights[view, each] = PREDICTION_WEIGHT
    return MarkerAssignment(chosen, mirrors.triangulate(spots, weights))


def _cheapest(costs: Floats) -> Indices:
    markers, dots = linear_sum_assignment(np.minimum(costs, MISSING_COST))
    chosen = np.full(MARKER_COUNT, UNASSIGNED)
    chosen[markers] = np.where(costs[markers, dots] < MISSING_COST, dots, UNASSIGNED)
    return chosen
