"""The working tree against the released commit, through public names and commands only."""

import json
from pathlib import Path

import pytest

from facewire.jobs.demonstration import SAMPLE, SAMPLE_NAME
from tests.release.clips import write_clip
from tests.release.installs import WORKING_TREE, compile_once, install_release, why_no_release
from tests.scheduling import is_worker


def pytest_configure(config):
    """Before any workers start, so that they do not race to install it, or each compile it."""
    if not is_worker(config) and not why_no_release():
        compile_once(install_release(), SAMPLE.fetch() / SAMPLE_NAME)


@pytest.fixture(scope="session")
def tree():
    return WORKING_TREE


@pytest.fixture(scope="session")
def import_log(tmp_path_factory):
    """Gives [process id, package, file] for each import so far by a process of the release."""
    (log := tmp_path_factory.mktemp("imports") / "log").touch()
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("RELEASE_IMPORT_LOG", str(log))
        yield lambda: [json.loads(line) for line in log.read_text().splitlines()]


@pytest.fixture(scope="session")
def installed_release(import_log):
    if reason := why_no_release():
        pytest.skip(reason)
    return install_release()


@pytest.fixture
def release(installed_release, import_log):
    """After each test, it proves that the release ran none of the working tree's code."""
    yield installed_release
    for _, package, file in import_log():
        expected = installed_release.packages / package / "__init__.py"
        assert file and Path(file) == expected, f"the release took {package} from {file}"


@pytest.fixture(scope="session")
def clips(tmp_path_factory, sample_clip):
    """Two callers. The second is the mirror image of the first, and has a higher voice."""
    folder = tmp_path_factory.mktemp("clips")
    return [
        write_clip(folder / "0.mkv", sample_clip, pitch_percent=100, flipped=False),
        write_clip(folder / "1.mkv", sample_clip, pitch_percent=150, flipped=True),
    ]
