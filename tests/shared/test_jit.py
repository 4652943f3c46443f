"""Compiled code runs wherever it can, or cannot, be cached."""

import os
import subprocess
import sys

import pytest

from shared.cache import writable_cache_folder

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX paths and limits")

MODULE = """
from shared.jit import jit

@jit()
def doubled(number):
    return 2 * number
"""
USE = "from loop import doubled; print(doubled(21), sum(doubled.stats.cache_hits.values()))"


@pytest.fixture
def read_only(tmp_path):
    """Nobody, root included, can make a folder where a file stands."""
    (tmp_path / "loop.py").write_text(MODULE)
    for name in ("__pycache__", "home"):
        (tmp_path / name).touch()
    (tmp_path / "tmp").mkdir()
    kept = {k: v for k, v in os.environ.items() if not k.startswith(("XDG", "FACEWIRE", "NUMBA"))}
    environment = kept | {"HOME": str(tmp_path / "home"), "TMPDIR": str(tmp_path / "tmp")}
    return lambda first="": subprocess.check_output(
        [sys.executable, "-c", f"{first}\n{USE}"], cwd=tmp_path, env=environment, text=True
    ).split()


def test_with_the_install_and_home_read_only_it_is_cached_in_a_temporary_folder(read_only):
    assert [read_only(), read_only()] == [["42", "0"], ["42", "1"]]


def test_a_full_disk_costs_only_the_cache(read_only):
    assert read_only("from resource import *; setrlimit(RLIMIT_FSIZE, (100, 100))") == ["42", "0"]


def test_a_temporary_folder_that_others_can_write_to_is_not_used(read_only, tmp_path, monkeypatch):
    (planted := tmp_path / f"tmp/facewire-cache-{os.getuid()}").mkdir()
    planted.chmod(0o777)
    assert read_only() == ["42", "0"]
    assert not list(planted.iterdir())
    monkeypatch.setenv("FACEWIRE_CACHE", str(tmp_path / "named"))
    assert writable_cache_folder() == tmp_path / "named"


def test_cached_code_runs_without_the_compiler_and_beside_it(read_only, tmp_path):
    (tmp_path / "sums.py").write_text(
        "import numpy as np\nfrom shared.jit import jit\n"
        "@jit()\ndef total(count):\n    return np.arange(count).sum()\n"
    )
    use = "import sys, sums; print(sums.total(4), 'numba.typed.dictimpl' in sys.modules)"
    assert read_only(use)[:2] == ["6", "True"]
    assert read_only(f"{use}; print(sums.total(5.0))")[:3] == ["6", "False", "10.0"]
