import os
from contextlib import closing
from itertools import islice

import numpy as np
import pytest

import facewire
from facewire.feeds.opening import open_feed
from facewire.jobs import diagnosis
from sender import wheel_files
from sender.trackers.webcam.models import MODELS
from shared.errors import FacewireError


@pytest.fixture
def offline(tmp_path, monkeypatch, sample_clip):
    """An empty cache, and a pip that looks nowhere."""
    monkeypatch.setenv("FACEWIRE_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("PIP_CONFIG_FILE", os.devnull)
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.setenv("PIP_FIND_LINKS", str(tmp_path))


def test_a_real_face_is_tracked_with_no_models(offline, sample_clip, models, caplog):
    ours = list(islice(facewire.faces(sample_clip), 20))
    notices = [record.message for record in caplog.records if record.levelname == "WARNING"]
    assert len(notices) == 1
    assert "--tracker skin" in notices[0]
    theirs = list(islice(facewire.faces(sample_clip, models=models), 20))
    assert ours[-1].mesh is None
    assert theirs[-1].mesh is not None
    for one, other in zip(ours[10:], theirs[10:], strict=True):
        assert np.linalg.norm(one.points - other.points, axis=1).mean() < 0.06 * other.pose.scale


def test_what_was_asked_for_by_name_still_fails(offline, sample_clip, tmp_path):
    with pytest.raises(FacewireError, match="could not download"):
        open_feed(sample_clip, "webcam", None, None)
    with pytest.raises(FacewireError, match="tflite is missing"):
        open_feed(sample_clip, "auto", tmp_path, None)


def test_a_failed_fetch_is_not_repeated_for_a_while(offline, sample_clip, monkeypatch):
    runs = []

    def fail(command, **_):
        runs.append(command)
        raise wheel_files.subprocess.CalledProcessError(1, command)

    monkeypatch.setattr(wheel_files.subprocess, "run", fail)
    assert not MODELS.try_fetch()
    with closing(open_feed(sample_clip, "auto", None, None)) as feed:
        assert not feed.has_mesh
    assert len(runs) == 1
    monkeypatch.setattr(wheel_files, "REST_SECONDS", 0)
    assert not MODELS.try_fetch()
    assert len(runs) == 2


def test_doctor_names_the_fallback(offline):
    verdict, detail = diagnosis._models(None)
    assert verdict == "note"
    assert "--tracker skin" in detail
