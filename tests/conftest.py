"""Faces for the tests: the built-in head as ground truth, and the demo's real sample clip."""

import gc

import pytest
from hypothesis import settings

from facewire.jobs.demonstration import SAMPLE, SAMPLE_NAME
from protocol.avatar.file import unpack_avatar
from receiver.animation import neck
from receiver.avatars.head import Head
from receiver.renderers.software import SoftwareRenderer
from sender.trackers.webcam.models import models_folder
from tests.board import Board, PluggedIn, build
from tests.made_up import expression
from tests.memoised import memoise_set_up
from tests.paths import GOLDEN
from tests.scheduling import interleaved, is_worker, priority_for

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=100, database=None
)
settings.load_profile("seeded")
memoise_set_up()


def pytest_collection_finish():
    gc.freeze()  # or every full collection would walk through all the modules


def pytest_collection_modifyitems(config, items):
    if is_worker(config):
        items[:] = interleaved(items)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    with priority_for(item):
        return (yield)


@pytest.fixture(scope="session", autouse=True)
def models():
    """Fetched up front, so that no test's subprocess has to."""
    return models_folder()


@pytest.fixture(scope="session")
def sample_clip():
    """120 frames at 29.97 a second of a man who talks, blinks and tilts his head."""
    return SAMPLE.fetch() / SAMPLE_NAME


@pytest.fixture(scope="session")
def head():
    return Head()


@pytest.fixture(scope="session")
def photograph(head):
    renderer = SoftwareRenderer()
    return lambda parameters, size=(400, 400): renderer.draw(head.scene(parameters), size)


@pytest.fixture(scope="session")
def side_view(photograph):
    """Turned further than a call ever turns the built-in head."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(neck, "ANGLE_LIMITS", neck.ANGLE_LIMITS * 10)
        return photograph(expression(angles=(90, 0, 0)), (640, 640))


@pytest.fixture(scope="session")
def golden():
    return GOLDEN


@pytest.fixture(scope="session")
def avatar(golden):
    """The built-in head, enrolled from a video in which it grins, gapes, blinks and turns."""
    return unpack_avatar((golden / "avatar-v1.fwa").read_bytes())


@pytest.fixture(autouse=True)
def data_folder(tmp_path_factory, monkeypatch):
    """Each test has remembered nobody yet, and leaves the user's own avatars alone."""
    folder = tmp_path_factory.mktemp("data")
    monkeypatch.setenv("FACEWIRE_DATA", str(folder))
    monkeypatch.setenv("FACEWIRE_CONFIG", str(folder / "config.toml"))
    return folder


@pytest.fixture(scope="session")
def built_firmware(tmp_path_factory):
    return build(tmp_path_factory.mktemp("firmware"))


@pytest.fixture
def board(built_firmware):
    return Board(built_firmware)


@pytest.fixture
def plugged_in(board):
    yield (plugged := PluggedIn(board))
    plugged.unplug()
