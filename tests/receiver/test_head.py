import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from receiver.animation.inference import nearness_weights
from receiver.animation.parameters import REST
from receiver.renderers import choice
from receiver.renderers.gl import GLRenderer
from shared.errors import FacewireError
from shared.points import POINT
from tests.made_up import GRIN, expression, offsets

OPEN_MOUTH = expression(
    offsets=offsets(lip_lower=(0, -0.3), lip_lower_left=(0, -0.24), lip_lower_right=(0, -0.24)),
    lip_gap=0.3,
)


def whites(picture, rows, columns=slice(130, 270)):
    """Teeth and the whites of the eyes are the only pale, colourless things on the face."""
    part = picture[rows, columns].astype(int)
    return int(((part.min(axis=2) > 150) & (np.ptp(part, axis=2) < 40)).sum())


EYES, MOUTH = slice(165, 200), slice(235, 300)


def test_it_has_at_least_the_papers_vertices(head):
    assert len(np.unique(head.rig.skin)) >= 2997


def test_rest_moves_nothing(head):
    assert head.scene(REST).positions == pytest.approx(head.rig.vertices, abs=1e-5)


def test_the_nearest_neighbour_weighs_most():
    assert nearness_weights(np.array([1.0, 2.0, 5.0])) == pytest.approx([5 / 8, 2 / 8, 1 / 8])


def test_a_brow_pulls_the_skin_near_it_and_no_other(head):
    moves = (
        head.deformer.express(expression(offsets=offsets(brow_left_inner=(0, 0.03))))
        - head.rig.vertices
    )
    brow = head.rig.points[POINT["brow_left_inner"]]
    moved = np.abs(moves).max(axis=1) > 1e-4
    assert moves[brow] == pytest.approx([0, 0.03, 0], abs=0.001)
    assert moved.sum() > 50
    assert np.linalg.norm(head.rig.vertices[moved] - head.rig.vertices[brow], axis=1).max() < 0.9


@given(st.integers(0, 2**32 - 1), st.sampled_from([0.0, 0.05, 0.3]))
def test_the_lips_part_by_the_gap_though_their_border_is_off(head, seed, gap):
    border = np.random.default_rng(seed).uniform(-0.04, 0.04, (22, 2))
    border[POINT["lip_lower_left"] :, 1] -= gap
    upper, lower = head.deformer.express(expression(offsets=border, lip_gap=gap))[
        head.rig.lips_inside
    ]
    middle = len(upper) // 2
    assert upper[middle, 1] - lower[middle, 1] == pytest.approx(gap, rel=0.12, abs=0.004)


def test_lowered_brows_knit_in_a_frown_and_not_in_a_grin(head):
    lowered, inner = offsets(), head.rig.points[POINT["brow_left_inner"]]
    lowered[:4, 1] = -0.025

    def drop(moves):
        return (
            head.rig.vertices[inner, 1] - head.deformer.express(expression(offsets=moves))[inner, 1]
        )

    assert drop(lowered) > 0.045
    assert drop(lowered + GRIN.offsets) < 0.03


def test_a_shut_eye_shows_no_white_and_leaves_the_other_open(photograph):
    winking = photograph(expression(closure=(1, 0), gaze=(20, 10)))
    assert whites(winking, EYES, slice(135, 200)) == 0
    assert whites(winking, EYES, slice(200, 265)) > 30


def test_eyeballs_follow_the_gaze(head):
    iris, centre = head.rig.points[POINT["iris_left"]], head.rig.eye_centres[1]
    x, y, z = head.deformer.express(expression(gaze=(20, -10)))[iris] - centre
    assert np.degrees([np.arctan2(x, z), np.arctan2(y, np.hypot(x, z))]) == pytest.approx(
        [20, -10], abs=0.1
    )


def test_teeth_show_in_a_grin_and_the_dark_in_an_open_mouth(photograph):
    def dark(picture):
        return (picture[MOUTH, 180:220].max(axis=2) < 60).sum()

    middle = slice(160, 240)
    assert whites(photograph(REST), MOUTH, middle) == 0
    assert whites(photograph(GRIN), MOUTH, middle) > 150
    assert dark(photograph(OPEN_MOUTH)) > 100 > 10 > dark(photograph(REST))


@pytest.mark.parametrize("aside", [-0.2, 0.0, 0.2])
def test_teeth_stay_behind_pursed_lips(photograph, aside):
    pursed = offsets(mouth_left=(-0.15, 0), mouth_right=(0.15, 0))
    pursed[14:, 0] += aside
    assert whites(photograph(expression(offsets=pursed)), MOUTH, slice(160, 240)) == 0


@given(st.integers(0, 2**32 - 1))
def test_no_parameters_can_tear_it_apart(head, seed):
    wild = np.random.default_rng(seed).normal
    parameters = expression(
        offsets=wild(0, 3, (22, 2)),
        angles=wild(0, 200, 3),
        shift=wild(0, 50, 3),
        gaze=wild(0, 90, 2),
        lip_gap=2.0,
    )
    vertices = head.deformer.express(parameters)
    assert np.abs(vertices - head.rig.vertices).max() < 1.0
    lips = vertices[head.rig.points[14:]]
    assert np.diff(lips[:5, 0]).min() > 0, "the upper lip's points keep their order"
    assert (lips[1:4, 1] > lips[:4:-1, 1]).all(), "the upper lip stays above the lower"
    assert np.abs(head.scene(parameters).positions).max() < 6


@pytest.mark.parametrize("size", [(512, 512), (322, 200), (64, 130)])
def test_both_renderers_draw_the_same_picture(head, photograph, size):
    try:
        renderer = GLRenderer()
    except FacewireError:
        pytest.skip("no OpenGL here")
    parameters = GRIN.toward(expression(angles=(40, 20, 10)), 0.4)
    difference = np.abs(
        renderer.draw(head.scene(parameters), size).astype(int) - photograph(parameters, size)
    )
    renderer.close()
    assert difference.mean() < 0.6
    assert (difference > 40).mean() < 0.001


def test_without_gl_the_software_renderer_is_chosen(monkeypatch):
    monkeypatch.setattr("moderngl.create_context", lambda *_, **__: 1 / 0)
    assert choice.RENDERERS["auto"]().name == "software"
    with pytest.raises(FacewireError, match="--renderer software"):
        choice.RENDERERS["gl"]()
