"""Cameras and files that are on their side or upside down, with no tag to say so."""

from contextlib import closing
from itertools import islice

import cv2
import numpy as np
import pytest

import facewire
from facewire.feeds.opening import open_feed
from facewire.files.avatars import read_avatar
from sender.sources.frame import Frame
from sender.sources.opening import open_source
from sender.trackers.webcam.orientation import UprightTracker
from sender.trackers.webcam.tracker import WebcamTracker
from tests.made_up import write_video

FPS = 8


@pytest.fixture(scope="module")
def upright(sample_clip):
    with closing(open_source(str(sample_clip))) as source:
        picture = next(islice(source.frames(), 2, None)).picture
    return np.ascontiguousarray(picture[: len(picture) // 2 * 2, : picture.shape[1] // 2 * 2])


def lying(picture, quarters=1):
    return np.ascontiguousarray(np.rot90(picture, quarters))


def tilted(picture, degrees):
    height, width = picture.shape[:2]
    turn = cv2.getRotationMatrix2D((width / 2, height / 2), degrees, 1)
    return cv2.warpAffine(picture, turn, (width, height))


def tracked(pictures, tracker=None):
    frames = (Frame(number / FPS, picture) for number, picture in enumerate(pictures))
    turning = UprightTracker(tracker or WebcamTracker(), WebcamTracker)
    return [(frame.picture, track()) for frame, track in turning.frames(frames)]


def is_never_turned(pictures):
    pairs = zip(tracked(pictures), pictures, strict=True)
    return all(shown is given for (shown, _), given in pairs)


@pytest.mark.parametrize("quarters", [1, 2, 3])
def test_a_turned_file_is_upright_from_its_first_frame(tmp_path, upright, quarters):
    times = [number / FPS for number in range(12)]
    path = write_video(tmp_path / "a.mkv", [lying(upright, quarters)] * 12, times=times)
    with closing(open_feed(path, "auto", None, None)) as feed:
        seen = [(frame.picture, frame.face()) for frame in feed.frames()]
    wanted = WebcamTracker().track(Frame(0, upright))
    assert len(seen) == 12
    for picture, face in seen:
        assert np.abs(picture.astype(int) - upright).mean() < 5
        assert face.picture == wanted.picture
        assert np.abs(face.points - wanted.points).max() < 0.1 * wanted.pose.scale


@pytest.mark.parametrize("quarters", [1, 2])
def test_a_face_that_comes_late_is_only_ever_reported_upright(upright, quarters):
    turned = lying(upright, quarters)
    seen = tracked([np.zeros_like(turned)] * FPS + [turned] * 3 * FPS)
    assert seen[-1][1].found
    assert all(np.array_equal(picture, upright) for picture, face in seen if face.found)


def test_a_frame_that_was_taken_before_the_turn_is_not_tracked_after_it(upright):
    pictures = [np.zeros_like(lying(upright))] + [lying(upright)] * 2 * FPS
    frames = (Frame(number / FPS, picture) for number, picture in enumerate(pictures))
    taken = list(UprightTracker(WebcamTracker(), WebcamTracker).frames(frames))
    assert not any(track().found for _, track in taken)


def test_a_tilted_head_does_not_turn_the_picture(upright):
    assert is_never_turned([tilted(upright, 50)] * 2 * FPS)
    assert is_never_turned([tilted(upright, 85)] * (FPS // 2) + [upright] * 2)
    leaning = [tilted(upright, degrees) for degrees in range(0, 91, 15)]
    assert is_never_turned(leaning + leaning[-1:] * 2 * FPS)


def test_a_glimpse_of_a_turned_face_or_one_beside_an_upright_face_turns_nothing(upright):
    empty = np.zeros_like(upright)
    assert is_never_turned([empty] + [lying(upright, 2)] * (FPS // 2) + [empty] * FPS)
    assert is_never_turned([np.hstack([lying(upright, 2), upright])] * 10)


def test_an_upright_face_is_probed_once(upright):
    class Counting(WebcamTracker):
        searches = 0

        def faces(self, picture):
            self.searches += 1
            return super().faces(picture)

    seen = tracked([upright] * FPS + [np.zeros_like(upright)] * FPS, tracker := Counting())
    assert all(face.found for _, face in seen[:FPS])
    assert tracker.searches == 1


def test_a_photo_on_its_side_is_enrolled_upright(tmp_path, upright):
    cv2.imwrite(str(photo := tmp_path / "me.png"), lying(upright)[..., ::-1])
    facewire.enrol(photo, tmp_path / "me.fwa")
    assert abs(read_avatar(tmp_path / "me.fwa").portrait.face.pose.roll) < 15
