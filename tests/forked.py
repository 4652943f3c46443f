"""Runs of the command line, forked from a process that has loaded its modules already.

Loading them takes most of a short run's processor time, and the tests make hundreds of runs.
"""

import ctypes
import multiprocessing
import os
import runpy
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

IN_NAMESPACE = ["ip", "netns", "exec"]
LATE_VARIABLES = {
    "FACEWIRE_CONFIG",
    "FACEWIRE_DATA",
    "FACEWIRE_TURN_SECRET",
    "SDL_VIDEODRIVER",
    "SSL_CERT_FILE",
}
"""These are read only after the modules have loaded, so a forked run may have its own."""


def start(command, *, cwd=None, env, text=False, stdout=subprocess.PIPE, stderr=subprocess.PIPE):
    """As `subprocess.Popen`, but `python -m` is forked if it can be, in a network namespace too."""
    command, namespace = list(map(str, command)), None
    python = command
    if command[:3] == IN_NAMESPACE:
        namespace, *python = command[3:]
    changed = {name for name, _ in env.items() - os.environ.items()}
    is_module = python[:2] == [sys.executable, "-m"]
    if sys.platform == "linux" and is_module and changed <= LATE_VARIABLES:
        return Forked(python[2:], namespace, cwd or Path.cwd(), env, text)
    return subprocess.Popen(command, cwd=cwd, env=env, text=text, stdout=stdout, stderr=stderr)


class Forked:
    """As much of a `subprocess.Popen` with two pipes as the tests use."""

    def __init__(self, arguments, namespace, cwd, env, text):
        context = multiprocessing.get_context("forkserver")
        context.set_forkserver_preload(["tests.forked", "tests.preloaded"])
        ours, theirs = zip(*(context.Pipe(duplex=False) for _ in range(2)), strict=True)
        self._process = context.Process(target=_run, args=(arguments, namespace, cwd, env, theirs))
        self._process.start()
        self.pid, mode = self._process.pid, "r" if text else "rb"
        self.stdout, self.stderr = (os.fdopen(os.dup(end.fileno()), mode) for end in ours)
        for end in (*ours, *theirs):
            end.close()
        self._readings = None

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.communicate()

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


def _run(arguments, namespace, folder, environment, pipes):
    for number, pipe in enumerate(pipes, 1):
        os.dup2(pipe.fileno(), number)
        pipe.close()
    sys.stdout = os.fdopen(1, "w", closefd=False)
    sys.stderr = os.fdopen(2, "w", 1, errors="backslashreplace", closefd=False)
    if namespace:
        _enter(namespace)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    sys.argv = arguments
    runpy.run_module(arguments[0], run_name="__main__")


def _enter(namespace):
    """`os.setns` is new in Python 3.12."""
    with Path("/run/netns", namespace).open() as file:
        if ctypes.CDLL(None, use_errno=True).setns(file.fileno(), 0):
            raise OSError(ctypes.get_errno(), f"cannot enter the namespace {namespace}")
