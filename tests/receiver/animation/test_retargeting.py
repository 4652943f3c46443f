import numpy as np
import pytest

from benchmarks import turning
from receiver.animation.retargeting import Retargeter
from shared.points import GENERIC_FACE, MOUTH, POINT
from shared.pose import Pose
from tests.made_up import face, offsets

SMIRK = offsets(mouth_left=(0.06, 0.04))


def test_turning_a_rendered_head_leaks_under_2_percent_only_with_the_depth_pattern(head):
    states = turning.true_states(head, turning.motion(axis=0))
    assert turning.leakage(turning.with_depths(states, GENERIC_FACE[:, 2])).max() < 2
    assert turning.leakage(turning.with_depths(states, np.zeros(22))).max() > 10


def test_the_depths_of_an_unusual_face_are_learned_from_its_turning(head):
    states = turning.true_states(head, turning.motion(axis=0), relief=0.8)
    assert turning.leakage(turning.with_depths(states, GENERIC_FACE[:, 2]))[1].max() > 4
    assert turning.leakage(turning.with_learned_neutral(states))[1].max() < 2.5


def test_leaning_in_moves_the_head_and_not_the_expression():
    retargeter = Retargeter()
    retargeter(face(0, moved=SMIRK))
    leaning = retargeter(face(0.03, Pose(x=320, y=240, scale=150), moved=SMIRK))
    assert leaning.offsets == pytest.approx(SMIRK, abs=1e-9)
    assert leaning.shift == pytest.approx([0, 0, np.log(1.5)], abs=0.01)


def test_each_region_is_scaled_by_its_own_size():
    small_mouth = GENERIC_FACE.copy()
    small_mouth[MOUTH, 0] *= 0.8
    moved = SMIRK + offsets(brow_left_inner=(0, 0.05))
    result = Retargeter()(face(moved=moved, neutral=small_mouth)).offsets
    assert result[POINT["mouth_left"]] == pytest.approx([0.075, 0.05])
    assert result[POINT["brow_left_inner"]] == pytest.approx([0, 0.05])


def test_doubtful_points_are_held_while_the_rest_move():
    retargeter, confidence = Retargeter(), np.ones(22)
    confidence[MOUTH] = 0.1
    retargeter(face(0, moved=SMIRK, lip_gap=0.1))
    wild = offsets(mouth_left=(-0.3, -0.3), brow_left_inner=(0, 0.05))
    held = retargeter(
        face(0.03, Pose(20, x=320, y=240, scale=100), wild, confidence=confidence, lip_gap=0.5)
    )
    assert held.offsets == pytest.approx(SMIRK + offsets(brow_left_inner=(0, 0.05)), abs=0.001)
    assert held.lip_gap == pytest.approx(0.1, abs=0.002)


def test_without_a_measured_gap_the_lip_points_open_the_mouth():
    assert Retargeter()(
        face(moved=offsets(lip_lower=(0, -0.2)), lip_gap=None)
    ).lip_gap == pytest.approx(0.2)
