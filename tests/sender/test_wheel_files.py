import hashlib
import os
import zipfile

import pytest

from sender.trackers.webcam.models import models_folder
from sender.wheel_files import WheelFiles
from shared.errors import FacewireError

FILES = WheelFiles(
    "a thing", "thing==1", 1, {"thing/a.bin": hashlib.sha256(b"right").hexdigest()}, "copy it"
)


@pytest.fixture
def publish(tmp_path, monkeypatch):
    """Points pip at a folder of our own, and at nothing else."""
    monkeypatch.setenv("FACEWIRE_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("PIP_CONFIG_FILE", os.devnull)
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.setenv("PIP_FIND_LINKS", str(tmp_path))

    def write(content):
        with zipfile.ZipFile(tmp_path / "thing-1-py3-none-any.whl", "w") as wheel:
            wheel.writestr("thing/a.bin", content)
            wheel.writestr(
                "thing-1.dist-info/METADATA", "Metadata-Version: 2.1\nName: thing\nVersion: 1\n"
            )
            wheel.writestr("thing-1.dist-info/WHEEL", "Wheel-Version: 1.0\nTag: py3-none-any\n")

    return write


def test_fetched_once_and_again_if_damaged(publish):
    publish(b"right")
    file = FILES.fetch() / "a.bin"
    file.write_bytes(b"rotten")
    assert [path.read_bytes() for path in FILES.fetch().iterdir()] == [b"right"]
    publish(b"never asked for")
    assert (FILES.fetch() / "a.bin").read_bytes() == b"right"


def test_other_content_is_not_kept(publish, tmp_path):
    publish(b"wrong")
    with pytest.raises(FacewireError, match="does not hold the expected"):
        FILES.fetch()
    assert not list((tmp_path / "cache").iterdir())


def test_offline_names_the_cure(publish):
    with pytest.raises(FacewireError, match=r"could not download.*copy it"):
        FILES.fetch()


def test_a_models_folder_is_checked(tmp_path, models):
    assert models_folder(models) == models
    with pytest.raises(FacewireError, match="tflite is missing"):
        models_folder(tmp_path)


def test_with_a_read_only_home_they_are_kept_in_a_temporary_folder(publish, tmp_path, monkeypatch):
    publish(b"right")
    (tmp_path / "cache").touch()  # nobody can make a folder where a file stands
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    assert (FILES.fetch() / "a.bin").read_bytes() == b"right"
    assert FILES.folder().parent == tmp_path
