import numpy as np
import pytest

from receiver.playout.clock import PlayoutClock
from receiver.playout.timeline import Timeline
from shared.face import FaceState
from shared.pose import Pose
from tests.made_up import face


def turned(time, yaw):
    return face(time, Pose(yaw, x=320, y=240, scale=100))


def yaws(states, times):
    timeline = Timeline()
    for state in states:
        timeline.add(state)
    return np.array([timeline.at(time).angles[0] for time in times])


def test_it_interpolates_across_reordered_and_missing_frames():
    states = [turned(0, 0), turned(0.3, 30), turned(0.1, 10)]
    assert yaws(states, [0, 0.05, 0.1, 0.2, 0.3]) == pytest.approx([0, 5, 10, 20, 30])


@pytest.mark.parametrize("after", [[FaceState(0.03)], []], ids=["no face", "no frames"])
def test_a_lost_face_is_held_and_then_eased_to_neutral(after):
    shown = yaws([turned(0, 30), *after], np.arange(60) / 30)
    assert shown[:6] == pytest.approx(30)
    assert shown[-1] == 0
    assert np.diff(shown).min() > -2.5
    assert np.diff(shown).max() <= 0


def test_a_face_found_again_is_eased_in():
    states = [FaceState(0), *(turned(1 + n / 30, 30) for n in range(10))]
    shown = yaws(states, np.arange(40) / 30)[29:]
    assert shown[0] == 0 < shown[1] < 10
    assert shown[-1] == pytest.approx(30)


def played(transits):
    clock, lags = PlayoutClock(), []
    for number, transit in enumerate(transits):
        clock.note(number / 30, number / 30 + transit)
        now = number / 30 + 1
        lags.append(now - clock.position(now))
    return np.array(lags)


def test_the_wait_follows_jitter_up_and_back_down_without_a_jump():
    jitter = np.random.default_rng(0).uniform(0, 0.12, 150)
    lags = played(np.concatenate([np.zeros(60), jitter, np.zeros(150)]) + 0.3)
    assert lags[59] == lags[-1] == pytest.approx(0.33, abs=0.005)
    assert 0.39 < lags[209] < 0.43
    assert -0.004 < np.diff(lags).min() < np.diff(lags).max() <= 1 / 30 + 1e-9  # never backward


def test_stale_frames_are_not_waited_for():
    assert played([0.0, 3.0] * 100)[-1] <= 0.25 + 1e-9
