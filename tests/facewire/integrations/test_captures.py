import csv

import numpy as np
import pytest
from pytest import approx

import facewire
from shared.face import FaceState
from shared.shapes.arkit import BLEND_SHAPE
from tests.made_up import GAPE, face, write_take
from tests.made_up_trackers import CAPTURE

HEADER, *ROWS = CAPTURE.splitlines(keepends=True)
SAVED = {
    "plain": CAPTURE.encode(),
    "windows": CAPTURE.replace("\n", "\r\n").encode("utf-8-sig"),
    "european": CAPTURE.replace(",", ";").replace(".", ",").encode(),
    "unicode text": CAPTURE.replace(",", "\t").encode("utf-16"),
    "titled": f"Prise numéro 1\n\n{CAPTURE},,,\n".encode("cp1252"),
    "reversed": "\n".join(",".join(row.split(",")[::-1]) for row in CAPTURE.split()).encode(),
    "respelled": CAPTURE.replace("EyeBlinkLeft", '" eyeBlink_L"').encode(),
    "accounting": CAPTURE.replace("-0.2", "(0.2)").encode(),
}


@pytest.fixture
def played(tmp_path):
    def play(data):
        (tmp_path / "in.csv").write_bytes(data.encode() if isinstance(data, str) else data)
        return list(facewire.faces(tmp_path / "in.csv"))

    return play


@pytest.mark.parametrize("way", SAVED)
def test_columns_are_read_by_name_however_the_file_was_saved(played, way):
    faces = played(SAVED[way])
    assert [each.time for each in faces] == approx([0, 1 / 30, 2 / 30])
    assert [each.closure_left for each in faces] == [0.25, 0.5, 1]
    assert faces[0].lip_gap > faces[1].lip_gap > faces[2].lip_gap == 0
    assert faces[2].blend_shapes[BLEND_SHAPE["mouthLeft"]] == 0.75
    assert faces[0].pose.pitch == approx(np.degrees(-0.2))


@pytest.mark.parametrize(
    ("stamps", "step"),
    [
        ("00:00:00:28 00:00:00:29 00:00:01:00", 1 / 30),
        ("23:59:59:58 23:59:59:59 00:00:00:00", 1 / 60),
    ],
)
def test_time_runs_on_at_the_timecodes_own_rate(played, stamps, step):
    faces = played("Timecode,JawOpen\n" + "".join(f"{stamp},0\n" for stamp in stamps.split()))
    assert np.diff([each.time for each in faces]) == approx(step)


def test_damaged_rows_are_skipped_with_one_warning(played, caplog):
    assert len(played(CAPTURE.replace("0.5,0.25", "x,0.25") + ROWS[2][:25])) == 2
    (warning,) = caplog.messages
    assert "2 damaged rows were skipped (line 3: its EyeBlinkLeft is not a number)" in warning


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no header"),
        ("time,found,yaw\n0,1,2\n", "no header"),
        (HEADER, "no rows"),
        (HEADER + ROWS[0].replace("0.25", "25"), "line 2: a blend shape is not a number from 0"),
        (HEADER + "9" * 100_000, "line 2 has over"),
        (CAPTURE + "junk\n" * 1000, "line 5: its Timecode"),
        (CAPTURE.replace("MouthRight", "jaw_open"), "two columns for JawOpen"),
    ],
    ids=range(7),
)
def test_what_is_no_recording_is_refused_with_the_cause(played, text, cause):
    with pytest.raises(facewire.FacewireError, match=cause):
        played(text)


def test_a_recording_is_written_back_as_it_was_read(played, tmp_path):
    played(CAPTURE)
    facewire.track(tmp_path / "in.csv", tmp_path / "out.csv", format="livelink")
    written = list(csv.DictReader((tmp_path / "out.csv").read_text().splitlines()))
    assert [row["Timecode"] for row in written] == [f"00:00:00:0{n}.000" for n in (0, 2, 4)]
    for ours, theirs in zip(written, csv.DictReader(CAPTURE.splitlines()), strict=True):
        assert len(ours) == 63
        assert all(float(ours[name]) == approx(float(theirs[name])) for name in [*theirs][1:])


def test_points_are_written_as_blend_shapes_and_no_face_as_none(tmp_path):
    gape = face(0.5, moved=GAPE.offsets, lip_gap=GAPE.lip_gap, gaze_yaw=14.0)
    take = write_take(tmp_path / "in.fwr", [face(0), gape, FaceState(1.0)])
    facewire.track(take, tmp_path / "out.csv", format="livelink")
    rest, gaping, nobody = facewire.faces(tmp_path / "out.csv")
    assert (rest.lip_gap, gaping.time, nobody.found) == (0, 0.5, False)
    assert gaping.lip_gap == approx(GAPE.lip_gap, abs=0.02)
    assert gaping.gaze_yaw == approx(14, abs=1)
    with pytest.raises(facewire.FacewireError, match="is for a CSV file"):
        facewire.track(take, tmp_path / "out.fwr", format="livelink")
