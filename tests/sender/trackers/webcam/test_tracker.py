import cv2
import numpy as np
import pytest

from receiver.animation.parameters import REST
from sender.sources.frame import Frame
from sender.sources.opening import open_source
from sender.trackers.webcam.tracker import WebcamTracker
from shared.points import EYE_CORNERS, IRISES, MOUTH, POINT
from tests.made_up import GRIN, expression, read_video


def track(pictures):
    tracker = WebcamTracker()
    return [tracker.track(Frame(number / 30, picture)) for number, picture in enumerate(pictures)]


@pytest.fixture(scope="module")
def man(sample_clip):
    return cv2.resize(
        read_video(sample_clip)[1][0][:, 20:164], (400, 400), interpolation=cv2.INTER_CUBIC
    )


@pytest.fixture
def change(photograph):
    """The states at rest, and two frames into an expression."""
    return lambda to: track([photograph(REST)] * 15 + [photograph(to)] * 2)[-3::2]


def test_a_real_clip_is_followed_throughout(sample_clip):
    tracker = WebcamTracker()
    states = [tracker.track(frame) for frame in open_source(str(sample_clip)).frames()]
    assert sum(state.found for state in states) == 120
    assert max(state.closure_left for state in states[38:46]) > 0.8 > 0.2 > states[20].closure_left
    assert states[60].lip_gap > 0.3 > 0.1 > states[40].lip_gap
    assert states[90].pose.roll < -25


def test_points_land_on_the_rendered_ones(head, photograph):
    (state,) = track([photograph(REST)])
    truth = head.scene(REST).packed((400, 400))[head.rig.points, :2]
    errors = np.linalg.norm(state.points - truth, axis=1) / np.linalg.norm(truth[4] - truth[7])
    assert errors[IRISES].max() < 0.02
    assert errors[EYE_CORNERS].mean() < 0.035
    assert errors[MOUTH].mean() < 0.035


@pytest.mark.parametrize("angles", [(25, 0, 0), (-25, 0, 0), (0, 15, 0), (0, -15, 0), (0, 0, 20)])
def test_pose_in_degrees(change, angles):
    before, after = (state.pose for state in change(expression(angles=angles)))
    turned = after.yaw - before.yaw, after.pitch - before.pitch, after.roll - before.roll
    assert turned == pytest.approx(angles, abs=4)


@pytest.mark.parametrize("yaw", [-22, 22])
def test_gaze_in_degrees(change, yaw):
    before, after = change(expression(gaze=(yaw, 0)))
    assert after.gaze_yaw - before.gaze_yaw == pytest.approx(yaw, abs=9)


def test_a_wink_is_on_the_persons_own_side(change):
    _, winking = change(expression(closure=(0, 1)))
    assert winking.closure_left > 0.7 > 0.3 > winking.closure_right
    assert winking.confidence[POINT["iris_left"]] < 0.5 < winking.confidence[POINT["iris_right"]]


def test_steady_on_a_noisy_still_face(man):
    random = np.random.default_rng(0)
    states = track(
        np.clip(man + random.normal(0, 6, man.shape), 0, 255).astype(np.uint8) for _ in range(45)
    )
    steps = np.linalg.norm(np.diff([state.points for state in states[15:]], axis=0), axis=2)
    assert steps.mean() < 0.0015 * states[-1].pose.scale


def test_a_moving_face_is_not_lagged(man):
    states = track(np.roll(man, 5 * number, axis=1) for number in range(15))
    travelled = (states[-1].points - states[0].points)[:, 0].mean()
    assert travelled == pytest.approx(70, abs=1.5)


def test_no_face_then_a_face_then_none_then_one_elsewhere(man):
    clutter = cv2.resize(
        np.random.default_rng(0).integers(0, 255, (20, 40, 3), np.uint8), (800, 400)
    )
    left, right = np.hstack([man, clutter[:, :400]]), np.hstack([clutter[:, :400], man])
    states = track([clutter, left, clutter, right])
    assert [state.found for state in states] == [False, True, False, True]
    assert states[3].pose.x - states[1].pose.x == pytest.approx(400, abs=3)


def test_it_stays_on_one_person_when_a_larger_one_appears(man, photograph):
    blank, other = np.full_like(man, 128), photograph(REST, (600, 600))[100:500, 100:500]
    alone, both, hidden = (
        np.hstack([man, blank]),
        np.hstack([man, other]),
        np.hstack([blank, other]),
    )
    states = track([alone] * 5 + [both] * 30 + [hidden] * 10 + [both] * 5 + [hidden] * 100)
    assert all(state.found and state.pose.x < 400 for state in states[:35] + states[45:50])
    assert not any(state.found for state in states[35:45])
    assert states[-1].pose.x > 400, "after three seconds the other person takes over"


def test_someone_walking_past_in_front_does_not_carry_it_off(man, photograph):
    passer, pictures = photograph(REST)[:, 90:310], []
    for left in range(0, 880, 10):
        picture = np.full((400, 1100, 3), 128, np.uint8)
        picture[:, 350:750], picture[:, left : left + 220] = man, passer
        pictures.append(picture)
    states = track([np.pad(man, ((0, 0), (350, 350), (0, 0)), constant_values=128), *pictures])
    assert max(abs(state.pose.x - states[0].pose.x) for state in states if state.found) < 90
    assert states[-1].found


def test_a_passer_by_who_comes_unannounced_is_not_mimicked(man, photograph):
    passer, pictures = photograph(REST, (460, 460))[30:430, 130:330], [man] * 3
    for left in range(0, 600, 14):
        picture = np.pad(man, ((0, 0), (200, 200), (0, 0)))
        picture[:, left : left + 200] = passer
        pictures.append(picture[:, 200:600].copy())
    states = track([*pictures, man])
    slides = [abs(state.pose.x - states[0].pose.x) for state in states if state.found]
    assert max(slides) < 0.3 * states[0].pose.scale
    assert states[-1].found


def test_the_mesh_meets_where_the_lips_do(photograph):
    picture = photograph(REST, (800, 800))
    state = track([picture] * 2)[-1]
    x, y = state.pose.project(state.mesh[[13, 14]]).mean(axis=0).astype(int)
    darkest = picture[y - 12 : y + 13, x - 20 : x + 21].mean(axis=(1, 2)).argmin() - 12
    assert abs(darkest) < 0.01 * state.pose.scale


def test_points_outside_the_picture_are_doubted(photograph):
    picture = photograph(REST)
    state = track([picture, *[picture[:245].copy()] * 2])[-1]
    assert state.confidence[POINT["lip_lower"]] < 0.5 < state.confidence[EYE_CORNERS].min()


def test_a_grin_at_the_start_is_not_taken_for_the_neutral_face(photograph):
    def mouth_width(points):
        return points[POINT["mouth_left"], 0] - points[POINT["mouth_right"], 0]

    states = track([photograph(GRIN)] * 60 + [photograph(REST)] * 30)
    grin, rest = (mouth_width(s.points) / s.pose.scale for s in (states[59], states[-1]))
    assert grin - mouth_width(states[59].neutral) > 0.7 * (grin - rest) > 0.05
    assert mouth_width(states[-1].neutral) == pytest.approx(rest, abs=0.015)
