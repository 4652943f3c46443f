"""The golden avatar, drawn and read back by the tracker."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import binary_fill_holes

from protocol.avatar.views import Avatar
from receiver.animation.parameters import REST
from receiver.avatars.own_face import OwnFace
from sender.sources.frame import Frame
from sender.trackers.webcam.tracker import WebcamTracker
from shared.points import POINT
from tests.made_up import BLINK, GAPE, GRIN, expression

SIZE = 384, 384


@pytest.fixture
def draw(avatar):
    def drawn(parameters, size=SIZE, **changes):
        worn, own_face = replace(avatar, **{"borrowed": True, "room": None} | changes), OwnFace()
        return [own_face.draw(worn, parameters, size, time) for time in range(4)][-1]

    return drawn


def tracked(picture):
    return WebcamTracker().track(Frame(0.0, picture))


def patch(picture, point, reach):
    x, y = np.rint(point).astype(int)
    return picture[y - reach : y + reach, x - reach : x + reach]


@pytest.mark.parametrize("angles", [(30, 0, 0), (-30, 0, 0), (0, 15, 0), (0, 0, -20)])
def test_it_turns_as_told_and_does_not_tear(draw, angles):
    picture = draw(expression(angles=angles))
    pose = tracked(picture).pose
    assert (pose.yaw, pose.pitch, pose.roll) == pytest.approx(angles, abs=8)
    person = (picture != picture[0, 0]).any(axis=2)
    assert (binary_fill_holes(person) & ~person).sum() < 10


@pytest.mark.parametrize("views", [{}, {"views": {}}], ids=["learned", "portrait alone"])
def test_an_open_mouth_shows_teeth_and_a_dark_inside(draw, views):
    def mouth(parameters):
        face = tracked(picture := draw(parameters, **views))
        middle = face.points[[POINT["lip_upper"], POINT["lip_lower"]]].mean(axis=0)
        inside = patch(picture, middle, 12)
        return face.lip_gap, (inside.min(axis=2) > 165).mean(), (inside.max(axis=2) < 90).mean()

    shut, grin, gape = map(mouth, (REST, GRIN, GAPE))
    assert shut[0] < 0.02 < 0.06 < grin[0] < gape[0]
    assert shut[1] < 0.01 < 0.07 < grin[1]
    assert shut[2] < 0.05 < 0.2 < gape[2]


@pytest.mark.parametrize("views", [{}, {"views": {}}], ids=["learned", "portrait alone"])
def test_a_wink_shuts_that_eye_alone(draw, views):
    rest, wink = draw(REST, **views), draw(expression(closure=(0, 1)), **views)
    points = tracked(rest).points

    def pupil(picture, side):
        return (patch(picture, points[POINT[f"iris_{side}"]], 4).max(axis=2) < 90).mean()

    assert min(pupil(rest, "left"), pupil(wink, "right")) > 0.5
    assert pupil(wink, "left") < 0.15


def test_irises_follow_gaze(draw):
    left, ahead, right = (tracked(draw(expression(gaze=(g, 0)))).gaze_yaw for g in (-20, 0, 20))
    assert left + 10 < ahead < right - 10


@pytest.mark.parametrize("yaw", [-30, 30])
def test_a_turned_head_keeps_the_width_of_its_skull(draw, yaw):
    front = draw(REST)
    pose = tracked(front).pose
    row = round(pose.y - 0.5 * pose.scale)
    rest, turned = (
        (picture[row] != picture[0, 0]).any(axis=1).sum()
        for picture in (front, draw(expression(angles=(yaw, 0, 0))))
    )
    assert turned > 0.95 * rest


def test_expressions_leave_the_hair_alone(draw):
    hair = np.s_[: SIZE[1] // 4]
    for parameters in (GRIN, GAPE, BLINK):
        assert np.abs(draw(parameters)[hair].astype(int) - draw(REST)[hair]).max() <= 2


def test_the_room_is_shown_only_if_there_is_one(draw, avatar):
    assert draw(REST, room=avatar.room)[4, 4] == pytest.approx([40, 90, 200], abs=8)
    plain = OwnFace().draw(Avatar(), REST, SIZE, 0.0)
    assert (plain == draw(REST)[4, 4]).all()


@pytest.mark.parametrize("size", [(64, 64), (640, 200), (200, 640)])
def test_any_size_and_any_nonsense_can_be_drawn(draw, size):
    wild = expression(
        offsets=np.random.default_rng(0).normal(0, 1, (22, 2)),
        angles=(90, -90, 180),
        shift=(9, -9, 9),
        lip_gap=1.0,
    )
    picture = draw(wild, size)
    assert picture.shape == (size[1], size[0], 3)
    assert picture.std(axis=(0, 1)).min() > 5
