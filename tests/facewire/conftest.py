import json
import os
import subprocess
import time

import pytest

from benchmarks.namespaces import linked_hosts
from benchmarks.processes import FACEWIRE
from tests.forked import CAN_FORK, Forked
from tests.made_up import nodding_take


class Program:
    """One run of the command line, in the test's folder, with no display."""

    def __init__(self, folder, arguments, prefix, environment):
        self.folder = folder
        inherited = {
            k: v for k, v in os.environ.items() if "DISPLAY" not in k and k != "SDL_VIDEODRIVER"
        }
        arguments = list(map(str, arguments))
        # Some variables are read as modules load, and a prefix is another program.
        if CAN_FORK and not prefix and environment.keys() <= {"SDL_VIDEODRIVER"}:
            self.process = Forked(arguments, folder, inherited | environment)
            return
        self.process = subprocess.Popen(
            [*prefix, *FACEWIRE, *arguments],
            cwd=folder,
            env=inherited | environment,
            text=True,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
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


@pytest.fixture
def long_take(tmp_path):
    return nodding_take(tmp_path / "long.fwr", 60)


@pytest.fixture(scope="session")
def namespaces_work():
    try:
        with linked_hosts():
            pass
    except (OSError, subprocess.CalledProcessError):
        pytest.skip("needs root, iproute2 and nftables")
