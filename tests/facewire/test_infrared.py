"""The simulator, the rings and an infrared call, from the command line."""

import csv
import logging
import socket
from itertools import islice

import numpy as np
import pytest

import facewire
from sender.sources import rings
from sender.sources.opening import open_source
from tests.made_up import read_video, write_video

HERE = ("--host", "127.0.0.1", "--headless", "--size", "256x256")


@pytest.fixture(scope="module")
def simulated(tmp_path_factory, sample_clip):
    video = tmp_path_factory.mktemp("infrared") / "rig.mp4"
    return video, facewire.simulate_infrared(sample_clip, video, seconds=2)


def columns(path, *names):
    with path.open(newline="") as file:
        return np.array([[float(row[name]) for name in names] for row in csv.DictReader(file)])


def test_track_picks_the_tracker_needs_no_models_and_agrees_with_the_truth(
    cli, tmp_path, simulated
):
    video, done = simulated
    assert (done.frames, done.frames_with_face, done.truth.name) == (60, 60, "rig.truth.csv")
    run = cli("track", video, "-o", "ours.csv", "--models", tmp_path / "absent").ends()
    assert "infrared" in run.err
    names = "time", "iris_left_x", "iris_left_y", "nose_tip_x", "nose_tip_y"
    misses = np.abs(columns(tmp_path / "ours.csv", *names) - columns(done.truth, *names))
    assert (np.median(misses, axis=0) < (0.001, 0.7, 0.7, 8, 8)).all()


def test_a_classic_call_drives_the_rings_through_a_pseudo_terminal(
    cli, tmp_path, simulated, plugged_in
):
    receiver = cli("receive", *HERE, "--record", "out.mp4", "--stats", "r.json")
    how = "--tracker", "infrared", "--codec", "classic", "--leds", plugged_in.port
    sender = cli("send", receiver.first_line(), "--source", simulated[0], *how).ends()
    assert "built-in head" in sender.err
    got = receiver.ends().stats("r.json")
    assert got["frames_received"] > 10
    assert (got["frames_lost"], got["avatar_bytes"]) == (0, 0)
    assert np.mean([state.found for state in facewire.faces(tmp_path / "out.mp4")]) > 0.9
    plugged_in.wait_for(b"OFF\n")
    assert plugged_in.heard == b"FRAME\n" * 60 + b"OFF\n"
    assert plugged_in.shown == ["", *["inner", "outer"] * 30, ""]


def test_the_demo_simulates_the_rig(cli, tmp_path):
    run = cli("demo", "--tracker", "infrared", "--seconds", 1.5, *HERE[2:], "--stats", "s.json")
    assert run.ends().stats("s.json")["frames_received"] > 15
    assert "Simulating" in run.err
    assert len(read_video(tmp_path / "facewire-demo.mp4")[0]) > 15


def test_unplugging_is_one_clear_line_and_keeps_what_was_tracked(simulated, plugged_in):
    faces = facewire.faces(simulated[0], leds=plugged_in.port)
    assert len(list(islice(faces, 3))) == 3
    plugged_in.unplug()
    with pytest.raises(facewire.FacewireError, match="unplugged"):
        list(faces)


def test_a_url_will_do_and_only_a_port_that_never_answers_is_warned_of(
    monkeypatch, caplog, plugged_in
):
    monkeypatch.setattr(rings, "ANSWER_SECONDS", 0.0)
    with socket.create_server(("127.0.0.1", 0)) as server, caplog.at_level(logging.WARNING):
        answering = rings.LedRings(plugged_in.port)
        for number in (1, 2, 3):
            answering.frame()
            plugged_in.wait_for(b"FRAME\n", number)
        answering.close()
        assert not caplog.messages
        mute = rings.LedRings(f"socket://127.0.0.1:{server.getsockname()[1]}")
        for _ in range(3):
            mute.frame()
        mute.close()
        with server.accept()[0] as peer, peer.makefile("rb") as heard:
            assert heard.read() == b"FRAME\n" * 3 + b"OFF\n"
    assert len(caplog.messages) == 1


@pytest.mark.parametrize(
    ("port", "saying"),
    [
        ("no-such-port", "no such file"),
        ("rig.truth.csv", "not a serial port"),
        ("carrier-pigeon://", "check the URL"),
        ("socket://", "check the URL"),
        ("", "cannot open"),
    ],
)
def test_a_missing_port_is_named(simulated, monkeypatch, port, saying):
    monkeypatch.chdir(simulated[0].parent)
    with pytest.raises(facewire.FacewireError, match=saying):
        facewire.faces("rig.mp4", leds=port)


@pytest.mark.parametrize(
    ("options", "saying"),
    [
        ({"rig": "x-ray"}, "choose from: interlaced"),
        ({"ambient": "moon"}, "choose from: none"),
        ({"drop": float("nan")}, "out of range"),
        ({"seed": -1}, "negative"),
        ({}, "rig.truth.csv already exists"),
    ],
)
def test_the_simulator_refuses_before_it_writes(simulated, sample_clip, options, saying):
    output = simulated[0].with_suffix(".mkv")
    with pytest.raises(facewire.FacewireError, match=saying):
        facewire.simulate_infrared(sample_clip, output, **options)
    assert not output.exists()


def test_the_simulator_says_when_there_was_no_face(cli, tmp_path):
    write_video(tmp_path / "wall.mp4", [np.full((90, 50, 3), 120, np.uint8)] * 3)
    run = cli("simulate", "infrared", "wall.mp4", "-o", "ir.mkv", "--rig", "hello", "--hand").ends()
    assert "3 frames, no face in any" in run.err
    assert columns(tmp_path / "ir.truth.csv", "found").tolist() == [[0]] * 3


def test_video_that_is_tagged_as_interlaced_keeps_its_fields_apart(tmp_path):
    picture = np.zeros((48, 64, 3), np.uint8)
    picture[::2] = 200

    def tag(stream):
        stream.options = {"flags": "+ildct+ilme", "x264opts": "tff=1", "qp": "5"}

    video = write_video(tmp_path / "fields.mkv", [picture] * 2, prepare=tag)
    frame = next(open_source(str(video)).frames())
    assert np.abs(frame.picture.astype(int) - picture).max() < 6
