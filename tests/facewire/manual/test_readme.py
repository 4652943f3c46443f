"""The README's commands, as it prints them. `run.py test` is what runs these tests."""

import json
import re
import shlex
import shutil
from pathlib import Path
from urllib.request import urlopen

import pytest

from tests.made_up import read_video

README = (Path(__file__).parents[3] / "README.md").read_text(encoding="utf-8")
COMMANDS = [
    shlex.split(line, comments=True)
    for line in re.findall(r"^    (?:facewire|python3 run\.py) (.*)", README, re.MULTILINE)
]
# What is added keeps a call short, on loopback, and away from the tester's camera.
BRIEF, CLIP, HERE = ("--seconds", 1.5), ("--source", "clip.mp4"), ("--host", "127.0.0.1")


def printed(name, invitation=None):
    (words,) = (c for c in COMMANDS if c[0] == name and ("INVITATION" in c) == bool(invitation))
    return [invitation if word == "INVITATION" else word for word in words]


@pytest.fixture
def clip(tmp_path, sample_clip):
    shutil.copy(sample_clip, tmp_path / "clip.mp4")


def test_no_command_is_left_untried():
    tried = ["demo", "test", "call", "call", "web", "track", "measure", "receive", "send"]
    assert sorted(name for name, *_ in COMMANDS) == sorted(tried)


def test_the_demo_records_where_there_is_no_display_and_spares_an_older_file(cli, clip, tmp_path):
    (tmp_path / "facewire-demo.mp4").write_text("mine")
    demo = cli(*printed("demo"), *CLIP, *BRIEF).ends()
    assert f"Recorded to {tmp_path / 'facewire-demo-2.mp4'}" in demo.err
    assert len(read_video(tmp_path / "facewire-demo-2.mp4")[0]) > 3
    assert (tmp_path / "facewire-demo.mp4").read_text() == "mine"


def test_the_browsers_page(cli):
    gateway = cli(*printed("web"), "--no-open")
    with urlopen(gateway.first_line()) as page:
        assert b"<title>facewire" in page.read()


def test_calling(cli, clip):
    host = cli(*printed("call"), *CLIP, *HERE)
    guest = cli(*printed("call", host.first_line()), *CLIP, *BRIEF)
    for end in (guest, host):
        assert re.search(r"\d+ frames sent; \d+ frames received", end.ends().err)


def test_measuring(cli, clip, tmp_path):
    cli(*printed("track"), *BRIEF).ends()
    assert re.search(r"face [1-9][\d,]+ bit/s", cli(*printed("measure")).ends().out)
    assert (tmp_path / "rates.png").read_bytes().startswith(b"\x89PNG")


def test_recording(cli, clip, tmp_path):
    receiver = cli(*printed("receive"), *HERE)
    cli(*printed("send", receiver.first_line()), *BRIEF).ends()
    receiver.ends()
    drawn = json.loads((tmp_path / "stats.json").read_text())["frames_rendered"]
    assert len(read_video(tmp_path / "out.mp4")[0]) == drawn > 0
