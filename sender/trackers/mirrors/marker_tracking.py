"""Kalman tracking of the markers, and the head's rigid motion (mirror paper, 3.2 and 4.2)."""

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

NOISE = 0.0002
"""Measurement noise, in focal lengths: a quarter of a pixel of the paper's camera."""
ACCELERATION = 4.0
"""Process noise, in focal lengths a second²."""
INFERRED_TRUST = 0.1
"""Weight of an inferred position in the filter, where a clearly seen one has 1."""
STEP_SECONDS = 1 / 30
STEP_SHARE = 0.45
"""Share of its usual range by which a face departs from its prediction in `STEP_SECONDS`."""
FORGET_SECONDS = 0.3
"""Time constant at which a hidden marker's offset from its neighbours' prediction decays."""
USUAL_FRAMES = 900
"""Length of the running mean of each marker's position on the head."""
FEWEST_PAIRED = 4
"""Markers that must show in two views for the track to go on."""
FEWEST_SEEN = 14
"""Markers that must show in any view."""
ROUNDS = 3
REMATCH_COST = 45.0
"""In squared standard deviations: this far above the usual cost, other starts are tried."""
REPLACE_COST_MARGIN = 5.0
"""In the same unit: by how much another start must win."""
RIGIDITY = 1 / (MOBILITY_MM**2 + (motion_prior.JAW_MM * JAW_SHARES) ** 2) ** 1.5
"""In place of the paper's four dots on the ears: forehead, temples and nose count most."""


class RigidMarkerModel:
    """One person's markers as they usually lie, in millimetres along the axes of head space."""

    def __init__(self, found: MarkerAssignment) -> None:
        weights = np.sqrt(RIGIDITY) * (found.views > 1)
        fit = fit_similarity(LAYOUT, found.places, weights)
        self.span = fit.scale
        self.usual = fit.undo(found.places) * self.span
        self._observations = np.zeros(MARKER_COUNT)

    @property
    def variance_of_usual(self) -> Floats:
        """The variance of `usual`, which is a guess for a marker never yet seen twice at once."""
        return np.asarray(2 * motion_prior.MISPLACED_MM**2 / (1 + self._observations))

    def placement(self, places: Floats, noise: Floats) -> Similarity:
        """Equation 16, by Arun's method. A head keeps its size."""
        weights = RIGIDITY / (1 + noise)
        rotation = fit_similarity(self.usual, places, weights).rotation
        shift = weights @ (places - self.usual @ rotation.T) / weights.sum()
        return Similarity(rotation, 1.0, shift)

    def learn(self, on_head: Floats, views: Indices) -> Floats:
        """Gives the change in `usual`."""
        self._observations = np.minimum(self._observations + (views > 1), USUAL_FRAMES)
        change = (on_head - self.usual) * ((views > 1) / np.maximum(self._observations, 1))[:, None]
        self.usual += change
        return np.asarray(change)


class MarkerTracker:
    def __init__(self, mirrors: MirrorPlanes, head: RigidMarkerModel, places: Floats) -> None:
        self._mirrors, self.head = mirrors, head
        self._filter = ConstantVelocityKalman(mirrors.project(places).ravel(), NOISE, ACCELERATION)
        self._usual_cost = 0.0
        self._residuals, self._inferred_variance = (
            np.zeros((MARKER_COUNT, 3)),
            np.zeros(MARKER_COUNT),
        )

    @property
    def spots(self) -> Complexes:
        """Where the markers last were, in all views."""
        return self._filter.places

    def step(
        self, intersections: RayIntersections, seconds: float
    ) -> tuple[Floats, Similarity, Indices] | None:
        """The markers' places, the head's, and in how many views each marker was seen."""
        mirrors, head = self._mirrors, self.head
        forecast = self._filter.predict(seconds).reshape(VIEWS, -1)  # step 2
        expected = mirrors.triangulate(forecast, np.ones(forecast.shape))
        step_share = min(1.0, STEP_SHARE * max(1.0, seconds / STEP_SECONDS))
        prior = step_share**2 * (
            motion_prior.HEAD_COVARIANCE + motion_prior.EXPRESSION_COVARIANCE
        ) + np.diag(self._inferred_variance)
        found = self._best_match(intersections, expected, prior)  # step 3
        if (found.views > 1).sum() < FEWEST_PAIRED or (found.views > 0).sum() < FEWEST_SEEN:
            return None
        inferred, chosen = self._infer(found, seconds)

        # Step 4. Where a view does not show a marker, the other views and markers stand in.
        seen, dots = chosen != UNASSIGNED, intersections.dots
        spots = np.where(seen, dots.spots[chosen], mirrors.project(inferred))
        weights = np.where(seen, dots.trust[chosen], PREDICTION_WEIGHT)
        spots = np.where(seen, spots, mirrors.project(mirrors.triangulate(spots, weights)))
        trust = np.where(seen, weights, INFERRED_TRUST)
        filtered = self._filter.correct(spots.ravel(), trust.ravel()).reshape(VIEWS, -1)
        places, views = mirrors.triangulate(filtered, weights), seen.sum(axis=0)
        placement = head.placement(places, self._inferred_variance)
        self._residuals -= head.learn(placement.undo(places), views) @ placement.rotation.T
        return places, placement, views

    def _best_match(
        self, intersections: RayIntersections, expected: Floats, prior: Floats
    ) -> MarkerAssignment:
        """Matches near the prediction, and from other starts too if that costs more than usual."""
        found, head = match(intersections, expected, prior, ROUNDS), self.head
        placement = head.placement(found.places, found.noise)
        usual = placement.apply(head.usual)
        wide_prior = (
            motion_prior.HEAD_COVARIANCE
            + motion_prior.EXPRESSION_COVARIANCE
            + np.diag(head.variance_of_usual)
        )
        cost = found.cost(usual, wide_prior)
        if cost > self._usual_cost + REMATCH_COST:
            _, placed = vote_for_translation(intersections, usual)
            starts = [placed + drop @ placement.rotation.T for drop in motion_prior.JAW_DROPS]
            for start in (expected, *starts):
                other = match(intersections, start, wide_prior / 3, ROUNDS + 1)
                if (its_cost := other.cost(usual, wide_prior)) < cost - REPLACE_COST_MARGIN:
                    found, cost = other, its_cost + REPLACE_COST_MARGIN
        self._usual_cost += (cost - self._usual_cost) * (0.02 if cost > self._usual_cost else 0.3)
        return found

    def _infer(self, found: MarkerAssignment, seconds: float) -> tuple[Floats, Indices]:
        """Each marker's position as the others predict it, and the matches without outliers."""
        usual = self.head.placement(found.places, found.noise).apply(self.head.usual)
        moves = found.places - usual
        prior = (
            motion_prior.HEAD_COVARIANCE
            + motion_prior.EXPRESSION_COVARIANCE
            + np.diag(self.head.variance_of_usual)
        )
        predicted, variance, noise = motion_prior.predict_leave_one_out(moves, found.noise, prior)
        inliers = noise < motion_prior.UNSEEN_VARIANCE
        paired, kept = inliers & (found.views > 1), math.exp(-seconds / FORGET_SECONDS)
        self._residuals = np.where(paired[:, None], moves - predicted, self._residuals * kept)
        self._inferred_variance = np.where(
            paired, 0.0, variance + (self._inferred_variance - variance) * kept**2
        )
        return usual + predicted + self._residuals, np.where(inliers, found.chosen, UNASSIGNED)
