import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import facewire
from facewire.characters import open_model
from facewire.files.takes import TakeReader
from receiver.animation.parameters import REST
from receiver.avatars.exporting import bake_animation
from receiver.gltf.accessors import Accessors
from receiver.gltf.document import Document
from tests.made_up import BLINK, GAPE, GRIN, face, read_video, write_take
from tests.made_up_models import BLUE, RED, robot, vrm1, where

VALIDATE = """
require('gltf-validator').validateBytes(new Uint8Array(require('fs').readFileSync(process.argv[1])))
  .then(report => console.log(JSON.stringify(report.issues)))
"""


@pytest.fixture
def model(tmp_path):
    (path := tmp_path / "robot.glb").write_bytes(robot().packed())
    return path


@pytest.fixture
def winking(tmp_path):
    return write_take(tmp_path / "wink.fwr", [face(n / 30, closure_left=n % 2) for n in range(4)])


def is_robot(picture):
    return len(where(picture, BLUE)) > 20


def test_a_take_names_its_model_and_the_head_stands_in_until_that_is_added(
    model, winking, tmp_path, data_folder, caplog, cli
):
    facewire.track(winking, take := tmp_path / "appearance.fwr", avatar=model)
    assert take.stat().st_size < 500
    shutil.rmtree(data_folder / "models")
    facewire.render(take, tmp_path / "without.mp4")
    assert not is_robot(read_video(tmp_path / "without.mp4")[1][0])
    assert "avatars --add" in caplog.text
    listed = cli("avatars", "--add", model).ends().out
    assert listed.startswith(TakeReader(take).named().digest.hex()[:8])
    facewire.render(take, tmp_path / "with.mp4")
    assert [len(where(each, RED)) > 0 for each in read_video(tmp_path / "with.mp4")[1]] == [
        1,
        0,
    ] * 2
    facewire.render(take, tmp_path / "overridden.mp4", avatar="head")
    assert not is_robot(read_video(tmp_path / "overridden.mp4")[1][0])


def test_a_call_shows_the_senders_model_and_sends_none_of_it(model, short_take, cli, tmp_path):
    receiver = cli("receive", "--headless", "--host=127.0.0.1", "--record=a.mp4", "--stats=s.json")
    cli("send", receiver.first_line(), "--source", short_take, "--avatar", model).ends()
    assert receiver.ends().stats("s.json")["avatar_bytes"] == 0
    assert is_robot(read_video(tmp_path / "a.mp4")[1][-1])


def test_a_licence_is_shown_and_may_forbid_an_export(winking, tmp_path, caplog):
    (path := tmp_path / "mine.vrm").write_bytes(vrm1().packed())
    with pytest.raises(facewire.FacewireError, match="--licensed"):
        facewire.render(winking, tmp_path / "out.glb", avatar=path)
    assert "only its author" in caplog.text
    assert facewire.render(winking, tmp_path / "out.glb", avatar=path, licensed=True) == 4
    credit = Document((tmp_path / "out.glb").read_bytes()).json["asset"]["copyright"]
    assert credit.startswith('"Robot" by facewire')


def test_an_export_holds_the_performance_and_loads_as_an_avatar(model, winking, tmp_path):
    facewire.render(winking, out := tmp_path / "out.glb", avatar=model)
    document = Document(out.read_bytes())
    names = document.json["meshes"][0]["extras"]["targetNames"]
    weights = Accessors(document).floats(document.json["animations"][0]["samplers"][-1]["output"])
    assert weights.reshape(4, -1)[:, names.index("eyeBlinkLeft")].tolist() == [0, 1, 0, 1]
    assert list(open_model(out).character.expressions) == names


def test_the_built_in_heads_export_moves_as_it_does(head):
    moves = [REST, GAPE, BLINK, GRIN, GAPE.toward(GRIN, 0.5)]
    figurine, performance = bake_animation(head, enumerate(moves))
    assert 0 <= performance.weights.min() < performance.weights.max() <= 1
    played = figurine.positions + np.tensordot(
        performance.weights, [*performance.targets.values()], 1
    )
    assert np.abs(played - [head.deformer.express(each) for each in moves]).max() < 0.005


@pytest.mark.parametrize("avatar", ["head", "model"])
def test_an_export_passes_the_khronos_validator(avatar, model, winking, tmp_path):
    if not (shutil.which("node") and Path(sys.prefix, "node_modules/gltf-validator").is_dir()):
        pytest.skip("needs: npm install --prefix .venv gltf-validator")
    facewire.render(
        winking, out := tmp_path / "out.glb", avatar=model if avatar == "model" else avatar
    )
    issues = json.loads(subprocess.check_output(["node", "-e", VALIDATE, out], cwd=sys.prefix))
    assert (issues["numErrors"], issues["numWarnings"]) == (0, 0)


def test_a_bad_model_is_one_line_before_any_call(model, cli):
    model.write_bytes(model.read_bytes()[:-10])
    assert cli("receive", "--headless", "--avatar", model).fails("cut short").out == ""
