"""A user's own modules may have the names of our top-level packages."""

import subprocess
import sys

import pytest

USES_FACEWIRE = """
import pickle, sys
from itertools import islice
import facewire

clip, take = sys.argv[1:]
*_, face = islice(facewire.faces(clip, tracker="webcam"), 3)
assert face.found and isinstance(pickle.loads(pickle.dumps(face)), facewire.FaceState)
assert facewire.measure(take).frames_received > 0
assert all(getattr(facewire, name) for name in facewire.__all__)
try:
    facewire.measure("absent.fwr")
except facewire.FacewireError:
    print("used")
"""


def run(folder, script, *arguments):
    done = subprocess.run(
        [sys.executable, script, *arguments], cwd=folder, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_a_script_and_its_neighbours_keep_their_names(tmp_path, sample_clip, golden):
    (tmp_path / "protocol.py").write_text("WHOSE = 'theirs'")
    (tmp_path / "receiver.py").write_text("raise SystemExit('their other script was run')")
    (tmp_path / "shared").mkdir()
    (tmp_path / "shared/__init__.py").touch()
    (tmp_path / "shared/errors.py").write_text("WHOSE = 'theirs'")
    before, after = "import protocol", "import shared.errors"
    shown = "print(protocol.WHOSE, shared.errors.WHOSE)"
    (tmp_path / "sender.py").write_text("\n".join([before, USES_FACEWIRE, after, shown]))
    said = run(tmp_path, "sender.py", sample_clip, golden / "take-v1.fwr")
    assert said == ["used", "theirs", "theirs"]


@pytest.mark.parametrize("script", ["receiver.py", "other.py"])
def test_names_that_do_not_clash_still_give_our_modules(tmp_path, script):
    (tmp_path / script).write_text(
        "import facewire, shared.face, protocol.stream\n"
        "print(facewire.FaceState is shared.face.FaceState is protocol.stream.FaceState)"
    )
    assert run(tmp_path, script) == ["True"]
