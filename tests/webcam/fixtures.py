"""Fixtures for the stand-in webcams. A test module imports those that it needs."""

import shutil
import sys

import pytest

from tests.webcam import Kit, Webcams


@pytest.fixture(scope="session")
def webcam_kit(tmp_path_factory, sample_clip):
    if sys.platform != "linux" or not shutil.which("gcc"):
        pytest.skip("the stand-in webcam needs Linux and gcc")
    return Kit(tmp_path_factory.mktemp("webcam"), sample_clip)


@pytest.fixture
def webcams(tmp_path_factory, webcam_kit):
    """A machine with no camera yet. The test fails if a driver's buffer was misused."""
    yield (machine := Webcams(tmp_path_factory.mktemp("webcams"), webcam_kit))
    assert not machine.faults()
