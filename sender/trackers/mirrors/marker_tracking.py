"""Markers from frame to frame (section 3.2), and the head's motion taken out (section 4.2)."""

import math

import numpy as np

from sender.trackers.mirrors import motion_prior
from sender.trackers.mirrors.geometry import VIEWS, MirrorPlanes
from sender.trackers.mirrors.labelling import vote_for_translation
from sender.trackers.mirrors.matching import PREDICTION_WEIGHT, UNASSIGNED, MarkerAssignment, match
from sender.trackers.mirrors.triangulation import RayIntersections
from shared.arrays import Complexes, Floats, Indices
from shared.kalman import ConstantVelocityKalman
from shared.mirrors.markers import JAW_SHARES, LAYOUT, MARKER_COUNT, MOBILITY_MM
from shared.rigid import Similarity, fit_similarity

NOISE, ACCELERATION = 0.0002, 4.0
"""Of a spot, in focal lengths and those a second²: a quarter of a pixel of the paper's camera."""
INFERRED_TRUST = 0.1
STEP_SECONDS, STEP_SHARE = 1 / 30, 0.45
"""In that long, a face strays from its forecast by this share of its usual range."""
FORGET_SECONDS = 0.3
"""How long a hidden marker keeps what its neighbours did not explain."""
USUAL_FRAMES = 900
FEWEST_PAIRED, FEWEST_SEEN = 4, 14
ROUNDS = 3
SUSPICIOUS, CLEARLY_BETTER = 45.0, 5.0
"""Costs, as `Match.cost` gives them."""
RIGIDITY = 1 / (MOBILITY_MM**2 + (motion_prior.JAW_MM * JAW_SHARES) ** 2) ** 1.5
"""In place of the paper's four dots on the ears: forehead, temples and nose count most."""


class RigidMarkerModel:
    """One person's markers as they usually lie, in millimetres along the axes of head space."""

    def __init__(self, found: MarkerAssignment) -> None:
        weights = np.sqrt(RIGIDITY) * (found.views > 1)
        fit = fit_similarity(LAYOUT, found.places, weights)
        self.span = fit.scale
        self.usual = fit.undo(found.places) * self.span
        self._looks = np.zeros(MARKER_COUNT)

    @property
    def doubt(self) -> Floats:
        """The variance of `usual`, which is a guess for a marker never yet seen twice at once."""
        return np.asarray(2 * motion_prior.MISPLACED_MM**2 / (1 + self._looks))

    def placement(self, places: Floats, noise: Floats) -> Similarity:
        """Equation 16, by Arun's method. A head keeps its size."""
        weights = RIGIDITY / (1 + noise)
        rotation = fit_similarity(self.usual, places, weights).rotation
        shift = weights @ (places - self.usual @ rotation.T) / weights.sum()
        return Similarity(rotation, 1.0, shift)

    def learn(self, on_head: Floats, views: Indices) -> Floats:
        """Gives the change in `usual`."""
        self._looks = np.minimum(self._looks + (views > 1), USUAL_FRAMES)
        change = (on_head - self.usual) * ((views > 1) / np.maximum(self._looks, 1))[:, None]
        self.usual += change
        return np.asarray(change)


class MarkerTracker:
    def __init__(self, mirrors: MirrorPlanes, head: RigidMarkerModel, places: Floats) -> None:
        self._mirrors, self.head = mirrors, head
        self._filter = ConstantVelocityKalman(mirrors.project(places).ravel(), NOISE, ACCELERATION)
        self._usual_cost = 0.0
        self._unexplained, self._doubt = np.zeros((MARKER_COUNT, 3)), np.zeros(MARKER_COUNT)

    @property
    def spots(self) -> Complexes:
        """Where the markers last were, in all views."""
        return self._filter.places

    def step(
        self, crossings: RayIntersections, seconds: float
    ) -> tuple[Floats, Similarity, Indices] | None:
        """The markers' places, the head's, and in how many views each marker was seen."""
        mirrors, head = self._mirrors, self.head
        forecast = self._filter.predict(seconds).reshape(VIEWS, -1)  # step 2
        expected = mirrors.triangulate(forecast, np.ones(forecast.shape))
        straying = min(1.0, STEP_SHARE * max(1.0, seconds / STEP_SECONDS))
        prior = straying**2 * (
            motion_prior.HEAD_COVARIANCE + motion_prior.EXPRESSION_COVARIANCE
        ) + np.diag(self._doubt)
        found = self._best_match(crossings, expected, prior)  # step 3
        if (found.views > 1).sum() < FEWEST_PAIRED or (found.views > 0).sum() < FEWEST_SEEN:
            return None
        inferred, chosen = self._infer(found, seconds)

        # Step 4. Where a view does not show a marker, the other views and markers stand in.
        seen, dots = chosen != UNASSIGNED, crossings.dots
        spots = np.where(seen, dots.spots[chosen], mirrors.project(inferred))
        weights = np.where(seen, dots.trust[chosen], PREDICTION_WEIGHT)
        spots = np.where(seen, spots, mirrors.project(mirrors.triangulate(spots, weights)))
        trust = np.where(seen, weights, INFERRED_TRUST)
        filtered = self._filter.correct(spots.ravel(), trust.ravel()).reshape(VIEWS, -1)
        places, views = mirrors.triangulate(filtered, weights), seen.sum(axis=0)
        placement = head.placement(places, self._doubt)
        self._unexplained -= head.learn(placement.undo(places), views) @ placement.rotation.T
        return places, placement, views

    def _best_match(
        self, crossings: RayIntersections, expected: Floats, prior: Floats
    ) -> MarkerAssignment:
        """Near the forecast; but if that explains less than usual, also as a face seen afresh."""
        found, head = match(crossings, expected, prior, ROUNDS), self.head
        placement = head.placement(found.places, found.noise)
        usual = placement.apply(head.usual)
        anyhow = (
            motion_prior.HEAD_COVARIANCE + motion_prior.EXPRESSION_COVARIANCE + np.diag(head.doubt)
        )
        cost = found.cost(usual, anyhow)
        if cost > self._usual_cost + SUSPICIOUS:
            _, placed = vote_for_translation(crossings, usual)
            starts = [placed + drop @ placement.rotation.T for drop in motion_prior.JAW_DROPS]
            for start in (expected, *starts):
                other = match(crossings, start, anyhow / 3, ROUNDS + 1)
                if (its_cost := other.cost(usual, anyhow)) < cost - CLEARLY_BETTER:
                    found, cost = other, its_cost + CLEARLY_BETTER
        self._usual_cost += (cost - self._usual_cost) * (0.02 if cost > self._usual_cost else 0.3)
        return found

    def _infer(self, found: MarkerAssignment, seconds: float) -> tuple[Floats, Indices]:
        """Where each marker should be by the others, and the matches that leave a face whole."""
        usual = self.head.placement(found.places, found.noise).apply(self.head.usual)
        moves = found.places - usual
        prior = (
            motion_prior.HEAD_COVARIANCE
            + motion_prior.EXPRESSION_COVARIANCE
            + np.diag(self.head.doubt)
        )
        foretold, variance, noise = motion_prior.predict_leave_one_out(moves, found.noise, prior)
        believed = noise < motion_prior.UNSEEN_VARIANCE
        paired, kept = believed & (found.views > 1), math.exp(-seconds / FORGET_SECONDS)
        self._unexplained = np.where(paired[:, None], moves - foretold, self._unexplained * kept)
        self._doubt = np.where(paired, 0.0, variance + (self._doubt - variance) * kept**2)
        return usual + foretold + self._unexplained, np.where(believed, found.chosen, UNASSIGNED)
