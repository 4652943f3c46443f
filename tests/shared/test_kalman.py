import numpy as np
import pytest

from shared.kalman import AdaptiveKalman, ConstantVelocityKalman


def filtered(truth):
    kalman, random = AdaptiveKalman(np.zeros(4, int)), np.random.default_rng(0)
    return np.array(
        [kalman.update(value + random.normal(size=(4, 2)), 1.0, 1 / 30) for value in truth]
    )


def test_noise_at_rest_is_cut_to_under_half():
    assert filtered(np.zeros(300))[20:].std() < 0.5


def test_a_step_passes_in_the_same_frame():
    assert filtered([0] * 30 + [50])[-1].mean() > 49


def test_a_slow_drift_is_followed_within_the_noise():
    truth = np.arange(300) * 0.3
    assert np.abs(filtered(truth).mean(axis=(1, 2)) - truth).max() < 2


def test_moving_points_are_predicted_and_coast_while_unseen():
    starts, velocities = np.array([0j, 5 + 5j]), np.array([30 + 0j, -60j])
    points = ConstantVelocityKalman(starts, noise=0.5, acceleration=100.0)
    for number in range(1, 30):
        points.predict(1 / 30)
        points.correct(starts + velocities * number / 30, np.ones(2))
    points.predict(1 / 30)
    points.correct(np.full(2, 999 + 0j), np.zeros(2))
    assert points.predict(1 / 30) == pytest.approx(starts + velocities * 31 / 30, abs=0.05)
