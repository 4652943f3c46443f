"""`run.py pack` and the folder's own run.py, with a folder of tiny wheels as the package index."""

import ast
import ensurepip
import hashlib
import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from sender import wheel_files
from sender.wheel_files import WheelFiles
from shared.errors import FacewireError
from tools.offline import __main__ as command_line
from tools.offline import installer
from tools.offline.packing import pack
from tools.offline.systems import SYSTEMS

PIP = next(Path(ensurepip.__file__).parent.glob("_bundled/pip-*.whl"), None)
HERE = next((s for s in SYSTEMS.values() if (s.kind, s.machine) == installer.this_system()), None)
pytestmark = pytest.mark.skipif(not (PIP and HERE), reason="needs ensurepip, on a known system")

MODEL = WheelFiles(
    "a model", "weights==1", 1, {"a/net.bin": hashlib.sha256(b"net").hexdigest()}, "do without"
)
PROGRAM = """
import pathlib, sys, direct
def main():
    print(pathlib.Path(sys.prefix, "share/facewire/net.bin").read_text(), *sys.argv[1:])
"""
BACKEND = """
import os, shutil
def build_wheel(folder, *_, **__):
    return os.path.basename(shutil.copy("facewire-1-py3-none-any.whl", folder))
"""


def write_wheel(folder, name, requires=(), files=None, tag="py3-none-any"):
    about = f"Metadata-Version: 2.1\nName: {name}\nVersion: 1\n"
    members = {
        f"{name}-1.dist-info/METADATA": about + "".join(f"Requires-Dist: {r}\n" for r in requires),
        f"{name}-1.dist-info/WHEEL": f"Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: {tag}\n",
        f"{name}-1.dist-info/RECORD": "",
    }
    with zipfile.ZipFile(folder / f"{name}-1-{tag}.whl", "w") as wheel:
        for member, text in (members | (files or {f"{name}.py": ""})).items():
            wheel.writestr(member, text)


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    index, project, cache = map(tmp_path_factory.mktemp, ("index", "project", "cache"))
    shutil.copy(PIP, index)
    write_wheel(index, "weights", files={"a/net.bin": "net"})
    indirect = "for_windows; os_name == 'nt'", "for_others; sys_platform != 'win32'"
    write_wheel(index, "direct", [*indirect, "for_future; python_version == '3.40'"])
    write_wheel(index, "for_others")
    for tag in ("cp312-cp312-win_amd64", "cp311-cp311-win_amd64", "py3-none-win_amd64"):
        write_wheel(index, "for_windows", tag=tag)
    script = {"facewire-1.dist-info/entry_points.txt": "[console_scripts]\nfacewire = tiny:main"}
    write_wheel(project, "facewire", ["direct", "pip"], script | {"tiny.py": PROGRAM})
    (project / "backend.py").write_text(BACKEND)
    (project / "pyproject.toml").write_text(
        '[build-system]\nrequires = []\nbuild-backend = "backend"\nbackend-path = ["."]'
    )
    for name in ("LICENSE", "README.md"):
        (project / name).touch()
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PIP_CONFIG_FILE", os.devnull)
        patch.setenv("PIP_NO_INDEX", "1")
        patch.setenv("PIP_FIND_LINKS", str(index))
        patch.setenv("FACEWIRE_CACHE", str(cache))
        yield project


@pytest.fixture(scope="module")
def packed(project, tmp_path_factory):
    folder = tmp_path_factory.mktemp("packed")
    pack(folder, HERE, installer.this_python(), project, [MODEL])
    return folder


@pytest.fixture
def stick(packed, tmp_path):
    return shutil.copytree(packed, tmp_path / "USB stick")


def run(stick, *arguments):
    environment = os.environ | {"FACEWIRE_VENV": str(stick.parent / "my venv")}
    environment |= {"PIP_FIND_LINKS": "", "PIP_TARGET": str(stick.parent / "astray")}
    command = [sys.executable, stick / "run.py", *arguments]
    return subprocess.run(command, env=environment, capture_output=True, text=True)


def assert_refused(stick, saying):
    done = run(stick, "demo")
    [line] = done.stderr.splitlines()
    assert done.returncode == 1 and saying in line and "; " in line


def test_it_installs_once_and_writes_nothing_to_the_stick(stick):
    before = sorted(stick.rglob("*"))
    first, second = run(stick, "demo", "a b"), run(stick, "doctor")
    assert (first.stdout, second.stdout) == ("net demo a b\n", "net doctor\n"), first.stderr
    assert "Installing" in first.stderr and second.stderr == ""
    assert sorted(stick.rglob("*")) == before


def test_it_names_no_place_on_this_machine(packed, tmp_path_factory):
    for path in packed.glob("*.*"):
        text = path.read_text()
        assert str(tmp_path_factory.getbasetemp()) not in text and sys.prefix not in text


def test_markers_are_those_of_the_target_also_for_indirect_dependencies(project, tmp_path):
    pack(tmp_path / "stick", SYSTEMS["windows"], "3.12", project, [])
    wheels = {each.name for each in tmp_path.glob("stick/wheels/for_*")}
    assert wheels == {"for_windows-1-cp312-cp312-win_amd64.whl"}
    assert "py -3.12 run.py demo" in (tmp_path / "stick/README.txt").read_text()


def test_a_failed_download_is_named_and_leaves_the_folder_empty(project, tmp_path):
    with pytest.raises(FacewireError, match=r"^pip could not download .*for.future.*--python 3.13"):
        pack(tmp_path, HERE, "3.40", project, [])
    assert not list(tmp_path.iterdir())


def test_a_folder_that_is_in_use_is_left_alone(project, tmp_path):
    (tmp_path / "mine").touch()
    with pytest.raises(FacewireError, match="is not empty"):
        pack(tmp_path, HERE, "3.12", project, [])
    with pytest.raises(FacewireError, match="cannot write to"):
        pack(tmp_path / "mine", HERE, "3.12", project, [])
    assert (tmp_path / "mine").exists()


@pytest.mark.parametrize("option, value", [("--system", "amiga"), ("--python", "3.10")])
def test_an_unknown_target_is_refused(monkeypatch, tmp_path, option, value):
    monkeypatch.setattr(sys, "argv", ["pack", str(tmp_path), option, value])
    with pytest.raises(FacewireError, match=f"'{value}'; give {option} as one of"):
        command_line.main()


@pytest.mark.parametrize(
    "change, saying",
    [
        ({"python": "3.40"}, "is for Python 3.40, not"),
        ({"system": ["Plan 9", "mips"]}, "pack --system"),
        ({"oldest": [999]}, "upgrade its system"),
    ],
)
def test_another_machine_is_refused(stick, change, saying):
    manifest = stick / installer.MANIFEST
    manifest.write_text(json.dumps(json.loads(manifest.read_text()) | change))
    assert_refused(stick, saying)


@pytest.mark.parametrize(
    "name", ["wheels/direct-1-py3-none-any.whl", "models/net.bin", installer.MANIFEST]
)
def test_a_damaged_or_missing_file_is_named(stick, name):
    (stick / name).write_bytes((stick / name).read_bytes()[:-1])
    assert_refused(stick, "damaged")
    (stick / name).unlink()
    assert_refused(stick, f"{name} is missing")


def test_a_folder_that_it_did_not_make_is_never_replaced(stick):
    (mine := stick.parent / "my venv/mine").mkdir(parents=True)
    assert_refused(stick, "holds other files")
    assert mine.exists()


def test_installed_models_serve_when_the_cache_is_empty(packed, tmp_path, monkeypatch):
    assert Path(sys.prefix, installer.DATA) == wheel_files.INSTALLED_FOLDER
    monkeypatch.setenv("FACEWIRE_CACHE", str(tmp_path))
    monkeypatch.setattr(wheel_files, "INSTALLED_FOLDER", packed / "models")
    assert MODEL.fetch() == packed / "models"


@pytest.mark.parametrize("script", [command_line.PROJECT / "run.py", Path(installer.__file__)])
def test_an_old_python_can_read_both_scripts(script):
    ast.parse(script.read_text(), feature_version=(3, 6))
