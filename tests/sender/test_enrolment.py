"""The enroller, shown pictures of the built-in head and of the sample clip's man."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from protocol.avatar.decoder import AvatarDecoder
from receiver.animation.parameters import REST
from sender.enrolment.comparison import compare
from sender.enrolment.enroller import Enroller
from sender.enrolment.face_image import FaceImage
from sender.enrolment.portraits import wears_glasses
from sender.sources.frame import Frame
from sender.trackers.webcam.tracker import WebcamTracker
from shared.points import IRISES
from shared.warp.painter import BlendViewSelector
from shared.warp.regions import ViewPart
from tests.made_up import BLINK, GAPE, GRIN, expression, read_video


def shot_of(picture):
    return FaceImage(picture, WebcamTracker().track(Frame(0.0, picture)))


@pytest.fixture(scope="module")
def shots(photograph):
    poses = {"rest": REST, "grin": GRIN, "gape": GAPE, "blink": BLINK}
    poses["turned"] = expression(angles=(30, 0, 0))
    return {name: shot_of(photograph(parameters)) for name, parameters in poses.items()}


@pytest.fixture(scope="module")
def stranger(sample_clip):
    return shot_of(cv2.resize(read_video(sample_clip)[1][0], None, fx=3, fy=3))


class Sitter:
    def __init__(self, models, **options):
        self.enroller, self.frames, self.changes = Enroller(models, **options), 0, []

    def shows(self, shot, seconds):
        for _ in range(round(10 * seconds)):
            face = replace(shot.face, time=self.frames / 10)
            self.enroller.add_frame(shot.picture, face, 18 * self.frames, self.changes.append)
            self.frames += 1
        return self.enroller.avatar


def error_of(avatar, shot, part):
    likeness = AvatarDecoder()(avatar)
    return compare(likeness, shot, BlendViewSelector()(likeness, shot.face, np.inf)).errors[part]


def test_a_coarse_portrait_comes_at_once_and_the_sharp_one_waits_for_a_good_moment(models, shots):
    sitter = Sitter(models)
    first = sitter.shows(shots["blink"], 0.3)
    assert first.portrait is None
    assert len(first.coarse.packed) < 900
    later = sitter.shows(shots["rest"], 0.6)
    assert later.portrait.face.closure_left < 0.3
    assert len(later.coarse.packed) + len(later.portrait.packed) < 6000


@pytest.mark.parametrize(("look", "part"), [("gape", ViewPart.MOUTH), ("blink", ViewPart.EYES)])
def test_a_new_look_is_sent_once_and_mends_the_picture(models, shots, look, part):
    sitter = Sitter(models)
    bare = sitter.shows(shots["rest"], 2)
    learned = sitter.shows(shots[look], 3)
    assert not bare.views
    assert error_of(learned, shots[look], part) < 0.8 * error_of(bare, shots[look], part)
    sitter.shows(shots["rest"], 1)
    assert sitter.shows(shots[look], 2) is learned


def test_views_and_motion_stay_within_the_rate(models, shots):
    sitter = Sitter(models)
    sitter.shows(shots["rest"], 0.1)
    for name in ("grin", "turned", "blink", "gape"):
        spent = sum(len(view.packed) for view in sitter.shows(shots[name], 0.5).views.values())
        assert 8 * (spent + 18 * sitter.frames) <= 5000 * sitter.frames / 10
    assert spent > 300


def test_a_change_of_light_costs_no_view_and_a_view_takes_the_portraits_light(models, shots):
    def dimmed(shot):
        return FaceImage((shot.picture * (0.8, 0.75, 0.7)).astype(np.uint8), shot.face)

    sitter = Sitter(models)
    sitter.shows(shots["rest"], 1)
    assert not sitter.shows(dimmed(shots["rest"]), 2).views
    likeness = AvatarDecoder()(sitter.shows(dimmed(shots["gape"]), 2))
    mouth = next(layer for layer in likeness.views if layer.part is ViewPart.MOUTH)
    cheeks = [205, 425]
    assert mouth.tones[cheeks] == pytest.approx(likeness.portrait.tones[cheeks], abs=0.06)


def test_nothing_of_the_room_is_in_the_avatar_unless_asked(models, shots):
    def before_a_blue_wall(shot):
        wall = (shot.picture == shot.picture[0, 0]).all(axis=2, keepdims=True)
        return shot_of(np.where(wall, np.uint8([30, 30, 255]), shot.picture))

    def blue_share(texture):
        return np.mean(texture[..., 2].astype(int) - texture[..., :2].max(axis=2) > 100)

    rest, sitter = before_a_blue_wall(shots["rest"]), Sitter(models)
    sitter.shows(rest, 2)
    likeness = AvatarDecoder()(sitter.shows(before_a_blue_wall(shots["turned"]), 3))
    assert likeness.room is None
    assert likeness.views
    assert max(blue_share(each.texture) for each in (likeness.portrait, *likeness.views)) < 0.002
    assert blue_share(AvatarDecoder()(Sitter(models, keep_room=True).shows(rest, 1)).room) > 0.9


def test_a_remembered_avatar_is_worn_by_its_owner_alone(models, shots, avatar, stranger):
    own = Sitter(models, remembered=[avatar]).shows(shots["rest"], 0.1)
    assert (own.portrait, own.room) == (avatar.portrait, None)
    other = Sitter(models, remembered=[avatar]).shows(stranger, 1)
    assert other.portrait.digest != avatar.portrait.digest


def test_a_named_avatar_learns_nothing_of_a_borrower(models, shots, avatar, stranger):
    bare = replace(avatar, views={})
    borrowed = Sitter(models, named=bare).shows(stranger, 3)
    assert (borrowed.borrowed, borrowed.portrait, borrowed.views) == (True, avatar.portrait, {})
    owner = Sitter(models, named=bare)
    assert not owner.shows(shots["rest"], 1).borrowed
    assert owner.shows(shots["gape"], 2).views


def test_someone_who_takes_the_seat_gets_a_portrait_of_their_own(models, shots, stranger):
    sitter = Sitter(models)
    first = sitter.shows(shots["rest"], 1)
    second = sitter.shows(stranger, 4)
    assert second.portrait is not first.portrait
    assert error_of(second, stranger, ViewPart.HEAD) < 0.3
    assert not any(each.views for each in sitter.changes if each.portrait is first.portrait)


def test_glasses_are_noticed(shots):
    shot = shots["rest"]
    picture, (right, left) = shot.picture.copy(), np.rint(shot.face.points[IRISES]).astype(int)
    for centre in (right, left):
        cv2.circle(picture, centre.tolist(), 26, (40, 30, 30), 2)
    cv2.line(picture, (right + (26, -4)).tolist(), (left - (26, 4)).tolist(), (40, 30, 30), 2)  # noqa: RUF005
    assert not wears_glasses(shot)
    assert wears_glasses(FaceImage(picture, shot.face))
