"""Kalman filters: one that smooths measurements, and one that predicts where to search next."""

import numpy as np

from shared.arrays import Complexes, Floats, Indices

INNOVATION_GATE = 1.5
"""Innovations beyond this many times their expected variance count as motion."""


class AdaptiveKalman:
    """Equations 2 and 3 of Wei et al. (2004) for position alone, with adaptive process noise.

    A velocity state would overshoot the sudden stops of lids and lips. Instead, whatever part of
    an innovation the measurement noise cannot explain is added to the process noise, so a real
    movement passes at once and the lag never exceeds a few times that noise. Rows of one group
    share a gain: together they tell noise from motion better than each does alone.
    """

    def __init__(self, groups: Indices, settle_seconds: float = 0.2) -> None:
        self._groups = groups
        self._members = np.bincount(groups)
        self._settle_seconds = settle_seconds
        self._estimate: Floats | None = None
        self._variance = np.ones(len(self._members))  # in units of the measurement's variance

    def reset(self) -> None:
        self._estimate = None

    def update(self, measured: Floats, noise: Floats | float, seconds: float) -> Floats:
        """The estimate after a measurement (rows × axes) with standard deviation `noise`."""
        if self._estimate is None:
            self._estimate = measured.copy()
            self._variance[:] = 1.0
            return self._estimate
        innovation = measured - self._estimate
        scaled = innovation / noise
        squares = np.einsum("ij,ij->i", scaled, scaled)
        power = np.bincount(self._groups, squares) / (self._members * measured.shape[1])
        variance = self._variance + (seconds / self._settle_seconds) ** 2
        variance += np.maximum(0.0, power - INNOVATION_GATE * (variance + 1))
        self._variance = gain = variance / (variance + 1)
        self._estimate = self._estimate + gain[self._groups, None] * innovation
        return self._estimate


class ConstantVelocityKalman:
    """Equations 2 and 3 of Wei et al. (2004): each point's state is its position and its velocity.

    Points are x + iy. Both axes have the same noise, so they share one covariance.
    """

    def __init__(self, places: Complexes, noise: float, acceleration: float) -> None:
        """Standard deviations: of a measurement, and of the acceleration, in units a second²."""
        self.places: Complexes = places.astype(complex)
        self._velocities = np.zeros(len(places), complex)
        self._noise, self._acceleration = noise**2, acceleration**2
        self._covariance = np.outer(
            [self._noise, 0, self._acceleration / 400], np.ones(len(places))
        )
        """For each point: position variance, position-velocity covariance, velocity variance."""

    def predict(self, seconds: float) -> Complexes:
        self.places = self.places + self._velocities * seconds
        transition = np.array([[1, 2 * seconds, seconds**2], [0, 1, seconds], [0, 0, 1]])
        process_noise = self._acceleration * np.array(
            [[seconds**4 / 4], [seconds**3 / 2], [seconds**2]]
        )
        self._covariance = transition @ self._covariance + process_noise
        return self.places

    def correct(self, measured: Complexes, trust: Floats) -> Complexes:
        """A point with a `trust` of 1 has the usual noise, and one with 0 was not measured."""
        position, cross, _ = self._covariance
        share = trust / (trust * position + self._noise)
        weighted_innovation = share * (measured - self.places)
        self.places = self.places + position * weighted_innovation
        self._velocities = self._velocities + cross * weighted_innovation
        self._covariance = self._covariance - share * np.array(
            [position**2, position * cross, cross**2]
        )
        return self.places
