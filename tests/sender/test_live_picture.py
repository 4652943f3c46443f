"""The live picture's sender, shown the built-in head and the sample clip's man."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from receiver.animation.parameters import REST
from sender.enrolment.face_image import FaceImage
from sender.enrolment.segmentation import PersonSegmenter
from sender.picture.black_bars import BarFinder
from sender.picture.demand import PictureDemand
from sender.picture.live_picture import LivePicture
from sender.picture.vp9 import QUICK, THOROUGH, Vp9Encoder
from shared.face import FaceState
from shared.warp.atlas import atlas_of, from_planes
from shared.warp.layers import reframed
from tests.live_picture import LiveDriver, box, face_image_of, painted
from tests.made_up import BLINK, GAPE, expression, read_video

THIN, MODEST, FAST = 2500, 15_000, 100_000
MASK = 120, 170, 230


@pytest.fixture(scope="module")
def rest(photograph):
    return face_image_of(photograph(REST))


@pytest.fixture(scope="module")
def man(sample_clip):
    picture = read_video(sample_clip)[1][0]
    return face_image_of(cv2.resize(picture, None, fx=3, fy=3, interpolation=cv2.INTER_CUBIC))


def with_hand(image, shift):
    """Three fingers in the skin's own colour, with shadows between them, over one cheek."""
    picture, pose = image.picture.copy(), image.face.pose
    skin = picture[box(image, 0.1, 0.4, 0.1, -0.2)].mean(axis=(0, 1))
    for finger in range(3):
        tip = pose.x + (shift - 0.45 + 0.2 * finger) * pose.scale, pose.y + 0.25 * pose.scale
        ends = np.array([tip, (tip[0] - 0.5 * pose.scale, len(picture))]).astype(int).tolist()
        cv2.line(picture, *ends, (0.45 * skin).tolist(), round(0.24 * pose.scale))
        cv2.line(picture, *ends, (1.1 * skin).tolist(), round(0.13 * pose.scale))
    return FaceImage(picture, image.face)


@pytest.mark.parametrize("speed", [THOROUGH, QUICK])
def test_the_encoder_takes_a_new_quantiser_for_each_frame(speed):
    encoder, (width, height) = Vp9Encoder(60, speed), atlas_of(60).size
    noise = np.random.default_rng(0).integers(108, 148, (3, height * 3 // 2, width), np.uint8)
    coarse, fine, again = (len(encoder(*each)[0]) for each in zip(noise, (63, 20, 63), strict=True))
    assert fine > 10 * max(coarse, again)


def test_a_calm_face_sharpens_within_its_rate_and_then_costs_nothing(models, man):
    driver = LiveDriver(models, THIN).shows(man, 0.1)
    first, at_first = driver.bytes_to(), driver.error(man)
    assert 500 < first < 900
    assert driver.shows(man, 9).error(man) < 0.8 * at_first
    assert driver.bytes_to() < (9.1 + 2) * THIN / 8 + 400
    driver.rates = [40_000]
    settled = driver.shows(man, 2).bytes_to()
    assert driver.shows(man, 1).bytes_to() - settled < 500
    assert [each.is_key for each in driver.refreshes[0]].count(True) == 1


def test_each_receiver_gets_its_own_rate_and_a_faster_link_is_used_with_no_step_back(models, rest):
    driver = LiveDriver(models, THIN, FAST).shows(rest, 1)
    assert driver.bytes_to(1) > 2 * driver.bytes_to(0)
    assert driver.error(rest, receiver=1) < 0.8 * (thin := driver.error(rest))
    driver.rates[0] = FAST
    assert driver.shows(rest, 0.1).error(rest) <= thin
    assert driver.refreshes[0][-1].is_key


@pytest.mark.parametrize(
    ("look", "part"), [(BLINK, (0.55, 0.12, 0.55, 0.12)), (GAPE, (0.35, -0.55, 0.35, 0.95))]
)
@pytest.mark.parametrize("rate", [MODEST, FAST])
def test_a_look_that_a_refresh_caught_does_not_linger(models, photograph, rest, look, part, rate):
    caught, where = face_image_of(photograph(look)), box(rest, *part)
    driver = LiveDriver(models, rate).shows(rest, 1).shows(caught, 0.5)
    apart = np.abs(caught.picture[where] - rest.picture[where].astype(int)).mean()
    assert driver.error(caught, where) < 0.5 * apart
    assert driver.error(rest, where) < 0.4 * apart


def test_a_mask_goes_on_and_comes_off_within_two_seconds(models, man):
    masked, inside = (
        painted(man, box(man, 0.6, -0.3, 0.6, 1.2), MASK),
        box(man, 0.3, -0.4, 0.3, 0.6),
    )
    driver = LiveDriver(models, THIN).shows(man, 5)
    assert driver.shows(masked, 1.5).error(masked, inside) < 15
    assert driver.shows(masked, 1).shows(man, 1.5).error(man, inside) < 15


def test_a_moving_hand_is_left_out_on_a_thin_link_and_shown_on_a_fast_one(models, rest):
    thin, fast = (
        LiveDriver(models, 2 * THIN).shows(rest, 3),
        LiveDriver(models, FAST).shows(rest, 0.2),
    )
    clean = thin.error(rest)
    for shift in (0.0, 0.1, 0.22, 0.1, 0.0, -0.1):
        assert thin.shows(with_hand(rest, shift), 0.3).error(rest) < clean + 1
    hand = with_hand(rest, 0.0)
    assert fast.shows(hand, 0.5).error(hand) < 0.4 * fast.error(rest)
    assert thin.shows(hand, 4).error(hand) < thin.error(rest)
    assert thin.shows(hand, 2).error(hand) < 0.6 * thin.error(rest)
    assert thin.shows(rest, 2).error(rest) < 0.4 * thin.error(hand)


def test_with_no_face_in_view_nothing_is_sent(models, rest):
    driver = LiveDriver(models, FAST).shows(rest, 0.1)
    driver.shows(FaceImage(255 - rest.picture, FaceState(0.0, picture=(400, 400))), 2)
    assert len(driver.refreshes[0]) == 1


def test_no_colour_of_the_wall_is_anywhere_in_what_is_sent(models, photograph, rest):
    def before_a_blue_wall(image):
        return painted(image, (image.picture == image.picture[0, 0]).all(axis=2), (20, 40, 230))

    turned = face_image_of(photograph(expression(angles=(25, 0, 0))))
    driver = LiveDriver(models, FAST).shows(before_a_blue_wall(rest), 0.3)
    for image in (rest, turned):
        texture = driver.shows(before_a_blue_wall(image), 0.3).textures[0]
        atlas = atlas_of(texture.span)
        blue = (from_planes(texture.planes)[atlas.texture] / atlas.gain)[..., 2]
        assert np.mean(blue > 50) < 0.003


def test_someone_who_leans_in_is_in_neither_the_live_picture_nor_a_portrait(models, man, rest):
    wide = cv2.copyMakeBorder(man.picture, 0, 0, 0, 150, cv2.BORDER_REPLICATE)
    alone = FaceImage(wide.copy(), replace(man.face, picture=wide.shape[1::-1]))
    zoom, pose = man.face.pose.scale / rest.face.pose.scale, man.face.pose
    shift = np.subtract(
        (pose.x + 1.9 * pose.scale, pose.y), (zoom * rest.face.pose.x, zoom * rest.face.pose.y)
    )
    other = cv2.warpAffine(
        rest.picture,
        np.column_stack([zoom * np.eye(2), shift]),
        alone.face.picture,
        borderValue=rest.picture[0, 0].tolist(),
    )
    is_other = np.abs(other - rest.picture[0, 0].astype(int)).sum(axis=2) > 30
    wide[is_other] = other[is_other]
    both, their_face = FaceImage(wide, alone.face), box(man, -1.4, 0.3, 2.4, 1.0)
    segmenter = PersonSegmenter(models)
    assert segmenter.probabilities(wide)[their_face].mean() > 0.8
    assert not segmenter(both)[their_face].any()
    driver = LiveDriver(models, FAST).shows(alone, 0.2)
    for _ in range(3):
        drawn = driver.shows(both, 0.1).drawn(both)
        assert np.abs(drawn[their_face] - drawn[0, -1].astype(int)).mean() < 1


def test_black_bars_are_found_but_a_dark_room_is_not_one(rest):
    boxed = cv2.copyMakeBorder(rest.picture, 56, 56, 0, 0, cv2.BORDER_CONSTANT, value=(16, 16, 16))
    face = reframed(rest.face, np.array([0, -56]), 1, (400, 512))
    assert BarFinder()(FaceImage(boxed, face)) == (0, 58)
    assert BarFinder()(painted(rest, np.s_[:60], 0)) == (0, 0)
    finder = BarFinder()
    finder(FaceImage(255 - boxed, face))
    assert finder(FaceImage(boxed, face)) == (0, 0)


def test_a_slow_machine_makes_fewer_refreshes_and_still_fills_the_link(models, man):
    def refreshes(least_interval):
        picture, noise, made = LivePicture(models), np.random.default_rng(0), []
        for time in np.arange(0, 6, 0.1):
            light = cv2.resize(noise.normal(0, 6, (40, 40)), man.face.picture)[..., None]
            lit = np.clip(man.picture + light, 0, 255).astype(np.uint8)
            demands = {0: PictureDemand(MODEST, least_interval=least_interval)}
            # Its thread is busy or at rest in between.
            if not made or time - made[-1].refresh.time > least_interval - 0.01:
                face = replace(man.face, time=time)
                made += picture.add_frame(lambda lit=lit: lit, face, time, demands)
        return [len(each.refresh.pack()) for each in made]

    quick, slow = refreshes(0.0), refreshes(0.6)
    assert len(slow) < 0.5 * len(quick) and sum(slow) > 0.75 * sum(quick)
