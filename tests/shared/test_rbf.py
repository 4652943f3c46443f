import numpy as np
import pytest

from shared.rbf import Rbf, distances_to, gaussian, linear

CHANCE = np.random.default_rng(1)
CENTRES, PLACES = CHANCE.normal(size=(9, 3)), CHANCE.normal(size=(20, 3))


@pytest.mark.parametrize("affine", [False, True])
@pytest.mark.parametrize("kernel", [linear, gaussian(1.0), gaussian(np.linspace(0.5, 1.5, 9))])
def test_it_passes_through_its_centres(kernel, affine):
    assert Rbf(CENTRES, kernel, affine=affine).weights(CENTRES) == pytest.approx(
        np.eye(9), abs=1e-8
    )


def test_an_affine_map_is_reproduced_everywhere():
    matrix = CHANCE.normal(size=(3, 3))
    weights = Rbf(CENTRES, linear, affine=True, smoothing=0.5).weights(PLACES)
    assert weights @ (CENTRES @ matrix + 2) == pytest.approx(PLACES @ matrix + 2)


def test_a_metric_stretches_one_centres_distances():
    metrics = np.array([np.diag([0.25, 1]), np.eye(2)])
    distances = distances_to(np.zeros((2, 2)), np.array([[2.0, 0], [0, 2]]), metrics)
    assert distances.tolist() == [[1, 2], [2, 2]]
