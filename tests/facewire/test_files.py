"""track, render and measure."""

import csv
from pathlib import Path

import numpy as np
import pytest

import facewire
from facewire import FacewireError
from protocol import classic
from protocol.stream import Channel
from protocol.take import HEADER, TakeRecord
from receiver.animation.parameters import REST
from tests.made_up import face, nodding_take, read_video, write_take, write_video

GOLDEN = Path(__file__).parents[1] / "golden/take-v1.fwr"


def test_a_version_1_take_still_opens_whole():
    first, second, third = facewire.faces(GOLDEN)
    assert [state.time for state in (first, second, third)] == pytest.approx([0, 0.04, 0.08])
    assert (first.found, second.found, third.found) == (True, True, False)
    assert first.picture == (640, 480)
    assert first.neutral[14] == pytest.approx([-0.310, -0.753, 0.098], abs=0.001)
    assert vars(second.pose) == pytest.approx(
        {"yaw": 20, "pitch": -10, "roll": 5, "x": 300, "y": 200, "scale": 120}, abs=0.15
    )
    assert first.points[20] == pytest.approx([320, 345.3], abs=0.3)
    assert (second.gaze_yaw, second.gaze_pitch, second.closure_left, second.closure_right) == (
        12,
        -4,
        1,
        0,
    )
    assert (first.lip_gap, second.lip_gap) == (pytest.approx(0.2), None)
    assert list(np.flatnonzero(second.confidence == 0)) == [9]


def test_a_take_cut_anywhere_gives_its_whole_frames(tmp_path):
    whole, cut = nodding_take(tmp_path / "a.fwr", 0.1).read_bytes(), tmp_path / "b.fwr"
    for missing in range(3 * 71):
        cut.write_bytes(whole[: len(whole) - missing])
        assert facewire.measure(cut).frames_received == 3 - (missing + 70) // 71


def test_damage_and_a_tail_of_zeros_cost_only_themselves(tmp_path, caplog):
    data = bytearray(nodding_take(tmp_path / "a.fwr", 1).read_bytes())
    data[-100] ^= 0xFF
    (tmp_path / "a.fwr").write_bytes(data + bytes(4096))
    stats = facewire.measure(tmp_path / "a.fwr")
    assert (stats.frames_received, stats.frames_lost, stats.messages_invalid) == (29, 1, 1)
    assert "cut short" in caplog.text


def test_frames_received_out_of_order_are_read_in_order(tmp_path):
    records = [
        TakeRecord(Channel.FRAMES, 0, classic.encode(face(n / 10), n)).pack()
        for n in (0, 2, 1, 2, 3)
    ]
    (tmp_path / "a.fwr").write_bytes(HEADER + b"".join(records))
    assert [state.time for state in facewire.faces(tmp_path / "a.fwr")] == pytest.approx(
        [0, 0.1, 0.2, 0.3]
    )


@pytest.mark.parametrize(
    ("content", "saying"),
    [
        (b"", "not a take"),
        (b"time,found\n", "not a take"),
        (HEADER[:-1] + b"\x63", "newer"),
        (HEADER, "no frames"),
    ],
)
def test_files_that_cannot_be_rendered(tmp_path, content, saying):
    (tmp_path / "a.fwr").write_bytes(content)
    with pytest.raises(FacewireError, match=saying):
        facewire.render(tmp_path / "a.fwr", tmp_path / "a.mp4")
    assert not (tmp_path / "a.mp4").exists()


def test_csv_has_a_row_for_every_frame(tmp_path, photograph):
    picture = photograph(REST)
    clip = write_video(tmp_path / "a.mp4", [picture, picture, 0 * picture])
    assert facewire.track(clip, tmp_path / "a.csv") == facewire.Tracked(3, 2)
    with (tmp_path / "a.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    assert [(row["time"], row["found"]) for row in rows] == [
        ("0.000000", "1"),
        ("0.033333", "1"),
        ("0.066667", "0"),
    ]
    assert (
        float(rows[0]["iris_right_x"])
        < float(rows[0]["nose_tip_x"])
        < float(rows[0]["iris_left_x"])
    )
    assert float(rows[0]["nose_tip_x"]) == pytest.approx(200, abs=4)
    assert (rows[2]["yaw"], rows[2]["nose_tip_x"], rows[2]["nose_tip_confidence"]) == ("", "", "0")
    assert all(len(row) == 9 + 66 + 1 and None not in row.values() for row in rows)


@pytest.mark.parametrize(("fps", "expected"), [(None, 15_360), (15, 7_680)])
def test_a_tracked_take_has_the_papers_rate(tmp_path, photograph, fps, expected):
    video = write_video(tmp_path / "a.mp4", [photograph(REST)] * 12)
    facewire.track(video, tmp_path / "a.fwr", codec="classic", fps=fps)
    stats = facewire.measure(tmp_path / "a.fwr")
    assert (stats.face_bps, stats.seconds) == pytest.approx((expected, 0.4))


def test_render_draws_each_frame_at_its_time_or_at_a_rate(tmp_path):
    take = write_take(tmp_path / "a.fwr", [face(5 + time) for time in (0, 0.1, 0.15, 0.75)])
    assert facewire.render(take, tmp_path / "a.mp4", size=(96, 64)) == 4
    times, pictures = read_video(tmp_path / "a.mp4")
    assert times == pytest.approx([0, 0.1, 0.15, 0.75])
    assert pictures[0].shape == (64, 96, 3)
    facewire.render(take, tmp_path / "b.mp4", size=(64, 64), fps=20)
    assert read_video(tmp_path / "b.mp4")[0] == pytest.approx(np.arange(20) / 20)
