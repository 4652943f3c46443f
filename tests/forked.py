"""Runs of the command line, forked from a process that has loaded its modules already.

Loading them takes most of a short run's processor time, and the tests make hundreds of runs.
"""

import multiprocessing
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

CAN_FORK = sys.platform == "linux"


class Forked:
    """As much of a `subprocess.Popen` with two text pipes as the tests use."""

    def __init__(self, arguments, cwd, env):
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload(["tests.preloaded"])
        ours, theirs = zip(*(context.Pipe(duplex=False) for _ in range(2)), strict=True)
        self._process = context.Process(target=_run, args=(arguments, cwd, env, theirs))
        self._process.start()
        self.pid = self._process.pid
        self.stdout, self.stderr = (os.fdopen(os.dup(end.fileno())) for end in ours)
        for end in (*ours, *theirs):
            end.close()
        self._readings = None

    @property
    def returncode(self):
        return self._process.exitcode

    def poll(self):
        return self.returncode

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.returncode is None:
            raise subprocess.TimeoutExpired("facewire", timeout)
        return self.returncode

    def communicate(self, timeout=None):
        if self._readings is None:
            pool = ThreadPoolExecutor()
            self._readings = [pool.submit(_read, pipe) for pipe in (self.stdout, self.stderr)]
            pool.shutdown(wait=False)
        self.wait(timeout)
        return tuple(reading.result(timeout) for reading in self._readings)

    def send_signal(self, number):
        if self.returncode is None:
            os.kill(self.pid, number)

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def kill(self):
        self.send_signal(signal.SIGKILL)


def _read(pipe):
    with pipe:
        return pipe.read()


def _run(arguments, folder, environment, pipes):
    from facewire.cli.main import main

    for number, pipe in enumerate(pipes, 1):
        os.dup2(pipe.fileno(), number)
        pipe.close()
    sys.stdout = os.fdopen(1, "w", closefd=False)
    sys.stderr = os.fdopen(2, "w", 1, errors="backslashreplace", closefd=False)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    sys.argv = ["facewire", *arguments]
    main()
