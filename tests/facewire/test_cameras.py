"""The commands, on stand-in webcams."""

# ruff: noqa: F811 (fixtures are imported)

import csv
import signal
import sys
import time
from itertools import groupby

import psutil
import pytest

import facewire
from tests.webcam import Mode, Webcams
from tests.webcam.fixtures import webcam_kit, webcams  # noqa: F401

SMALL = Mode("YUYV", 320, 240, 15)
JPEG = Mode("MJPG", 320, 240, 15)
UNSEEN = "--headless", "--size", "128x128", "--avatar", "head", "--mute"


def until(condition, program):
    deadline = time.monotonic() + 90
    while not condition():
        assert program.process.poll() is None, program.process.communicate()[1]
        assert time.monotonic() < deadline
        time.sleep(0.05)


def until_told(program, words):
    """The lines up to the one with these words."""
    lines = []
    while not lines or words not in lines[-1]:
        lines.append(program.process.stderr.readline())
        assert lines[-1], lines
    return lines


def test_doctor(cli, webcams):
    webcams.plug_in()
    out = cli("doctor", **webcams.environment).ends().out
    assert "0: Desk Camera; camera 0 gives 640x480 at " in out
    assert not webcams.still_open()


def test_the_demo_in_a_window(cli, webcams):
    webcams.plug_in(SMALL)
    options = "--seconds", 1, "--size", "128x128", "--stats", "s.json"
    demo = cli("demo", *options, SDL_VIDEODRIVER="dummy", **webcams.environment).ends()
    assert "Using the camera Desk Camera." in demo.err
    assert demo.stats("s.json")["frames_received"] > 0
    assert not webcams.still_open()


@pytest.mark.skipif(sys.platform == "win32", reason="needs signals")
def test_a_crash_of_the_demos_sender_is_not_a_success(cli, long_take):
    demo = cli("demo", "--source", long_take, *UNSEEN, "--record", "a.fwr")
    until_told(demo, "Connected")
    (sender,) = psutil.Process(demo.process.pid).children()
    sender.send_signal(signal.SIGABRT)
    demo.fails("sending process crashed")


def test_enrol(cli, webcams, tmp_path):
    webcams.plug_in(JPEG)
    cli("enrol", 0, "-o", "me.fwa", "--seconds", 1, **webcams.environment).ends()
    assert (tmp_path / "me.fwa").stat().st_size > 1000


def test_track_keeps_its_rows_when_the_camera_is_unplugged(cli, webcams, tmp_path):
    webcam = webcams.plug_in(SMALL)
    track = cli("track", 0, "-o", "a.csv", **webcams.environment)
    track.wait_for("a.csv", 5000)
    webcam.unplug()
    track.fails("the camera Desk Camera stopped giving pictures")
    _, *rows = csv.reader((tmp_path / "a.csv").read_text().splitlines())
    assert len(rows) > 5
    assert float(rows[0][0]) == 0
    assert all(found == "1" for _, found, *_ in rows)


def test_a_mirror_closes_while_its_camera_is_away(cli, webcams):
    webcam = webcams.plug_in(JPEG)
    mirror = cli("mirror", *UNSEEN, **webcams.environment)
    until_told(mirror, "Nothing shows the mirror")
    webcam.unplug()
    until_told(mirror, "stopped giving pictures")
    mirror.process.send_signal(signal.SIGINT)
    assert mirror.process.wait(60) in (0, 130)  # 130 if it was not quite up


@pytest.mark.timeout(300)
def test_a_call_goes_on_while_a_camera_is_unplugged(cli, webcams, webcam_kit, tmp_path):
    ours, theirs = webcams.plug_in(SMALL), Webcams(tmp_path / "theirs", webcam_kit)
    theirs.plug_in(JPEG)
    one = cli("call", *UNSEEN, "--host", "127.0.0.1", "--codec", "classic", **webcams.environment)
    other = cli("call", one.first_line(), *UNSEEN, "--record", "got.fwr", **theirs.environment)

    def seen():
        """The runs of frames with a face and without, at the far end."""
        try:
            found = [face.found for face in facewire.faces(tmp_path / "got.fwr")]
        except facewire.FacewireError:  # nothing is written yet
            return []
        return [key for key, run in groupby(found) if len(list(run)) > 2]

    until(lambda: seen() == [True], one)
    ours.unplug()
    until(lambda: seen() == [True, False], one)
    ours.replug(2)
    until(lambda: seen() == [True, False, True], one)
    one.process.send_signal(signal.SIGINT)
    told = one.ends().err
    other.ends()
    assert told.count("stopped giving pictures") == told.count("Desk Camera is back") == 1
    assert not theirs.faults()
    assert not webcams.still_open() + theirs.still_open()
