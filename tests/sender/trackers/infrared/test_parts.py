"""Each stage of the infrared tracker, on pictures and shapes whose answer is known."""

import cv2
import numpy as np
import pytest

from sender.trackers.features.exposure import Exposure, SamplingWindow
from sender.trackers.features.gabor import GaborJets
from sender.trackers.features.model import NAMES, ROW
from sender.trackers.features.pose import PlanePoseEstimator
from sender.trackers.features.verification import constraint_violations, repair_points
from sender.trackers.infrared.eyes.blobs import Blob, blob_response, eye_pairs
from sender.trackers.infrared.eyes.ellipse import fit_ellipse
from sender.trackers.infrared.eyes.estimator import InfraredEyeEstimator
from sender.trackers.infrared.eyes.patch import (
    MIDDLE,
    SIZE,
    EyePatch,
    PupilDifference,
    find_pupil_in_glare,
)
from sender.trackers.infrared.eyes.pupils import Pupil
from sender.trackers.infrared.tables import jet_model
from shared.arrays import as_complex
from shared.pose import Pose

MEAN = as_complex(jet_model().mean[:, :2])


def texture(shift=0j):
    noise = np.random.default_rng(0).normal(size=(128, 128)).astype(np.float32)
    picture = cv2.GaussianBlur(noise, (0, 0), 1.0) + 3 * cv2.GaussianBlur(noise, (0, 0), 3.0)
    moved = np.float32([[1, 0, shift.real], [0, 1, shift.imag]])
    return cv2.warpAffine(picture, moved, (128, 128), flags=cv2.INTER_LANCZOS4)


def disc(centre, radius, lid=-np.inf):
    y, x = (np.indices((8 * SIZE[1], 8 * SIZE[0])) + 0.5) / 8
    inside = (np.abs(x + 1j * y - centre) < radius) & (y > lid)
    return cv2.GaussianBlur(cv2.resize(np.float32(inside), SIZE, interpolation=3), (0, 0), 0.5)


def eye(centre, pupil_level, lid=-np.inf):
    return 150 - 50 * disc(centre, 8.5, lid) + (pupil_level - 100) * disc(centre, 4, lid)


def test_jets_are_equation_1():
    picture, points = texture(), np.array([64.0 + 64j, 50.3 + 71.8j, 70.5 + 55.5j])
    y, x = np.indices(picture.shape) + 0.5
    for point, jet in zip(points, GaborJets(picture).at(points), strict=True):
        apart = point - (x + 1j * y)
        for k, coefficients in zip(np.pi / np.array([2, 4, 8]), jet, strict=True):
            waves = k * np.exp(1j * np.radians([0, 30, 60, 90, 120, 150]))[:, None, None]
            bell = k**2 / np.pi**2 * np.exp(-(k**2) * np.abs(apart) ** 2 / (2 * np.pi**2))
            kernels = bell * (np.exp(1j * (waves.conj() * apart).real) - np.exp(-(np.pi**2) / 2))
            true = (kernels * picture).sum(axis=(1, 2))
            assert np.linalg.norm(coefficients - true) < 0.2 * np.linalg.norm(true)


@pytest.mark.parametrize("shift", [0.3 + 0j, -1.5 + 2.2j, 4 - 3j])
def test_three_phase_displacements_find_a_shift(shift):
    points = np.add.outer(np.arange(40, 90, 10), 1j * np.arange(40, 90, 10)).ravel()
    followed = GaborJets(texture(shift)).follow(GaborJets(texture()).at(points), points)
    assert np.median(np.abs(followed - points - shift)) < 0.1


def test_jets_beyond_the_picture_are_those_of_its_edge():
    jets = GaborJets(texture())
    wild = np.array([-1e9 + 5j, complex(np.nan, 5), 1e9 + 1e9j])
    assert (jets.at(wild) == jets.at(np.array([5j, 5j, 128 + 128j]))).all()


@pytest.mark.parametrize("field", [None, 0, 1])
@pytest.mark.parametrize("step", [1, 0.6 + 0.5j, 3])
def test_a_cut_lies_in_the_same_place_whichever_rows_it_is_from(field, step):
    y, x = np.indices((120, 120))
    cut = Exposure(np.uint8(x + y), field).cut(
        window := SamplingWindow.round(60 + 60j, step, (8, 8))
    )
    places = window.outside(np.add.outer(1j * np.arange(8), np.arange(8)) + 0.5 + 0.5j)
    assert (cut - (places.real + places.imag - 1)).mean() == pytest.approx(0, abs=0.55)


def test_an_edge_is_not_round_and_a_pair_must_be_level_and_far_enough_apart():
    edge = np.float32(100 * (np.indices(SIZE[::-1])[1] > 28))
    assert (
        np.abs(blob_response(edge, 2)).max()
        < 0.5
        < 10
        < blob_response(100 * disc(MIDDLE, 3), 2).max()
    )
    right, left, above, beside = (Blob(at, 1.0, 9.0) for at in (10 + 90j, 50 + 95j, 30j, 14 + 90j))
    assert eye_pairs([left, above, right], (12, 80)) == [(right, left)]
    assert eye_pairs([right, beside], (12, 80)) == []


def test_the_difference_gives_the_pupil_and_only_the_right_way_round():
    centre = MIDDLE + 2.3 - 1.6j
    right_way = PupilDifference(EyePatch(eye(centre, 180)), EyePatch(eye(centre, 40)))
    assert right_way.outline.centre == pytest.approx(centre, abs=0.15)
    assert right_way.outline.major == pytest.approx(4, abs=0.3)
    assert right_way.reversed().outline is None


def test_glare_and_a_moved_edge_are_no_pupils():
    skin = np.full(SIZE[::-1], 150, np.float32)
    assert PupilDifference(EyePatch(skin + 100 * disc(MIDDLE, 4)), EyePatch(skin)).outline is None
    lids = [skin - 90 * disc(MIDDLE - 200j + lower, 200) for lower in (0, 3j)]
    assert PupilDifference(*map(EyePatch, lids)).outline is None


def test_a_pupil_is_found_beside_glare_and_when_it_no_longer_shines():
    centre, glare = MIDDLE + 1 + 1j, 255 * disc(MIDDLE + 6, 3.5)
    bright, dark = (EyePatch(np.maximum(eye(centre, level), glare)) for level in (180, 40))
    assert find_pupil_in_glare(bright, dark, MIDDLE, 4.0).place == pytest.approx(centre, abs=1.0)
    faded = EyePatch(eye(centre, 40)).pupil(MIDDLE - 2, 7.0, radius=4.0)
    assert faded.place == pytest.approx(centre, abs=0.5)


def test_closure_follows_the_axis_ratio_as_a_lid_comes_down():
    closures = []
    for lid in (-9, -1, 1):
        outline = fit_ellipse(100 * disc(MIDDLE, 4, MIDDLE.imag + lid), MIDDLE + 2j, 10)
        closures.append(
            InfraredEyeEstimator().closure([Pupil(0j, True, outline)] * 2, MEAN, 1.0, 0.03)[0]
        )
    assert closures[0] < 0.15 < closures[1] < 0.5 < closures[2]


def test_gaze_is_the_glints_lag_less_the_heads_turn():
    lag = 100 * 4.2 / 90 * np.sin(np.radians(20))
    pupils, pose = [Pupil(0j, True, glint=complex(lag))] * 2, Pose(yaw=5, scale=100)
    gaze = InfraredEyeEstimator().gaze(pupils, MEAN, np.ones(2), pose, 0.03)
    assert gaze == pytest.approx([15, 0], abs=0.1)


@pytest.mark.parametrize("angles", [(30, 0, 0), (-30, 20, 10), (5, -30, -25)])
def test_the_face_plane_gives_back_a_pose(angles):
    model, pose = jet_model(), Pose(*angles, 300, 200, 120)
    found = PlanePoseEstimator(model.mean, model.spread).measure(
        as_complex(pose.project(model.mean))
    )
    assert list(vars(found).values()) == pytest.approx(list(vars(pose).values()), abs=0.2)


@pytest.mark.parametrize(
    ("name", "move"),
    [("iris_left", 0.2), ("brow_right_inner", -0.3j), ("nose_left", 0.2j), ("mouth_left", 0.5)],
)
def test_verification_blames_the_point_that_strayed_and_repair_brings_it_back(name, move):
    assert not constraint_violations(MEAN, MEAN).any()
    shape = MEAN + move * (np.arange(len(NAMES)) == ROW[name])
    blamed = constraint_violations(shape, MEAN)
    assert [NAMES[row] for row in np.flatnonzero(blamed)] == [name]
    turn = 110 * np.exp(0.2j)
    mended = repair_points(shape * turn + 40, np.float64(~blamed), 100 * MEAN)
    assert mended == pytest.approx(MEAN * turn + 40, abs=0.1)
