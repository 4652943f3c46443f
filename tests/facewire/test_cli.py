import json
import os
import signal
import socket
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest
from PIL import Image, ImageColor

import facewire
from facewire.jobs.plotting import COLOURS
from facewire.settings import parse_bitrate
from protocol import take as take_format
from tests.made_up import read_video
from tests.made_up_sound import babble, lag, read_sound

STATS_KEYS = {
    *("seconds", "frames_sent", "frames_received", "frames_lost", "frames_rendered", "face_bps"),
    *(
        "voice_bps",
        "avatar_bytes",
        "wire_bps_out",
        "wire_bps_in",
        "latency_ms_p50",
        "latency_ms_p95",
    ),
}


def test_track_measure_render(cli, tmp_path, sample_clip):
    cli("track", sample_clip, "-o", "my é.fwr", "--seconds", 1, "--codec", "classic").ends()
    stats = json.loads(cli("measure", "my é.fwr", "--json").ends().out)
    assert stats.keys() >= STATS_KEYS
    assert stats["face_bps"] == pytest.approx(512 * 29.97, abs=5)
    cli("render", "my é.fwr", "-o", "a.webm", "--size", "128x96").ends()
    assert len(read_video(tmp_path / "a.webm")[0]) == stats["frames_sent"] == 30


@pytest.mark.parametrize(
    ("command", "saying"),
    [
        ("send --source 97", "no camera"),
        ("send --source missing.mp4", "no file, folder or camera named missing.mp4"),
        ("track mine.mp4 -o a.csv", "not a video"),
        ("track short.fwr -o a.txt", "end its name with .csv, .fwr"),
        ("track short.fwr -o short.fwr --force", "named twice"),
        ("track short.fwr -o nowhere/a.csv", "no folder nowhere"),
        ("track mine.mp4 -o a.csv --tracker psychic", "choose from: webcam"),
        ("render short.fwr -o mine.mp4", "already exists"),
        ("render short.fwr -o a.mp4 --size 99999x2", "even sides from 64 to 4096"),
        ("render short.fwr -o a.mp4 --size big", "WIDTHxHEIGHT"),
        ("render short.fwr -o a.mp4 --fps nan", "give 1 to 120"),
        ("render short.fwr -o a.mp4 --avatar you", "choose from: me, head, wolf, or a .fwa"),
        ("render short.fwr -o a.mp4 --avatar missing.fwa", "cannot read"),
        ("track short.fwr -o a.fwr --background beach", "choose from: plain, keep"),
        ("enrol short.fwr -o a.fwa", "has no pictures"),
        ("enrol mine.mp4 -o a.png", "end its name with .fwa"),
        ("measure mine.mp4", "not a take"),
        ("measure missing.fwr", "cannot read"),
        ("track ~nobody9/a.mp4 -o a.csv", "no file, folder or camera"),
        ("receive hello", "not an invitation"),
        ("receive --record mine.mp4", "already exists"),
        ("receive --stats mine.mp4", "already exists"),
        ("receive --invite-file mine.mp4", "already exists"),
        ("receive --record a.mp4 --stats a.mp4", "named twice"),
        ("receive --server http://", "ws://HOST:PORT"),
        ("receive --seconds 0", "above 0"),
        ("send --record a.mp4", "nothing to record"),
        ("receive --bitrate fast", "give --bitrate as 9600 or 9.6k"),
        ("receive --bitrate 9.6", "no call fits in 9.6 bit/s"),
        ("receive --patience 0", "above 0"),
        ("demo --link string", "choose from: 2g, satellite, radio, bad-wifi"),
        ("measure short.fwr --plot a.txt", "end its name with .png"),
        ("serve --port 70000", "no port 70000"),
    ],
)
def test_bad_input_gets_one_line_and_loses_nothing(cli, tmp_path, short_take, command, saying):
    (tmp_path / "mine.mp4").write_text("precious")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert len(cli(*command.split()).fails(saying).err.splitlines()) == 1
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize("text", ["9600", "9.6k", " 9.6 K", "9.6kbit/s", "0.0096M"])
def test_bit_rates_as_people_write_them(text):
    assert parse_bitrate(text) == pytest.approx(9600)


def test_the_golden_take_with_voice_is_measured_charted_and_heard(cli, tmp_path, golden):
    take = golden / "take-v1-voice.fwr"
    stats = json.loads(cli("measure", take, "--json", "--plot", "a.png").ends().out)
    assert (stats["frames_received"], stats["messages_invalid"]) == (60, 0)
    assert stats["voice_bps"] == pytest.approx((24_000 + 3200) / 2, rel=0.02)
    chart = np.asarray(Image.open(tmp_path / "a.png").convert("RGB"))
    assert (chart == ImageColor.getrgb(COLOURS["voice"])).all(axis=2).mean() > 0.1
    cli("render", take, "-o", "a.mp4", "--size", "64x64").ends()
    assert lag(babble(2), read_sound(tmp_path / "a.mp4")) == pytest.approx(0, abs=0.01)


def test_a_usage_error_gets_one_line(cli):
    cli("track", "--nonsense").fails("See --help", code=2)


@pytest.mark.parametrize("command", [["serve"], ["receive", "--headless"]])
def test_a_busy_port(cli, command):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        cli(*command, "--host", "127.0.0.1", "--port", taken.getsockname()[1]).fails(
            "already in use"
        )


def test_force_replaces_a_file(cli, tmp_path, short_take):
    (tmp_path / "a.csv").write_text("old")
    cli("track", short_take, "-o", "a.csv", "--force").ends()
    assert len((tmp_path / "a.csv").read_text().splitlines()) == 61


def test_an_interrupted_render_leaves_a_playable_file(cli, tmp_path, long_take):
    rendering = cli("render", long_take, "-o", "a.mp4")
    rendering.wait_for("a.mp4", 50_000)
    rendering.process.send_signal(signal.SIGINT)
    rendering.fails("stopped", code=130)
    assert 0 < len(read_video(tmp_path / "a.mp4")[0]) < 1800


def test_doctor(cli, tmp_path):
    lines = {line.split()[1]: line for line in cli("doctor").ends().out.splitlines()}
    assert lines.keys() >= {"camera", "microphone", "GL", "models", "network"}
    assert lines["models"].startswith("ok")
    assert "WebRTC works" in lines["network"]
    assert "broken models" in cli("doctor", "--models", tmp_path).ends(1).out


def test_help_loads_nothing_heavy():
    script = "import sys, facewire.cli.main; print({'numpy', 'av', 'aiortc'} & sys.modules.keys())"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


def test_every_public_name_resolves():
    assert all(getattr(facewire, name) for name in facewire.__all__)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_the_demo_refuses_a_pipe(cli, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    cli("demo", "--source", "pipe").fails("a pipe does not allow")


def test_measure_reads_a_take_once(monkeypatch, short_take):
    passes, parse = [], take_format.parse_records
    monkeypatch.setattr(take_format, "parse_records", lambda read: passes.append(1) or parse(read))
    assert facewire.measure(short_take).frames_received == 60
    assert len(passes) == 1


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_an_idle_server_does_not_wake(cli):
    server = cli("serve", "--host", "127.0.0.1", "--port", 0)
    server.first_line()
    process = psutil.Process(server.process.pid)

    def switches():
        return sum(
            psutil.Process(each.id).num_ctx_switches().voluntary for each in process.threads()
        )

    def is_quiet():
        before = switches()
        time.sleep(0.5)
        return switches() == before

    assert any(is_quiet() for _ in range(10))
    server.process.send_signal(signal.SIGINT)
    assert "Stopped" in server.ends().err
