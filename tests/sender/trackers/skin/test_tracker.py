import cv2
import numpy as np
import pytest

from benchmarks.skin.films import SWEEPS, of_built_in_head
from benchmarks.skin.pose import angle_errors, cylinder_alone, poses_of
from sender.sources.frame import Frame
from sender.trackers.skin.detection.colour import grey_exposure, skin_map
from sender.trackers.skin.detection.detector import candidates
from sender.trackers.skin.head import OCCLUDED, CylinderHeadTracker
from sender.trackers.skin.tables import tables
from sender.trackers.skin.tracker import SkinTracker
from tests.made_up import GAPE, expression
from tools.jets.clutter import clutter


@pytest.fixture(scope="module")
def turning(head):
    """To 30° of yaw and back, and then the same in pitch."""
    return of_built_in_head(head, np.concatenate([SWEEPS[:20], SWEEPS[40:61]]))


def watch(pictures):
    tracker = SkinTracker()
    return [tracker.track(Frame(number / 30, each)) for number, each in enumerate(pictures)]


def point_error(state, true):
    return np.linalg.norm(state.points - true.points, axis=1).mean() / true.pose.scale


def test_follows_a_turning_head(turning):
    states = watch(frame.picture for frame in turning.frames)
    errors = angle_errors(poses_of(states), turning)
    # The built-in head's own shape reads as a steady pitch, to the webcam tracker too.
    assert np.abs(errors - errors[0]).mean(axis=0).max() < 3
    assert np.abs(errors - errors[0]).max() < 7
    assert np.mean(list(map(point_error, states, turning.truth))) < 0.06


def test_the_cylinder_follows_it_with_no_features(turning):
    errors = np.abs(angle_errors(cylinder_alone(turning), turning))
    assert errors.mean(axis=0).max() < 4


def test_a_hand_neither_drags_the_cylinder_nor_enters_its_template(turning):
    picture, pose = turning.frames[0].picture, turning.truth[0].pose
    covered = picture.copy()
    cv2.ellipse(covered, ((pose.x + 50, pose.y + 40), (110, 220), 10), (90, 60, 40), -1)
    head = CylinderHeadTracker(grey_exposure(picture), pose)
    seen = head.follow(grey_exposure(covered))
    assert head.hidden > OCCLUDED
    assert abs(seen.x - pose.x) < 0.05 * pose.scale
    head.settle(seen, 1.0, 1 / 30)
    assert head.follow(grey_exposure(picture)).yaw == pytest.approx(pose.yaw, abs=0.5)
    assert head.hidden < 0.01


def test_a_covered_face_is_doubted_and_then_found_where_it_has_gone(turning):
    before, after = turning.frames[0].picture, np.roll(turning.frames[4].picture, 150, axis=1)
    covered = before.copy()
    cv2.circle(covered, (320, 260), 170, (200, 150, 120), -1)
    states = watch([before] * 3 + [covered] * 4 + [after] * 12)
    assert states[6].confidence.max() < 0.5
    assert states[-1].confidence.mean() > 0.8
    assert states[-1].pose.x == pytest.approx(turning.truth[4].pose.x + 150, abs=8)


def test_lids_gaze_and_lips(photograph):
    looks = [expression(), expression(closure=(1, 0)), expression(gaze=(20, 0)), GAPE]
    pictures = [picture for look in looks for picture in [photograph(look)] * 6]
    rest, wink, glance, gape = watch(pictures)[5::6]
    assert max(rest.closure_left, rest.closure_right, wink.closure_left) < 0.3
    assert wink.closure_right > 0.7
    assert glance.gaze_yaw - rest.gaze_yaw > 8
    assert rest.lip_gap < 0.02
    assert gape.lip_gap > 0.1


@pytest.mark.parametrize("colour", [(236, 200, 180), (190, 140, 100), (120, 80, 55), (50, 32, 24)])
def test_every_tone_is_skin_and_sky_and_leaves_are_not(colour):
    stripes = np.array([[colour, (90, 150, 230), (60, 140, 70), (240, 240, 240)]], np.uint8)
    skin, *others, _white = skin_map(stripes.repeat(8, 0).repeat(8, 1), tables().skin)[4, 4::8]
    assert skin > 0.9
    assert max(others) < 0.3


@pytest.mark.parametrize("gains", [(0.2, 0.2, 0.2), (1, 0.8, 0.5), (0.3, 0.6, 1)])
def test_found_in_dim_or_coloured_light(turning, gains):
    state = watch([(turning.frames[0].picture * gains).astype(np.uint8)] * 8)[-1]
    assert point_error(state, turning.truth[0]) < 0.06


def test_colour_says_where_to_look(turning):
    picture, pose = turning.frames[0].picture, turning.truth[0].pose
    best = candidates(np.hstack([picture[..., ::-1], picture]))[0]
    assert abs(best.between_eyes - complex(640 + pose.x, pose.y)) < 0.15 * pose.scale
    assert abs(best.eye_line) == pytest.approx(pose.scale, rel=0.2)


def test_no_face_in_clutter_of_the_colour_of_skin(turning):
    chance = np.random.default_rng(5)
    grey = cv2.resize(turning.frames[0].picture[..., 0], (224, 224))
    for _ in range(8):
        picture = (clutter(grey, chance)[..., None] * (1, 0.75, 0.6)).astype(np.uint8)
        assert not watch([picture])[0].found


def test_pictures_of_any_shape(turning):
    shapes = [(1, 1, 3), (2, 3000, 3), (3000, 40, 3), (45, 45, 3)]
    pictures = [np.full(shape, (200, 150, 120), np.uint8) for shape in shapes for _ in range(7)]
    first, *rest = watch([turning.frames[0].picture, *pictures])
    assert first.found
    assert all(state.confidence.max() < 0.5 for state in rest)
