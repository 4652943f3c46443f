"""Each example of CONTRIBUTING.md, installed as the page says and used through the public API."""

import re
import sys
from importlib import import_module
from pathlib import Path
from types import ModuleType

import pytest
from PIL import Image
from pytest import approx

import facewire
from protocol.codecs.choice import CODEC_CLASSES, agreed_codec
from protocol.stream import CODECS
from receiver.animation.parameters import REST
from tests.made_up import nodding_take, read_video

PAGE = (Path(__file__).parents[1] / "CONTRIBUTING.md").read_text(encoding="utf-8")
EXAMPLE = re.compile(r"```python\n# (\S+)\.py\n(.*?)```.*?`(\w+)` in `(\S+)\.py`:\n\n(.*?)\n", re.S)


@pytest.fixture
def examples(monkeypatch):
    for path, source, table, home, line in EXAMPLE.findall(PAGE):
        module = ModuleType(path.replace("/", "."))
        monkeypatch.setitem(sys.modules, module.__name__, module)
        exec(source, vars(module))
        names = vars(import_module(home.removesuffix("/__init__").replace("/", ".")))
        monkeypatch.setitem(names[table], *eval(f"{{{line}}}", vars(module) | names).popitem())
    listed, CODECS[:] = CODECS[:], CODEC_CLASSES  # as if the line had been there at import
    yield
    CODECS[:] = listed


@pytest.fixture
def take(examples, tmp_path):
    return nodding_take(tmp_path / "take.fwr", 0.4)


def test_the_tracker(examples, tmp_path):
    Image.new("RGB", (120, 80)).save(tmp_path / "black.png")
    face = next(facewire.faces(tmp_path / "black.png", tracker="still"))
    assert (face.found, face.pose.x, face.pose.y) == (True, 60, 40)


def test_the_codec(take, tmp_path):
    facewire.track(take, nods := tmp_path / "nods.fwr", codec="nod")
    sent, heard = ([face.pose.pitch for face in facewire.faces(each)] for each in (take, nods))
    assert heard == approx(sent, abs=0.5)
    assert facewire.measure(nods).face_bps == approx(9 * 8 * 30, rel=0.02)
    assert agreed_codec("nod", ["compact", "classic"]) == "classic"


def middle_colour(take, avatar):
    facewire.render(take, video := take.with_suffix(".mp4"), avatar=avatar, size=(64, 64))
    return read_video(video)[1][0][24:40, 24:40].mean(axis=(0, 1))


def test_the_built_in_avatar(take):
    red, green, _ = middle_colour(take, "martian")
    assert green > 1.3 * red


def test_the_avatar_file(take, tmp_path, photograph):
    Image.fromarray(photograph(REST)).save(tmp_path / "me.png")
    red, green, blue = middle_colour(take, tmp_path / "me.png")
    assert red > green > blue


def test_the_output(take, capsys):
    facewire.mirror(
        facewire.CallOptions(source=take, headless=True, mute=True, size=(64, 64), to=["lips"])
    )
    assert "lips 0." in capsys.readouterr().out
