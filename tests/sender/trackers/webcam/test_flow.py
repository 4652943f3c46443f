"""Optical flow stands in for the network only while nothing is lost by it."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from receiver.animation.parameters import REST
from sender.sources.frame import Frame
from sender.trackers.webcam.flow import ANCHORS, propagate_mesh
from sender.trackers.webcam.mean_face import mean_face
from sender.trackers.webcam.tracker import WebcamTracker
from tests.made_up import expression

LIGHTS = pytest.mark.parametrize("gain", [1.0, 0.2], ids=["bright", "dim"])


@pytest.fixture(scope="module")
def resting(photograph):
    return photograph(REST)


def track(pictures, gain=1.0, fps=30, flows=True):
    """The states, and whether optical flow alone tracked each."""
    tracker, states, counts = WebcamTracker(flows=flows), [], [0]
    noise = np.random.default_rng(0).normal(0, 1, (3, *pictures[0].shape)).astype(np.float32)
    for number, picture in enumerate(pictures):
        lit = (np.float32(gain) * picture + noise[number % 3]).clip(0, 255).astype(np.uint8)
        states.append(tracker.track(Frame(number / fps, lit)))
        counts.append(tracker.frames_propagated)
    return states, np.diff(counts).astype(bool)


def test_a_still_face_skips_the_network_but_never_for_long(resting):
    _, propagated = track([resting] * 31)
    assert propagated.mean() > 0.8
    assert np.diff(np.flatnonzero(np.append(~propagated, True))).max() <= 10


@LIGHTS
@pytest.mark.parametrize("closure", [(1, 1), (0, 1), (1, 0)], ids=["blink", "left", "right"])
def test_lids_shut_for_one_frame_are_seen(photograph, resting, closure, gain):
    states, propagated = track(
        [resting] * 5 + [photograph(expression(closure=closure)), resting], gain
    )
    assert propagated[4]
    shut = [(state.closure_right > 0.5, state.closure_left > 0.5) for state in states[4:]]
    assert shut == [(0, 0), closure, (0, 0)]


@LIGHTS
def test_a_glance_of_one_frame_is_seen(photograph, resting, gain):
    pictures = [resting] * 5 + [photograph(expression(gaze=(12, 0)))]
    (states, propagated), (exact, _) = track(pictures, gain), track(pictures, gain, flows=False)
    assert propagated[4]
    assert states[5].gaze_yaw - states[4].gaze_yaw > 5
    assert states[5].gaze_yaw == pytest.approx(exact[5].gaze_yaw, abs=2)


@LIGHTS
def test_a_face_that_vanishes_is_lost_at_once(resting, gain):
    states, propagated = track([resting] * 4 + [np.full_like(resting, resting.mean())], gain)
    assert propagated[3]
    assert not states[4].found


@pytest.mark.parametrize(("fps", "flowed"), [(30, True), (8, True), (2, False)])
def test_a_sliding_face_is_followed_at_any_frame_rate(resting, fps, flowed):
    states, propagated = track([np.roll(resting, 3 * n, axis=1) for n in range(6)], fps=fps)
    assert propagated.any() == flowed
    travelled = [(state.points - states[0].points)[:, 0].mean() for state in states]
    assert travelled == pytest.approx(3 * np.arange(6), abs=1.5)


def test_a_picture_of_another_size_goes_to_the_network(resting):
    tracker = WebcamTracker()
    for number, picture in enumerate([resting, resting, resting[:340, :340].copy()]):
        state = tracker.track(Frame(number / 30, picture))
    assert state.found and state.picture == (340, 340) and tracker.frames_propagated == 1


@pytest.mark.parametrize("axis", "xy")
def test_a_small_turn_is_propagated_in_depth_too(axis):
    mesh = 100 * mean_face().mesh
    turned = Rotation.from_euler(axis, 3, degrees=True).apply(mesh)
    propagated = propagate_mesh(mesh, (turned - mesh)[ANCHORS, :2])
    assert np.ptp(turned - mesh, axis=0).max() > 5
    assert np.ptp(propagated - turned, axis=0).max() < 0.3
