"""Which dot is which marker, in each view."""

from dataclasses import dataclass
from itertools import combinations
from math import dist

import numpy as np
from scipy.spatial.distance import cdist

from sender.mirrors import skin
from sender.mirrors.dots import Dots
from sender.mirrors.geometry import VIEWS, Mirrors
from shared.arrays import Floats, Indices, unit
from shared.markers import COLOURS, MARKER_COUNT

NONE = -1
MEETING_MM = 1.3
"""Two rays that pass further apart than this are not of one dot."""
AGREEING_MM = 1.8
NEAREST_MM = 150.0
GATE, LONE_GATE, SLACK_MM = 3.5, 2.5, 1.0
"""In standard deviations, for a dot that two views agree on and for one that only one shows."""
WIDEST_LONE_MM = 6.0
PAIRED_MM, LONE_MM = 0.4, 1.5
"""How well each kind is known."""
FAINT_PULL = 1e-3
"""The weight of a guess beside a ray: it settles only what the rays leave open."""


@dataclass(frozen=True, eq=False)
class Match:
    chosen: Indices
    """Views × markers: the number of a dot, or `NONE`."""
    places: Floats
    noise: Floats
    """The variance of each place."""

    @property
    def views(self) -> Indices:
        return np.asarray((self.chosen != NONE).sum(axis=0))


class Crossings:
    """Every place where rays to two dots of one colour meet: the markers, and some ghosts.

    Nothing says which view a dot lies in, so each is tried in all three.
    """

    def __init__(self, dots: Dots, mirrors: Mirrors) -> None:
        self.dots, self.mirrors = dots, mirrors
        rays = mirrors.rays(np.tile(dots.spots, (VIEWS, 1)))
        alike = (dots.colours[:, None] == dots.colours) & ~np.eye(len(dots.spots), dtype=bool)
        found = []
        for one, other in combinations(range(VIEWS), 2):
            baseline = mirrors.cameras[other] - mirrors.cameras[one]
            # Equation 8, scaled to how far the first ray leaves the plane of the second.
            leaving = rays[one] @ unit(np.cross(rays[other], baseline)).T
            first, second = np.nonzero(alike & (np.abs(leaving) < MEETING_MM / NEAREST_MM))
            a, b = rays[one, first], rays[other, second]
            cosine = (a * b).sum(axis=1)
            sine = np.maximum(1 - cosine**2, 1e-9)
            along_a = (a @ baseline - cosine * (b @ baseline)) / sine
            along_b = (cosine * (a @ baseline) - b @ baseline) / sine
            ends = along_a[:, None] * a, baseline + along_b[:, None] * b
            places = mirrors.cameras[one] + (ends[0] + ends[1]) / 2
            real = (np.linalg.norm(ends[0] - ends[1], axis=1) < MEETING_MM) & (along_a > NEAREST_MM)
            real &= (places @ mirrors.normals.T < mirrors.distances).all(axis=1)
            pairs = np.column_stack([first * 0 + one, first, second * 0 + other, second])
            found.append((places[real], pairs[real]))
        self.places: Floats = np.concatenate([places for places, _ in found])
        self._pairs: Indices = np.concatenate([pairs for _, pairs in found])
        self.colours = dots.colours[self._pairs[:, 1]]

    def follow(self, expected: Floats, prior: Floats, rounds: int) -> Match:
        """Each round looks for a marker where those matched in the last one say it should be."""
        guess, variance = expected, prior.diagonal()
        for _ in range(rounds - 1):
            match = self._match(guess, variance, lone=guess is not expected)
            moves, variance, _ = skin.by_the_others(match.places - expected, match.noise, prior)
            guess = expected + moves
        return self._match(guess, variance, lone=True)

    def _match(self, guess: Floats, variance: Floats, *, lone: bool) -> Match:
        chosen = [[NONE] * MARKER_COUNT for _ in range(VIEWS)]
        spread, owners = np.sqrt(variance), dict[int, int]()
        self._take_pairs(guess, GATE * spread + SLACK_MM, chosen, owners)
        if lone:
            reach = np.minimum(LONE_GATE * spread + SLACK_MM, WIDEST_LONE_MM)
            self._take_lone(guess, reach, chosen, owners)
        picked = np.array(chosen)
        seen = picked != NONE
        spots = np.where(seen, np.append(self.dots.spots, 0)[picked], self.mirrors.project(guess))
        weights = np.where(seen, np.append(self.dots.trust, 0)[picked], FAINT_PULL)
        noise = np.array([skin.UNSEEN, LONE_MM**2, PAIRED_MM**2, PAIRED_MM**2])[seen.sum(axis=0)]
        return Match(picked, self.mirrors.triangulate(spots, weights), noise)

    def _take_pairs(
        self, guess: Floats, reach: Floats, chosen: list[list[int]], owners: dict[int, int]
    ) -> None:
        """The nearest first. A dot serves one marker, and a third view must agree with the two."""
        distances = cdist(guess, self.places)
        markers, crossings = np.nonzero(
            (distances < reach[:, None]) & (COLOURS[:, None] == self.colours)
        )
        order = np.argsort(distances[markers, crossings] / np.sqrt(reach[markers]))
        pairs, places = self._pairs.tolist(), self.places.tolist()
        taken: dict[int, list[float]] = {}
        for marker, crossing in zip(
            markers[order].tolist(), crossings[order].tolist(), strict=True
        ):
            one, first, other, second = pairs[crossing]
            if (
                owners.get(first, marker) == marker == owners.get(second, marker)
                and chosen[one][marker] in (NONE, first)
                and chosen[other][marker] in (NONE, second)
                and dist(taken.setdefault(marker, places[crossing]), places[crossing]) < AGREEING_MM
            ):
                chosen[one][marker], chosen[other][marker] = first, second
                owners[first] = owners[second] = marker

    def _take_lone(
        self, guess: Floats, reach: Floats, chosen: list[list[int]], owners: dict[int, int]
    ) -> None:
        placed = set(owners.values())
        wanted = np.array([each for each in range(MARKER_COUNT) if each not in placed], int)
        ranges = cdist(self.mirrors.cameras, guess[wanted])[..., None]
        misses = np.abs(self.mirrors.project(guess[wanted])[..., None] - self.dots.spots) * ranges
        near = (misses < reach[wanted, None]) & (COLOURS[wanted, None] == self.dots.colours)
        for view, row, dot in np.argwhere(near)[np.argsort(misses[near])].tolist():
            if (marker := int(wanted[row])) not in placed and dot not in owners:
                chosen[view][marker], owners[dot] = dot, marker
                placed.add(marker)
