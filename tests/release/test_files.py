"""Files that the release makes here and now, read by both and compared."""

import shutil
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from tests.release.installs import SCRIPTS
from tests.release.snapshot import PACKAGES

pytestmark = [pytest.mark.timeout(900), pytest.mark.usefixtures("release")]

SETTINGS = {
    "name": "Zoë O'Hara",
    "server": "ws://127.0.0.1:9",
    "stun": "127.0.0.1:9",
    "turn": "ada:secret@127.0.0.1:9",
    "bitrate": "9.6k",
}
MAKE = """
import sys, facewire
clip = sys.argv[1]
facewire.track(clip, "compact.fwr", seconds=2)
facewire.track(clip, "classic.fwr", seconds=1, codec="classic", avatar="head", mute=True)
facewire.track(clip, "muscles.fwr", seconds=1, codec="muscles", avatar="head", mute=True)
facewire.enrol(clip, "me.fwa", seconds=2, background="keep")
facewire.train(clip, "me.fwt", seconds=2)
"""
MAKE_RIG = """
import facewire
made = facewire.simulate_mirrors(None, "mirrors.mkv", seconds=0.2)
facewire.calibrate(made.board, "mirrors.rig.json")
"""
# Decoding must be exact. Drawing and tracking may improve, but a misread file is far beyond these.
MOST_PICTURE_ERROR_LEVELS = 4.0
MOST_POINT_ERROR_PIXELS = 0.5
MOST_MARKER_ERROR_MM = 0.5


def demo(install, home, clip):
    install.facewire(home, "demo", "--source", clip.path, "--headless", "--force", "--seconds", 3)


@pytest.fixture(scope="module")
def made(installed_release, clips, tmp_path_factory):
    folder = tmp_path_factory.mktemp("made")
    with ThreadPoolExecutor() as pool:
        rig = pool.submit(installed_release.run, folder, "-c", MAKE_RIG)
        installed_release.run(folder, "-c", MAKE, clips[0].path)
        rig.result()
    demo(installed_release, folder, clips[0])
    return folder


@pytest.fixture(scope="module")
def read(installed_release, tree, made, clips, tmp_path_factory):
    """Gives what the release read from a file, and what the working tree did."""

    def read_by(install, home):
        install.run(home, SCRIPTS / "read_files.py", made, clips[0].path, "read.npz")
        with np.load(home / "read.npz") as arrays:
            return dict(arrays)

    homes = [tmp_path_factory.mktemp("reader") for _ in range(2)]
    with ThreadPoolExecutor() as pool:
        both = list(pool.map(read_by, (installed_release, tree), homes))
    return lambda file: [
        {key.partition("/")[2]: v for key, v in each.items() if key.startswith(f"{file}/")}
        for each in both
    ]


def test_the_demos_second_process_runs_the_release_too(release, import_log, clips, tmp_path):
    """The `release` fixture checks each line of the log. This shows that the log is complete."""
    before = len(import_log())
    release.facewire(tmp_path, "demo", "--source", clips[0].path, "--headless", "--seconds", 0.5)
    imported = {}
    for process, package, _ in import_log()[before:]:
        imported.setdefault(process, set()).add(package)
    assert list(imported.values()) == [PACKAGES, PACKAGES]


@pytest.mark.parametrize("codec", ["compact", "classic", "muscles"])
def test_a_take_gives_the_same_faces_and_figures(read, codec):
    was, now = read(f"{codec} take")
    assert len(was["points"]) == was["frames"] >= 30
    for name, values in was.items():
        if values.size:
            np.testing.assert_allclose(now[name], values, atol=1e-4, err_msg=name)


@pytest.mark.parametrize("file", ["drawn take", "drawn avatar"])
def test_a_take_and_an_avatar_are_drawn_alike(read, file):
    was, now = (each["pictures"].astype(float) for each in read(file))
    assert was.shape == now.shape and was[-1].std() > 20
    assert np.abs(now - was).mean() < MOST_PICTURE_ERROR_LEVELS


def test_a_takes_voice_sounds_the_same(read):
    was, now = (each["sound"] for each in read("drawn take"))
    assert len(now) == len(was)
    assert np.corrcoef(was, now)[0, 1] > 0.95


@pytest.mark.parametrize("file", ["avatar", "cache of me", "cache of peers"])
def test_an_avatar_loses_nothing(read, file):
    was, now = (set(each["data"]) for each in read(file))
    assert len(was) > 2
    assert not was - now, f"{len(was - now)} of its {len(was)} parts are read differently"


@pytest.mark.parametrize(
    ("file", "name", "most"),
    [("templates", "points", MOST_POINT_ERROR_PIXELS), ("rig", "markers", MOST_MARKER_ERROR_MM)],
)
def test_templates_and_a_rig_track_alike(read, file, name, most):
    was, now = read(file)
    assert len(now[name]) == len(was[name]) == was["frames"] > 5
    assert np.abs(now[name] - was[name]).mean() < most


def test_the_avatar_cache_is_listed_and_worn(release, tree, made, clips, tmp_path):
    def listed(install):
        lines = install.facewire(tmp_path, "avatars").splitlines()
        return {tuple(line.split()[:2]) for line in lines}

    shutil.copytree(made / "data", tmp_path / "data")
    was = listed(release)
    assert {whose for _, whose in was} == {"me", "peers"}
    assert listed(tree) == was
    demo(tree, tmp_path, clips[0])
    assert listed(tree) == was, "a new portrait was taken, though the cache held one"


def test_settings_are_read(release, tree, tmp_path):
    for key, value in SETTINGS.items():
        release.facewire(tmp_path, "config", key, value)
    was = release.facewire(tmp_path, "config").splitlines()
    assert len(was) == len(SETTINGS)
    assert set(was) <= set(tree.facewire(tmp_path, "config").splitlines())
