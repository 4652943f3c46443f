from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from facewire.jobs.training.prompt import muscle_parameters
from receiver.animation.choice import deformer
from receiver.animation.muscles.elements import ANCHORING, FiniteElements
from receiver.animation.parameters import REST
from shared.muscles.anatomy import GAPS, MUSCLES, activations_of, offsets_of
from shared.points import BROWS, MOUTH


@pytest.fixture(scope="module")
def skin(head):
    return deformer("muscles", head.rig)


def posed(activations, closure=(0, 0)):
    return muscle_parameters(activations, np.array([0, 0, *closure], float), np.zeros(3))


def test_an_even_stress_loads_only_the_rim_and_a_slide_only_the_anchors():
    corners = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0.4, 0.6, 0]])
    square = FiniteElements(corners, np.array([[0, 1, 4], [1, 2, 4], [2, 3, 4], [3, 0, 4]]))
    forces = square.contraction(np.array([1.0, 0, 0]), np.ones(4)).reshape(-1, 3)
    assert forces[:, 0] == approx([0.5, -0.5, -0.5, 0.5, 0])
    assert (square.stiffness @ np.tile([1.0, 0, 0], 5)).sum() == approx(ANCHORING)


def test_at_rest_nothing_moves(head, skin):
    assert skin.express(REST) == approx(head.rig.vertices, abs=1e-4)


@pytest.mark.parametrize("name", MUSCLES)
def test_a_muscle_draws_its_points_and_parts_the_lips_only_if_it_should(head, skin, name):
    rig, activations = head.rig, activations_of(**{name: 1})
    moves = skin.express(posed(activations)) - rig.vertices
    for part in (BROWS, MOUTH):
        assert moves[rig.points[part], :2] == approx(offsets_of(activations)[part], abs=0.035)
    upper, lower = moves[rig.lips_inside[:, rig.lips_inside.shape[1] // 2], 1]
    assert upper - lower == approx(GAPS @ activations, abs=0.015)
    assert np.abs(moves[rig.vertices[:, 2] < -1.3]).max() < 0.01  # the back of the head


def test_a_smile_lifts_its_own_cheek(head, skin):
    moves = skin.express(posed(activations_of(zygomatic_left=1))) - head.rig.vertices
    on_skin = np.unique(head.rig.skin)
    left, right = (
        on_skin[np.linalg.norm(head.rig.vertices[on_skin] - (x, -0.5, 0.1), axis=1).argmin()]
        for x in (0.4, -0.4)
    )
    assert moves[left, 1] > 0.02 > 5 * abs(moves[right, 1])


def test_a_wink_shuts_one_eye(head, skin):
    heights = skin.express(posed(activations_of(frontalis=1), (1, 0)))[head.rig.lids, 1]
    right, left = (heights[:, 0] - heights[:, 1]).mean(axis=1)
    assert right < 0.005 < 0.04 < left


def test_the_points_alone_give_nearly_the_same_face(skin):
    grin = posed(activations_of(zygomatic=0.7, digastric=0.3, frontalis=0.5))
    assert np.abs(skin.express(replace(grin, face=None)) - skin.express(grin)).max() < 0.03
