from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from receiver.animation.blend_shapes import blend_shapes
from receiver.animation.parameters import REST
from receiver.animation.retargeting import Retargeter
from sender.sources.frame import Frame
from sender.trackers.webcam.eyes import WebcamEyeEstimator
from sender.trackers.webcam.mean_face import mean_face
from sender.trackers.webcam.tracker import WebcamTracker
from shared.points import IRISES
from shared.shapes.arkit import BLEND_SHAPE, BLEND_SHAPES, LOOKS, weights_of
from shared.shapes.to_points import face_from_shapes, pose_from_angles
from tests.made_up import GAPE, GRIN, expression

SEEN = """
    jawOpen eyeBlinkLeft eyeBlinkRight mouthSmile mouthPucker browInnerUp browDownLeft
    browDownRight browOuterUpLeft mouthLeft mouthRight jawLeft mouthFrown mouthStretch
"""


def named(parameters):
    return dict(zip(BLEND_SHAPES, blend_shapes(parameters), strict=True))


def test_rest_and_a_trackers_noise_move_nothing():
    chance = np.random.default_rng(0)
    assert not blend_shapes(REST).any()
    for _ in range(50):
        noisy = expression(offsets=chance.normal(0, 0.003, (22, 2)), lip_gap=0.005)
        assert blend_shapes(noisy).max() < 0.05


@pytest.mark.parametrize("name", SEEN.split())
def test_a_shape_is_read_back_from_the_points_that_it_moves(name):
    weights = weights_of({name: 0.8})
    face = replace(face_from_shapes(0, weights, pose_from_angles(15, -10, 5)), blend_shapes=None)
    read = blend_shapes(Retargeter()(face))
    assert read[weights > 0].min() > 0.4
    assert read[weights == 0].max() < 0.6 * read[weights > 0].min()


def test_nothing_parts_lips_that_touch():
    chance = np.random.default_rng(1)
    parting = weights_of(
        dict.fromkeys(["jawOpen", "mouthFunnel", "mouthUpperUp", "mouthLowerDown"], 1)
    )
    for _ in range(50):
        assert blend_shapes(expression(offsets=chance.normal(0, 0.06, (22, 2)))) @ parting == 0


def test_a_grin_bares_teeth_with_the_lips_and_a_gape_with_the_jaw():
    grin, gape = named(GRIN), named(GAPE)
    assert grin["jawOpen"] < 0.15 < 0.4 < min(grin["mouthUpperUpLeft"], grin["mouthLowerDownLeft"])
    assert gape["jawOpen"] > 0.5 > 0.1 > max(gape["mouthSmileLeft"], gape["mouthFrownLeft"])


def test_the_eye_that_narrows_in_a_wink_does_not_blink():
    wink, drowsy = (named(expression(closure=(0.35, left))) for left in (1, 0.35))
    assert (wink["eyeBlinkRight"], wink["eyeBlinkLeft"]) == (0, 1)
    assert wink["eyeSquintRight"] == drowsy["eyeBlinkRight"] == 0.35


def test_a_wink_does_not_turn_the_gaze_of_wide_set_irises():
    eyes, points = WebcamEyeEstimator(), mean_face().points(mean_face().mesh)
    points[IRISES, 0] += (-0.015, 0.015)
    for _ in range(30):
        before = eyes.gaze(points, np.ones(2), 0, 1 / 30)
    assert eyes.gaze(points, np.array([1.0, 0.0]), 0, 1 / 30) == approx(before, abs=1)


def test_a_photographed_wink_moves_neither_the_other_eye_nor_the_gaze(photograph):
    tracker, retargeter = WebcamTracker(), Retargeter()
    rest, wink = photograph(REST), photograph(expression(closure=(0, 1)))
    pictures = [rest] * 15 + [wink] * 4
    shown = [retargeter(tracker.track(Frame(n / 30, each))) for n, each in enumerate(pictures)]
    before, during = blend_shapes(shown[14]), blend_shapes(shown[-1])
    assert during[BLEND_SHAPE["eyeBlinkLeft"]] > 0.7
    assert during[BLEND_SHAPE["eyeBlinkRight"]] < 0.1
    assert during[LOOKS] == approx(before[LOOKS], abs=0.15)


def test_a_trackers_own_weights_are_blended_and_give_way_to_the_voice():
    retargeter = Retargeter()
    one, other = (retargeter(face_from_shapes(n, weights_of({"tongueOut": n}))) for n in (0, 1))
    assert named(one.toward(other, 0.25))["tongueOut"] == approx(0.25)
    gone = named(replace(REST.toward(other, 0.0), speech=np.array([1.0, 0.0]), has_voice=True))
    assert gone["tongueOut"] == 0
    assert gone["jawOpen"] > 0.25
