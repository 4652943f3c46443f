"""The mirror rig's geometry, files, blinks and deformer, each by itself."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest

import facewire
from benchmarks.mirrors import stereo
from facewire.jobs.mirrors import exporting
from protocol.mocap.c3d import pack_c3d
from protocol.mocap.trajectories import MarkerTrajectories, slots
from protocol.mocap.trc import pack_trc
from receiver.animation.choice import deformer
from receiver.animation.parameters import REST
from sender.trackers.mirrors.blinks import BlinkGenerator
from sender.trackers.mirrors.calibration.file import read_calibration
from shared.errors import FacewireError
from shared.face import FaceState
from shared.mirrors.markers import JAW_SHARES, LAYOUT, MARKER, MARKER_COUNT, Markers
from tests.made_up import GRIN, face


def test_reflection_is_exact_without_noise_and_beats_stereo_with_it():
    assert max(stereo.errors(0, 20, trials=2)) < 0.01
    mirror, eight_point, refined = stereo.errors(1, 20, trials=15)
    assert 2 * mirror < refined < eight_point


def test_the_first_version_of_a_calibration_reads_and_is_written_alike(golden):
    path = golden / "mirrors-v1.rig.json"
    rig = read_calibration(path)
    assert rig.pack() == path.read_bytes()
    places = LAYOUT * 90 + (0, 0, -1000)
    spots = rig.lens.spots(rig.lens.pixels(rig.mirrors.project(places)))
    assert np.abs(rig.mirrors.triangulate(spots, np.ones(spots.shape)) - places).max() < 1e-3


@pytest.mark.parametrize(
    ("change", "saying"),
    [
        ({"version": 2}, "version 2"),
        ({"format": "other"}, "not the calibration"),
        ({"focal": float("nan")}, "'focal'"),
        ({"size": [720]}, "'size'"),
        ({"centre": "middle"}, "'centre'"),
        ({"mirror_normals": [[1, 0, 0], [1, 0, 0]]}, "'mirror_normals'"),
        ({"padding": "x" * 70_000}, "not the calibration"),
    ],
)
def test_a_bad_calibration_is_refused_by_its_fault(golden, tmp_path, change, saying):
    path = tmp_path / "bad.rig.json"
    path.write_text(json.dumps(json.loads((golden / "mirrors-v1.rig.json").read_text()) | change))
    with pytest.raises(FacewireError, match=saying):
        read_calibration(path)


def test_the_sheet_has_two_pages_that_grow_with_the_board(tmp_path):
    facewire.mirror_sheet(tmp_path / "sheet.pdf", square_mm=40)
    widths = re.findall(rb"MediaBox \[ 0 0 ([\d.]+)", (tmp_path / "sheet.pdf").read_bytes())
    assert [round(float(points) / 72 * 25.4) for points in widths] == [360, 210]


def two_markers():
    places = np.arange(18.0).reshape(3, 2, 3) - 4.25
    places[1, 0] = np.nan
    return MarkerTrajectories(
        ["chin", "nose_tip"], 29.97, places, np.array([[2, 3], [0, 1], [2, 0]])
    )


def test_exports_keep_their_bytes(golden):
    assert pack_c3d(two_markers()) == (golden / "markers.c3d").read_bytes()
    assert pack_trc(two_markers(), "markers.trc") == (golden / "markers.trc").read_bytes()


def test_lost_frames_leave_gaps_and_rounded_stamps_keep_their_rate():
    numbers = np.delete(np.arange(300), [7, 8, 100])
    found, rate = slots(np.round(numbers / 29.97, 3))
    assert (found == numbers).all()
    assert rate == 29.97


def test_a_full_c3d_keeps_what_fits(tmp_path, monkeypatch):
    monkeypatch.setattr(exporting, "MOST_FRAMES", 4)
    writer = exporting.MarkerWriter(tmp_path / "long.c3d", on_head=False)
    with pytest.raises(FacewireError, match=r"\.trc"):
        for number in range(5):
            writer.add(None, FaceState(number / 30))
    writer.close()
    assert np.fromfile(tmp_path / "long.c3d", "<u2", 5)[4] == 4


def test_blinks_come_unevenly_about_every_two_and_a_half_seconds():
    blinks, times = BlinkGenerator(), np.arange(0, 600, 1 / 30)
    shut = np.array([blinks.closure(time) for time in times.tolist()]) > 0.95
    waits = np.diff(times[1:][shut[1:] & ~shut[:-1]])
    assert waits.mean() == pytest.approx(2.5, abs=0.25)
    assert waits.std() > 0.8


@pytest.fixture(scope="module")
def by_markers(head):
    return deformer("markers", head.rig)


def captured(moves):
    markers = Markers(moves, moves, moves, np.full(MARKER_COUNT, 2))
    return replace(REST, face=face(markers=markers), presence=1.0)


def test_a_puffed_cheek_moves_in_depth_and_nothing_far_from_it_does(head, by_markers):
    moves = np.zeros_like(LAYOUT)
    moves[cheek := MARKER["cheek_left"]] = 0.03, 0, 0.05
    moved = by_markers.express(captured(moves)) - by_markers.express(REST)
    assert moved[by_markers.markers[cheek]] == pytest.approx(moves[cheek], abs=0.008)
    assert np.abs(moved[head.rig.vertices[:, 0] < -0.1]).max() < 0.002


def test_the_jaw_opens_as_one_piece_and_never_rises(head, by_markers):
    rest = by_markers.express(REST)
    opened, clamped = (
        by_markers.express(captured(np.outer(JAW_SHARES, (0, rise, 0)))) for rise in (-0.2, 0.05)
    )
    teeth = np.setdiff1d(np.flatnonzero(opened[:, 1] < rest[:, 1] - 0.1), head.rig.skin)[::10]
    assert len(teeth) > 10
    apart = [np.linalg.norm(each[teeth, None] - each[teeth], axis=2) for each in (rest, opened)]
    assert np.abs(apart[0] - apart[1]).max() < 1e-3
    assert np.abs(clamped - rest)[teeth].max() < 1e-6


def test_without_markers_it_follows_the_22_points(head, by_markers):
    ours, usual = by_markers.express(GRIN), head.deformer.express(GRIN)
    assert np.abs(usual - head.rig.vertices)[head.rig.points].max() > 0.05
    assert np.abs(ours - usual)[head.rig.points[14:]].max() < 0.005
    assert np.abs(ours - usual)[head.rig.skin].mean() < 0.005
