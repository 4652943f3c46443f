"""The golden avatar, drawn and read back by the tracker."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy.ndimage import binary_fill_holes

from protocol.avatar.views import Avatar
from receiver.animation.parameters import REST
from receiver.animation.retargeting import Retargeter
from receiver.avatars.head import Head
from receiver.avatars.own_face import OwnFace
from receiver.renderers.software import SoftwareRenderer
from sender.sources.frame import Frame
from sender.trackers.webcam.tracker import WebcamTracker
from shared.points import POINT
from tests.made_up import BLINK, GAPE, GRIN, expression

SIZE = 384, 384


def settled(avatar, parameters, size=SIZE):
    own_face = OwnFace()
    return [own_face.draw(avatar, parameters, size, time) for time in range(4)][-1]


def received(state):
    """The parameters that playout makes of a tracked face."""
    return Retargeter()(state)


@pytest.fixture
def draw_borrowed(avatar):
    """The 22 points deform the portrait's mesh."""

    def drawn(parameters, size=SIZE, **changes):
        return settled(
            replace(avatar, **{"borrowed": True, "room": None} | changes), parameters, size
        )

    return drawn


@pytest.fixture
def draw_own(avatar):
    """The default: the owner is filmed and tracked, and drawn from the tracked mesh."""

    def drawn(parameters, size=SIZE, **changes):
        assert not avatar.borrowed
        shown = replace(avatar, **{"room": None} | changes)
        return settled(shown, received(filmed(parameters)), size)

    return drawn


@pytest.fixture(params=["own", "borrowed"])
def draw(request):
    return request.getfixturevalue(f"draw_{request.param}")


@cache
def owner():
    return Head(), SoftwareRenderer()


@cache
def filmed(parameters):
    """The built-in head, whose avatar the golden one is, as the tracker sees it."""
    head, renderer = owner()
    return tracked(renderer.draw(head.scene(parameters), SIZE))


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


def test_expressions_leave_the_hair_alone(draw_borrowed):
    draw, hair = draw_borrowed, np.s_[: SIZE[1] // 4]
    for parameters in (GRIN, GAPE, BLINK):
        assert np.abs(draw(parameters)[hair].astype(int) - draw(REST)[hair]).max() <= 2


def test_the_owners_expressions_leave_the_hair_alone(avatar):
    """The pose is held, since the tracked one moves by a few degrees with the expression."""
    rest, *others = (
        settled(avatar, received(replace(filmed(each), pose=filmed(REST).pose)))[: SIZE[1] // 4]
        for each in (REST, GRIN, GAPE, BLINK)
    )
    assert np.abs(np.array(others, int) - rest).max() <= 6


def test_the_room_is_shown_only_if_there_is_one(draw, avatar):
    assert draw(REST, room=avatar.room)[4, 4] == pytest.approx([40, 90, 200], abs=8)
    plain = OwnFace().draw(Avatar(), REST, SIZE, 0.0)
    assert (plain == draw(REST)[4, 4]).all()


@pytest.mark.parametrize("size", [(64, 64), (640, 200), (200, 640)])
def test_any_size_and_any_nonsense_can_be_drawn(draw_borrowed, size):
    wild = expression(
        offsets=np.random.default_rng(0).normal(0, 1, (22, 2)),
        angles=(90, -90, 180),
        shift=(9, -9, 9),
        lip_gap=1.0,
    )
    picture = draw_borrowed(wild, size)
    assert picture.shape == (size[1], size[0], 3)
    assert picture.std(axis=(0, 1)).min() > 5


@pytest.mark.parametrize("size", [(64, 64), (640, 200), (200, 640)])
def test_the_owner_is_drawn_at_any_size_from_any_mesh(avatar, size):
    seen = filmed(REST)
    wild = replace(seen, mesh=seen.mesh + np.random.default_rng(0).normal(0, 1, seen.mesh.shape))
    picture = settled(avatar, received(wild), size)
    assert picture.shape == (size[1], size[0], 3)
    assert picture.std(axis=(0, 1)).min() > 5


def lip_gaps(avatar, parameters):
    """As drawn for the avatar's owner, and for someone who has borrowed it."""
    shown = (replace(avatar, borrowed=borrowed) for borrowed in (False, True))
    return [tracked(settled(each, parameters)).lip_gap for each in shown]


def test_the_owner_is_drawn_from_the_mesh_and_a_borrower_from_the_points(avatar):
    mesh_gapes = replace(filmed(REST), mesh=filmed(GAPE).mesh)
    own, borrowed = lip_gaps(avatar, received(mesh_gapes))
    assert borrowed < 0.02 < 0.12 < own


def test_an_owner_with_no_mesh_is_drawn_from_the_points(avatar):
    assert min(lip_gaps(avatar, received(replace(filmed(GAPE), mesh=None)))) > 0.12


@pytest.mark.parametrize("has_mesh", [True, False])
def test_only_the_owner_is_drawn_where_the_camera_saw_them(avatar, has_mesh):
    seen = filmed(REST)
    pose = replace(seen.pose, x=seen.pose.x + 50, y=seen.pose.y + 30, scale=0.8 * seen.pose.scale)
    points = pose.project(seen.neutral)
    moved = received(replace(seen, pose=pose, points=points, mesh=seen.mesh if has_mesh else None))
    own = tracked(settled(avatar, moved)).pose
    assert (own.x, own.y, own.scale) == pytest.approx((pose.x, pose.y, pose.scale), abs=4)
    borrowed = tracked(settled(replace(avatar, borrowed=True), moved)).pose
    assert borrowed.x == pytest.approx(SIZE[0] / 2, abs=4)


def test_a_lost_owner_comes_to_rest_and_fades(avatar):
    avatar, gaping = replace(avatar, room=None), received(filmed(GAPE))
    present, lost = (settled(avatar, REST.toward(gaping, presence)) for presence in (1.0, 0.0))
    assert tracked(lost).lip_gap < 0.03 < 0.12 < tracked(present).lip_gap
    hair = np.s_[: SIZE[1] // 4]
    assert lost[hair].std(axis=(0, 1)) == pytest.approx(0.7 * present[hair].std(axis=(0, 1)), 0.1)
