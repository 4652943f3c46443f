"""Tests that wait in real time run beside those that only compute, and have priority over them."""

import os
from contextlib import contextmanager

COMPUTING = (
    "tests/facewire/simulation/",
    "tests/facewire/test_enrol_notices.py",
    "tests/facewire/test_files.py",
    "tests/facewire/test_name_clashes.py",
    "tests/facewire/test_warming.py",
    "tests/hostile/",
    "tests/protocol/",
    "tests/receiver/animation/",
    "tests/receiver/characters/",
    "tests/receiver/test_head.py",
    "tests/receiver/test_own_face.py",
    "tests/receiver/test_voice.py",
    "tests/release/test_files.py",
    "tests/release/test_surface.py",
    "tests/sender/test_enrolment.py",
    "tests/sender/test_live_picture.py",
    "tests/sender/trackers/",
    "tests/shared/test_jit.py",
    "tests/tools/",
)
"""Folders and files whose tests mostly compute, and pass however slowly they run."""
WAITING_SHARE = 0.8
"""The other files start within this share of the order, so that none is left to wait at the end."""
NICENESS = 5


def is_worker(config):
    """Whether this process is one of several workers."""
    return hasattr(config, "workerinput")


def interleaved(items):
    """Each file stays whole, and each of the two kinds stays in order."""
    files = list(dict.fromkeys(map(_file_of, items)))
    computing = [file for file in files if file.startswith(COMPUTING)]
    waiting = [file for file in files if file not in computing]
    places = {file: WAITING_SHARE * n / len(waiting) for n, file in enumerate(waiting)}
    places |= {file: (n + 0.5) / len(computing) for n, file in enumerate(computing)}
    return sorted(items, key=lambda item: (places[_file_of(item)], _file_of(item)))


@contextmanager
def priority_for(item):
    """A test with `cli` keeps its priority, since it may start the process that others fork."""
    is_computing = item.nodeid.startswith(COMPUTING) and "cli" not in item.fixturenames
    if not (is_computing and is_worker(item.config) and _can_regain()):
        yield
        return
    usual = os.getpriority(os.PRIO_PROCESS, 0)
    os.setpriority(os.PRIO_PROCESS, 0, usual + NICENESS)
    try:
        yield
    finally:
        os.setpriority(os.PRIO_PROCESS, 0, usual)


def _can_regain():
    """Only a privileged process may raise its priority again."""
    try:
        usual = os.getpriority(os.PRIO_PROCESS, 0)
        os.setpriority(os.PRIO_PROCESS, 0, usual - 1)
    except (AttributeError, OSError):
        return False
    os.setpriority(os.PRIO_PROCESS, 0, usual)
    return True


def _file_of(item):
    return item.nodeid.partition("::")[0]
