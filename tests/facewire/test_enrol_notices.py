import cv2
import numpy as np
import pytest
from PIL import Image

import facewire
from facewire.files.avatars import read_avatar
from facewire.no_face import NoFaceAdvice
from protocol.avatar.decoder import AvatarDecoder
from sender.enrolment.other_faces import describe
from sender.trackers.webcam.crop import Crop
from shared.errors import FacewireError
from tests.made_up import expression, write_video


@pytest.fixture(scope="module")
def person(photograph):
    return photograph(expression(), (320, 320))


def pair(person, larger):
    """The one on the left has a grey face, and the one on the right is in colour."""
    both = [np.dstack([cv2.cvtColor(person, cv2.COLOR_RGB2GRAY)] * 3), person]
    smaller = cv2.resize(both[1 - larger], (240, 240), interpolation=cv2.INTER_AREA)
    both[1 - larger] = np.pad(smaller, ((80, 0), (40, 40), (0, 0)), "edge")
    return np.hstack(both)


def is_in_colour(path):
    texture = AvatarDecoder()(read_avatar(path)).portrait.texture
    red, _, blue, _ = texture[texture.shape[0] // 2, texture.shape[1] // 2].astype(int)
    return red > blue + 20


@pytest.mark.parametrize(("larger", "side"), [(0, "left"), (1, "right")])
def test_enrol_says_which_of_two_faces_it_took(tmp_path, caplog, person, larger, side):
    Image.fromarray(pair(person, larger)).save(tmp_path / "two.png")
    facewire.enrol(tmp_path / "two.png", tmp_path / "a.fwa")
    assert f"shows 2 faces; took the largest, on the {side}" in caplog.text
    assert is_in_colour(tmp_path / "a.fwa") == (side == "right")


def test_a_neighbour_who_may_be_in_the_portrait_is_told_of(tmp_path, caplog, person):
    Image.fromarray(np.delete(pair(person, 1), np.s_[235:385], axis=1)).save(tmp_path / "two.png")
    facewire.enrol(tmp_path / "two.png", tmp_path / "a.fwa")
    assert "on the right, and someone close beside may show" in caplog.text


def test_a_second_face_later_in_a_video_is_told_of(tmp_path, caplog, person):
    alone = (both := pair(person, 1)).copy()
    alone[:, :320] = person[0, 0]
    write_video(tmp_path / "a.mkv", [alone, alone, both], times=[0, 0.3, 0.6])
    facewire.enrol(tmp_path / "a.mkv", tmp_path / "a.fwa", seconds=0.5)
    assert "faces" not in caplog.text
    facewire.enrol(tmp_path / "a.mkv", tmp_path / "b.fwa")
    assert "shows 2 faces; took the only one in view at 0.0 s." in caplog.text


@pytest.mark.parametrize(
    ("others", "saying"),
    [
        ([(100, 0)], "the one on the left"),
        ([(-100, 0), (100, 0)], "the one in the middle"),
        ([(-100, 0), (100, 0), (200, 0)], "the one second from the left"),
        ([(5, 100)], "the one at the top"),
        ([(0, -100), (-100, 0), (-100, -100)], "the one at the bottom on the right"),
    ],
)
def test_faces_of_one_size_are_told_apart_by_place(others, saying):
    assert describe(Crop(0, 0, 90), [Crop(x, y, 88) for x, y in others]) == saying


def test_a_covered_face_is_not_blamed_on_the_light(tmp_path, person):
    covered = person.copy()
    covered[120:270, 90:230] = 170, 200, 230
    Image.fromarray(covered).save(tmp_path / "masked.png")
    with pytest.raises(FacewireError, match=r"no face was found.*mask") as refusal:
        facewire.enrol(tmp_path / "masked.png", tmp_path / "a.fwa")
    assert not {"light", "well-lit"} & set(str(refusal.value).split())


def test_an_unlit_face_is(tmp_path, person):
    Image.fromarray(person // 100).save(tmp_path / "night.png")
    with pytest.raises(FacewireError, match="very dark"):
        facewire.enrol(tmp_path / "night.png", tmp_path / "a.fwa")


@pytest.mark.parametrize(
    ("gains", "saying"), [([50], "burnt out"), ([0, 1, 1], "covered"), ([0, 0, 1], "very dark")]
)
def test_the_advice_follows_most_of_the_pictures(person, gains, saying):
    advice = NoFaceAdvice()
    for gain in gains:
        advice.add(np.clip((person + 5.0) * gain, 0, 255).astype(np.uint8))
    assert saying in str(advice)
