from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from facewire.files.takes import TakeReader
from protocol.codecs.choice import agreed_codec
from protocol.compact.frames import MotionKind
from protocol.stream import FaceDecoder, FaceEncoder
from shared.face import FaceState
from shared.muscles.anatomy import MUSCLE, MUSCLES, activations_of, offsets_of
from shared.muscles.fitting import activations_in
from shared.points import GENERIC_FACE, MOUTH
from shared.pose import Pose
from tests.made_up import dense_face, face
from tests.made_up_muscles import flexing

FACES = [flexing(number / 30) for number in range(90)]


def through(faces, encoder, lag=0, lost=()):
    decoder = FaceDecoder()
    for number, sent in enumerate(faces):
        frame = encoder.encode(sent)[-1][1]
        if number - lag not in lost:
            encoder.delivered(number - lag)
        if number not in lost:
            yield sent, decoder.decode(frame)


@pytest.mark.parametrize(("lag", "lost"), [(0, ()), (4, range(0, 90, 3))])
def test_activations_cross_and_lids_and_lips_shut(lag, lost):
    """This face moves too much for the target rate, so the dead zone is at its widest."""
    for sent, got in through(FACES, FaceEncoder("muscles"), lag, lost):
        assert got.muscles == approx(sent.muscles, abs=0.35)
        assert np.abs(got.muscles - sent.muscles).mean() < 0.12
        assert got.pose.yaw == approx(sent.pose.yaw, abs=4)
        assert got.closure_left == got.closure_right == sent.closure_left
        assert sent.lip_gap > 0 or got.lip_gap == 0


def test_a_restless_face_stays_under_a_kilobit():
    encoder = FaceEncoder("muscles", lossless=True)
    for number in range(600):
        encoder.encode(flexing(number / 30))
    assert encoder.counter.bits_per_second < 1000


def test_each_muscle_keeps_its_name():
    for activations in np.eye(len(MUSCLES)):
        sent = replace(FACES[0], muscles=activations, closure_left=1.0, closure_right=0.0)
        ((_, got),) = through([sent], FaceEncoder("muscles"))
        assert got.muscles == approx(activations)
        assert (got.closure_left, got.closure_right) == (1, 0)


@pytest.mark.parametrize("name", MUSCLES)
def test_a_muscle_is_read_from_the_points_of_a_turned_and_wider_face(name):
    activations, neutral = activations_of(**{name: 0.7}), GENERIC_FACE * (1.1, 1, 1)
    pose = Pose(20, -10, 5, 300, 200, 90)
    seen = face(0, pose, 1.1 * offsets_of(activations), neutral, lip_gap=None)
    assert offsets_of(activations_in(seen)) == approx(offsets_of(activations), abs=0.015)
    assert activations_in(seen).argmax() == MUSCLE[name]


def test_a_hidden_mouth_is_held():
    smile, doubt = activations_of(zygomatic=0.8), np.ones(22)
    doubt[MOUTH] = 0
    faces = [face(0, moved=offsets_of(smile)), face(1 / 30, confidence=doubt)]
    *_, (_, got) = through(faces, FaceEncoder("muscles"))
    assert got.muscles == approx(smile, abs=0.15)


def test_any_kind_of_face_is_sent_as_muscles():
    faces = [FaceState(0), dense_face(1 / 30), FaceState(2 / 30), face(3 / 30), FACES[4]]
    for sent, got in through(faces, FaceEncoder("muscles")):
        assert got.found == sent.found == (got.muscles is not None)


@pytest.mark.parametrize("codec", ["compact", "classic"])
def test_other_codecs_send_the_points(codec):
    muscled, plain = FaceEncoder(codec, lossless=True), FaceEncoder(codec, lossless=True)
    for each in FACES[:20]:
        assert muscled.encode(each) == plain.encode(replace(each, muscles=None))


def test_an_older_end_gets_the_thinnest_codec_that_it_knows():
    assert agreed_codec("muscles", ["compact", "classic", "muscles"]) == "muscles"
    assert agreed_codec("muscles", ["compact", "classic", "shapes"]) == "compact"
    assert agreed_codec("muscles", ["classic"]) == "classic"
    assert agreed_codec("classic", ["compact", "classic"]) == "classic"


def test_the_stored_take_still_plays(golden):
    reader = TakeReader(golden / "take-v1-muscles.fwr")
    assert any(record.payload[0] == MotionKind.MUSCLES for record in reader.records())
    for got, sent in zip(reader.states(), FACES, strict=True):
        assert got.muscles == approx(sent.muscles, abs=0.15)
        assert got.points == approx(sent.points, abs=3)
