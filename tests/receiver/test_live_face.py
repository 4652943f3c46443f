"""Drawing a live picture: its framing, the fade of a refresh, and when a refresh is shown."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from facewire.files.takes import TakeReader
from protocol.avatar.views import Avatar
from receiver.animation.lip_sync import speaking
from receiver.animation.parameters import REST
from receiver.avatars.framing import HEAD_SPANS, HeadFraming
from receiver.avatars.own_face import OwnFace
from receiver.playout.buffer import PlayoutBuffer
from receiver.playout.stored import played
from shared.pose import Pose
from tests.made_up import face

SIZE = 160, 160


@pytest.fixture(scope="module")
def instants(golden):
    """The built-in head gapes, blinks and turns."""
    return list(played(TakeReader(golden / "take-v1-live.fwr").states_with_avatars()))


def test_a_take_with_a_live_picture_still_plays_as_it_did(instants, golden):
    painter = OwnFace()
    drawn = [painter.draw(each.appearance, each.parameters, SIZE, each.time) for each in instants]
    then = cv2.imread(str(golden / "take-v1-live.png"), cv2.IMREAD_COLOR_RGB)
    assert len(drawn) == 40
    assert cv2.PSNR(np.hstack(drawn[9::10]), then) > 32


def test_a_refresh_fades_in_by_even_steps(instants):
    avatar, parameters = instants[5].appearance, instants[5].parameters
    darker = avatar.live.planes.copy()
    darker[: darker.shape[1]] -= 30
    later = Avatar(live=replace(avatar.live, planes=darker, time=avatar.live.time + 0.5))
    painter = OwnFace()
    levels = [
        painter.draw(later if n else avatar, parameters, SIZE, n / 30)[70:90, 70:90].mean()
        for n in range(20)
    ]
    assert levels[0] - levels[-1] > 25
    assert np.max(-np.diff(levels)) < 3.5


def test_a_lost_face_stays_drawn_and_the_voice_moves_its_lips(instants):
    avatar, seen = instants[5].appearance, instants[5].parameters
    pictures = []
    for speech in ([0.0, 0.0], [1.0, 0.0]):
        painter = OwnFace()
        present = painter.draw(avatar, seen, SIZE, 0.0)
        lost = replace(REST, face=seen.face, speech=np.array(speech), has_voice=True)
        pictures.append(painter.draw(avatar, speaking(lost, lost.speech), SIZE, 0.1))
    assert 15 < cv2.PSNR(pictures[0], present) < 30
    assert cv2.absdiff(*pictures)[80:110].max() > 40


def test_a_refresh_waits_for_its_own_frame_and_a_late_one_does_not_stop_the_face(instants):
    buffer, texture = PlayoutBuffer(), instants[0].appearance.live
    buffer.put_avatar(Avatar(live=replace(texture, time=0.0)))
    shown = []
    for number in range(60):
        now = number / 30
        buffer.put(face(now, Pose(x=300 + number, y=240, scale=100)), now)
        if number == 10:
            buffer.put_avatar(Avatar(live=replace(texture, time=1.0)))
        x = buffer.at(now).face.pose.x
        shown.append((buffer.instant, buffer.appearance.live.time, x))
    assert all(refreshed == (instant >= 1.0) for instant, refreshed, _ in shown)
    assert np.all(np.diff([x for *_, x in shown[10:]]) > 0)


@pytest.mark.parametrize("scale", [30, 60])
def test_a_far_face_is_framed_as_head_and_shoulders(scale):
    far = face(pose=Pose(x=450, y=200, scale=scale))
    corner, zoom = HeadFraming()(far, (0, 0), (512, 512), 0.0)
    assert zoom * scale == pytest.approx(512 / HEAD_SPANS)
    assert ((450, 200) - corner) * zoom / 512 == pytest.approx([0.5, 0.42])


@pytest.mark.parametrize("size", [(512, 512), (640, 360), (360, 640)])
def test_the_frame_stays_inside_the_camera_s_picture_and_its_black_bars(size):
    near = face(pose=Pose(x=60, y=90, scale=170))
    corner, zoom = HeadFraming()(near, (0, 64), size, 0.0)
    assert np.all(corner >= (0, 60))
    assert np.all(corner + np.divide(size, zoom) <= (640.001, 420.001))
