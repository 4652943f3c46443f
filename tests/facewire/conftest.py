import json
import os
import shutil
import subprocess
import time
from types import SimpleNamespace

import pytest

from benchmarks import processes
from benchmarks.namespaces import linked_hosts
from benchmarks.processes import FACEWIRE
from benchmarks.rooms import moving
from tests import forked
from tests.made_up import nodding_take


class Program:
    """One run of the command line, in the test's folder, with no display."""

    def __init__(self, folder, arguments, prefix, environment):
        self.folder = folder
        inherited = {
            k: v for k, v in os.environ.items() if "DISPLAY" not in k and k != "SDL_VIDEODRIVER"
        }
        self.process = forked.start(
            [*prefix, *FACEWIRE, *arguments], cwd=folder, env=inherited | environment, text=True
        )

    def first_line(self):
        line = self.process.stdout.readline().strip()
        assert line, self.process.communicate()[1]
        return line

    def ends(self, code=0):
        self.out, self.err = self.process.communicate(timeout=90)
        assert "Traceback" not in self.err
        assert "unexpected" not in self.err
        assert self.process.returncode == code, self.err
        return self

    def fails(self, saying, code=1):
        complaints = [
            line for line in self.ends(code).err.splitlines() if line.startswith("facewire: ")
        ]
        assert len(complaints) == 1
        assert saying in complaints[0]
        return self

    def stats(self, name):
        return json.loads((self.folder / name).read_text())

    def wait_for(self, name, size):
        path = self.folder / name
        self.wait_until(lambda: path.exists() and path.stat().st_size >= size)

    def wait_until(self, condition):
        deadline = time.monotonic() + 60
        while not condition():
            assert time.monotonic() < deadline
            assert self.process.poll() is None, self.process.communicate()[1]
            time.sleep(0.05)


@pytest.fixture
def cli(tmp_path):
    started = []

    def start(*arguments, prefix=(), **environment):
        started.append(Program(tmp_path, arguments, prefix, environment))
        return started[-1]

    yield start
    for program in started:
        program.process.kill()
        program.process.communicate()


@pytest.fixture
def short_take(tmp_path):
    return nodding_take(tmp_path / "short.fwr", 2)


@pytest.fixture(scope="session")
def original_long_take(tmp_path_factory):
    return nodding_take(tmp_path_factory.mktemp("takes") / "long.fwr", 60)


@pytest.fixture
def long_take(tmp_path, original_long_take):
    return shutil.copyfile(original_long_take, tmp_path / "long.fwr")


@pytest.fixture
def forked_benchmarks(monkeypatch):
    """The benchmarks' calls are forked too. Their ends' clocks then run at the true pace."""

    class Popen(subprocess.Popen):
        def __new__(cls, *arguments, **options):
            return forked.start(*arguments, **options)

    forking = SimpleNamespace(**vars(subprocess) | {"Popen": Popen})
    for module in (processes, moving):
        monkeypatch.setattr(module, "subprocess", forking)


@pytest.fixture(scope="session")
def namespaces_work():
    try:
        with linked_hosts():
            pass
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("needs root, iproute2 and nftables")
