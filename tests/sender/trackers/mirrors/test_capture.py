"""The mirror rig from end to end: simulated, calibrated from its pixels, tracked and exported."""

import csv
from dataclasses import replace
from itertools import islice

import c3d
import numpy as np
import pytest

import facewire
from benchmarks.mirrors.films import MirrorRun
from benchmarks.mirrors.scores import rms, score
from facewire.jobs.mirrors.simulated_capture import MirrorRigSimulator
from facewire.jobs.mirrors.synthetic_motion import synthetic_motion
from sender.simulators.mirrors.optics import CameraDefects
from sender.sources.frame import Frame
from sender.trackers.mirrors.calibration.file import read_calibration
from sender.trackers.mirrors.tracker import MirrorTracker
from shared.errors import FacewireError
from shared.mirrors.markers import MARKER, MARKER_COUNT, MARKER_NAMES
from tests.made_up import nodding_take

SEED = 11


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mirrors")
    made = facewire.simulate_mirrors(None, folder / "rig.mkv", seed=SEED, seconds=0.2)
    assert (made.frames, made.frames_with_face) == (6, 6)
    done = facewire.calibrate(made.board, folder / "rig.rig.json", remember=False)
    assert done.error < 0.1
    return folder


@pytest.fixture(scope="module")
def shots():
    """At half the frame rate: talk, a smile and a turn, while a hand passes."""
    return list(
        MirrorRigSimulator(CameraDefects(), SEED, hand=True).film(
            islice(synthetic_motion(), 54, 100, 2)
        )
    )


def tracked(folder, shots):
    tracker = MirrorTracker(folder / "rig.rig.json")
    return [tracker.track(Frame(shot.face.time, shot.picture)) for shot in shots]


def test_calibration_finds_the_lens_and_both_mirrors(folder):
    rig, true = (
        read_calibration(folder / "rig.rig.json"),
        MirrorRigSimulator(CameraDefects(), SEED).optics,
    )
    assert rig.lens.focal == pytest.approx(true.focal, rel=0.003)
    assert rig.lens.distortion[0] == pytest.approx(CameraDefects().distortion, abs=0.05)
    assert np.abs(rig.mirrors.cameras[1:] - [view.shift for view in true.views[:2]]).max() < 4


def test_markers_are_named_unaided_and_followed_behind_a_hand(folder, shots):
    faces = tracked(folder, shots)
    assert all(face.found for face in faces)
    scores = score(MirrorRun(faces, [], np.array([shot.dots for shot in shots]), 0, 0))
    assert (scores.views < 2).sum(axis=1).max() > 20
    assert not scores.swapped.any()
    assert rms(scores.errors[scores.views > 1]) < 0.5
    assert rms(scores.errors) < 1.95
    assert scores.errors[[0, -1]].max() < 2.94


def test_the_heads_motion_is_taken_out_and_the_mouth_is_read(folder, shots):
    faces = tracked(folder, shots)
    bridge = MARKER["nose_bridge"]
    assert np.ptp([face.markers.places[bridge] for face in faces], axis=0).max() > 25
    assert np.ptp([face.markers.on_head[bridge] for face in faces], axis=0).max() < 3
    ours, true = (
        np.array([(each.pose.yaw, each.pose.roll, each.lip_gap) for each in film])
        for film in (faces, [shot.face for shot in shots])
    )
    assert np.abs(ours - true)[:, :2].max() < 2.5
    assert np.corrcoef(ours[:, 2], true[:, 2])[0, 1] > 0.9


def test_a_face_that_leaves_is_lost_and_found_again(folder, shots):
    empty = replace(shots[1], picture=MirrorRigSimulator(CameraDefects(), SEED).optics.room())
    faces = tracked(folder, [shots[0], empty, shots[-1]])
    assert [face.found for face in faces] == [True, False, True]
    assert np.median(np.linalg.norm(faces[2].markers.places - shots[-1].dots, axis=1)) < 3


def test_c3d_opens_in_another_reader_and_agrees_with_trc_and_the_truth(folder):
    for name in ("out.c3d", "out.trc"):
        assert facewire.track(folder / "rig.mkv", folder / name).frames_with_face == 6
    with (folder / "out.c3d").open("rb") as file, pytest.warns(UserWarning, match="analog"):
        reader = c3d.Reader(file)
        points = np.array([points.copy() for _, points, _ in reader.read_frames()])
    assert tuple(label.strip() for label in reader.point_labels) == MARKER_NAMES
    assert reader.point_rate == pytest.approx(30, abs=0.1)
    table = np.loadtxt(folder / "out.trc", skiprows=6)
    assert np.abs(table[:, 2:].reshape(6, MARKER_COUNT, 3) - points[..., :3]).max() < 1e-3
    with (folder / "rig.truth.csv").open(newline="") as file:
        true = [[float(row[f"dot_chin_{axis}"]) for axis in "xyz"] for row in csv.DictReader(file)]
    assert np.abs(points[:, MARKER["chin"], :3] - true).max() < 2.94
    facewire.track(folder / "rig.mkv", folder / "still.trc", format="on-head")
    assert np.abs(np.loadtxt(folder / "still.trc", skiprows=6)[:, 2:]).max() < 130


def test_a_take_of_the_rig_plays(folder):
    facewire.track(folder / "rig.mkv", folder / "take.fwr", tracker="mirrors")
    sent = facewire.faces(folder / "rig.mkv", tracker="mirrors")
    for ours, theirs in zip(sent, facewire.faces(folder / "take.fwr"), strict=True):
        assert np.abs(ours.points - theirs.points).max() < 2


def test_wrong_requests_are_refused_in_one_line_and_write_nothing(folder, tmp_path, shots):
    video, out, take = folder / "rig.mkv", tmp_path / "out", folder / "nodding.fwr"
    nodding_take(take, 0.2)
    for saying, request in {
        "--tracker mirrors": lambda: facewire.track(video, f"{out}.c3d", tracker="webcam"),
        "no markers": lambda: facewire.track(take, f"{out}.trc"),
        "for markers": lambda: facewire.track(video, f"{out}.csv", format="on-head"),
        "end its name with .rig.json": lambda: facewire.calibrate(video, f"{out}.json"),
        "too few": lambda: facewire.calibrate(video, f"{out}.rig.json"),
        "no checkerboard": lambda: facewire.calibrate(video, f"{out}.rig.json", squares="7x7"),
        "--blur": lambda: facewire.simulate_mirrors(None, f"{out}.mkv", blur=-1),
        "720x480": lambda: tracked(folder, [replace(shots[0], picture=shots[0].picture[:400])]),
    }.items():
        with pytest.raises(FacewireError, match=saying) as refusal:
            request()
        assert "\n" not in str(refusal.value)
    assert not list(tmp_path.iterdir())
