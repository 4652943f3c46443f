from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from facewire.files.takes import TakeReader
from protocol.compact import frames
from protocol.stream import FaceDecoder, FaceEncoder
from shared.face import FaceState
from shared.shapes.to_points import face_from_shapes
from tests.made_up import face
from tests.made_up_trackers import performance

FACES = [performance(number / 30) for number in range(90)]


def through(faces, encoder, lag=0, lost=()):
    decoder = FaceDecoder()
    for number, sent in enumerate(faces):
        frame = encoder.encode(sent)[-1][1]
        if number - lag not in lost:
            encoder.delivered(number - lag)
        if number not in lost:
            yield sent, decoder.decode(frame)


@pytest.mark.parametrize(("lag", "lost"), [(0, ()), (4, range(0, 90, 3))])
def test_weights_cross_and_a_shut_mouth_stays_shut(lag, lost):
    for sent, got in through(FACES, FaceEncoder("compact", shapes=True), lag, lost):
        assert got.blend_shapes == approx(sent.blend_shapes, abs=0.1)
        assert got.pose.yaw == approx(sent.pose.yaw, abs=1)
        assert sent.lip_gap > 0 or got.lip_gap == 0


def test_they_take_no_more_bytes_than_the_points():
    encoders = [FaceEncoder("compact", shapes=shapes) for shapes in (True, False)]
    for encoder in encoders:
        list(through(FACES, encoder))
    assert encoders[0].counter.payload_bytes < encoders[1].counter.payload_bytes


def test_each_weight_keeps_its_name():
    for weights in np.eye(52)[[0, 5, 6, 7, *range(12, 52)]]:
        ((_, got),) = through([face_from_shapes(0, weights)], FaceEncoder("compact", shapes=True))
        assert got.blend_shapes == approx(weights)


@pytest.mark.parametrize("codec", ["compact", "classic"])
def test_an_end_that_knows_no_shapes_gets_the_bytes_of_the_points(codec):
    shaped, plain = FaceEncoder(codec, lossless=True), FaceEncoder(codec, lossless=True)
    for each in FACES[:20]:
        assert shaped.encode(each) == plain.encode(replace(each, blend_shapes=None))


def test_kinds_of_face_may_follow_each_other():
    faces = [FaceState(0), FACES[1], FaceState(2 / 30), FACES[3], face(4 / 30), FACES[5]]
    for sent, got in through(faces, FaceEncoder("compact", shapes=True)):
        assert (got.found, got.blend_shapes is None) == (sent.found, sent.blend_shapes is None)


def test_the_stored_take_still_plays(golden):
    reader = TakeReader(golden / "take-v1-shapes.fwr")
    assert any(record.payload[0] == frames.MotionKind.SHAPES for record in reader.records())
    for got, sent in zip(reader.states(), FACES, strict=True):
        assert got.blend_shapes == approx(sent.blend_shapes, abs=0.06)
        assert (got.time, got.pose.yaw) == approx((sent.time, sent.pose.yaw), abs=0.5)
