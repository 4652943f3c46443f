"""The enroller, shown pictures of the built-in head and of the sample clip's man."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from protocol.avatar.decoder import AvatarDecoder
from protocol.avatar.stills import decode_still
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


def face_image_of(picture):
    return FaceImage(picture, WebcamTracker().track(Frame(0.0, picture)))


@pytest.fixture(scope="module")
def images(photograph):
    poses = {"rest": REST, "grin": GRIN, "gape": GAPE, "blink": BLINK}
    poses["turned"] = expression(angles=(30, 0, 0))
    return {name: face_image_of(photograph(parameters)) for name, parameters in poses.items()}


@pytest.fixture(scope="module")
def stranger(sample_clip):
    return face_image_of(cv2.resize(read_video(sample_clip)[1][0], None, fx=3, fy=3))


class EnrollerDriver:
    def __init__(self, models, **options):
        self.enroller, self.frames, self.changes = Enroller(models, **options), 0, []

    def shows(self, image, seconds):
        for _ in range(round(10 * seconds)):
            face = replace(image.face, time=self.frames / 10)
            self.enroller.add_frame(image.picture, face, 18 * self.frames, self.changes.append)
            self.frames += 1
        return self.enroller.avatar


def error_of(avatar, image, part):
    decoded = AvatarDecoder()(avatar)
    return compare(decoded, image, BlendViewSelector()(decoded, image.face, np.inf)).errors[part]


def test_a_coarse_portrait_comes_at_once_and_the_sharp_one_waits_for_a_good_moment(models, images):
    driver = EnrollerDriver(models)
    first = driver.shows(images["blink"], 0.3)
    assert first.portrait is None
    assert len(first.coarse.packed) < 900
    later = driver.shows(images["rest"], 0.6)
    assert later.portrait.face.closure_left < 0.3
    assert len(later.coarse.packed) + len(later.portrait.packed) < 6000


@pytest.mark.parametrize(("look", "part"), [("gape", ViewPart.MOUTH), ("blink", ViewPart.EYES)])
def test_a_new_expression_is_sent_once_and_lowers_the_error(models, images, look, part):
    driver = EnrollerDriver(models)
    bare = driver.shows(images["rest"], 2)
    learned = driver.shows(images[look], 3)
    assert not bare.views
    assert error_of(learned, images[look], part) < 0.8 * error_of(bare, images[look], part)
    driver.shows(images["rest"], 1)
    assert driver.shows(images[look], 2) is learned


def test_views_and_motion_stay_within_the_rate(models, images):
    driver = EnrollerDriver(models)
    driver.shows(images["rest"], 0.1)
    for name in ("grin", "turned", "blink", "gape"):
        spent = sum(len(view.packed) for view in driver.shows(images[name], 0.5).views.values())
        assert 8 * (spent + 18 * driver.frames) <= 5000 * driver.frames / 10
    assert spent > 300


def test_a_change_of_light_costs_no_view_and_a_view_takes_the_portraits_light(models, images):
    def dimmed(image):
        return FaceImage((image.picture * (0.8, 0.75, 0.7)).astype(np.uint8), image.face)

    driver = EnrollerDriver(models)
    driver.shows(images["rest"], 1)
    assert not driver.shows(dimmed(images["rest"]), 2).views
    decoded = AvatarDecoder()(driver.shows(dimmed(images["gape"]), 2))
    mouth = next(layer for layer in decoded.views if layer.part is ViewPart.MOUTH)
    cheeks = [205, 425]
    assert mouth.tones[cheeks] == pytest.approx(decoded.portrait.tones[cheeks], abs=0.06)


def test_nothing_of_the_room_is_in_the_avatar_unless_asked(models, images):
    def before_a_blue_wall(image):
        wall = (image.picture == image.picture[0, 0]).all(axis=2, keepdims=True)
        return face_image_of(np.where(wall, np.uint8([30, 30, 255]), image.picture))

    def blue_share(texture):
        return np.mean(texture[..., 2].astype(int) - texture[..., :2].max(axis=2) > 100)

    rest, driver = before_a_blue_wall(images["rest"]), EnrollerDriver(models)
    driver.shows(rest, 2)
    decoded = AvatarDecoder()(avatar := driver.shows(before_a_blue_wall(images["turned"]), 3))
    assert avatar.room is None
    assert decoded.views
    assert max(blue_share(each.texture) for each in (decoded.portrait, *decoded.views)) < 0.002
    room = EnrollerDriver(models, keep_room=True).shows(rest, 1).room
    assert blue_share(decode_still(room.still, room.size)) > 0.9


def test_a_remembered_avatar_is_worn_by_its_owner_alone(models, images, avatar, stranger):
    own = EnrollerDriver(models, remembered=[avatar]).shows(images["rest"], 0.1)
    assert (own.portrait, own.room) == (avatar.portrait, None)
    other = EnrollerDriver(models, remembered=[avatar]).shows(stranger, 1)
    assert other.portrait.digest != avatar.portrait.digest


def test_a_named_avatar_learns_nothing_of_a_borrower(models, images, avatar, stranger):
    bare = replace(avatar, views={})
    borrowed = EnrollerDriver(models, named=bare).shows(stranger, 3)
    assert (borrowed.borrowed, borrowed.portrait, borrowed.views) == (True, avatar.portrait, {})
    owner = EnrollerDriver(models, named=bare)
    assert not owner.shows(images["rest"], 1).borrowed
    assert owner.shows(images["gape"], 2).views


def test_a_new_person_gets_a_portrait_of_their_own(models, images, stranger):
    driver = EnrollerDriver(models)
    first = driver.shows(images["rest"], 1)
    second = driver.shows(stranger, 4)
    assert second.portrait is not first.portrait
    assert error_of(second, stranger, ViewPart.HEAD) < 0.3
    assert not any(each.views for each in driver.changes if each.portrait is first.portrait)


def test_glasses_are_noticed(images):
    image = images["rest"]
    picture, (right, left) = image.picture.copy(), np.rint(image.face.points[IRISES]).astype(int)
    for centre in (right, left):
        cv2.circle(picture, centre.tolist(), 26, (40, 30, 30), 2)
    cv2.line(picture, (right + (26, -4)).tolist(), (left - (26, 4)).tolist(), (40, 30, 30), 2)  # noqa: RUF005
    assert not wears_glasses(image)
    assert wears_glasses(FaceImage(picture, image.face))
