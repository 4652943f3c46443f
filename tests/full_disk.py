"""Folders in which only so many bytes can be written."""

import shutil
import subprocess
from contextlib import contextmanager

import pytest


@contextmanager
def small_disk(folder, size):
    """A real file system, which fills."""
    mount = ["mount", "-t", "tmpfs", "-o", f"size={size}", "tmpfs", folder]
    if (
        not shutil.which("mount")
        or subprocess.run(mount, capture_output=True, check=False).returncode
    ):
        pytest.skip("needs leave to mount a tmpfs")
    try:
        yield "No space left"
    finally:
        subprocess.run(["umount", "--lazy", folder], check=True)


@contextmanager
def small_files(folder, size):
    """A limit on every file that this process writes, as FAT has."""
    resource = pytest.importorskip("resource", reason="needs a limit on file sizes")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield "File too large"
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def limit_files_of(program, size):
    resource = pytest.importorskip("resource", reason="needs a limit on file sizes")
    if not hasattr(resource, "prlimit"):
        pytest.skip("needs Linux, to limit another process's file sizes")
    resource.prlimit(program.process.pid, resource.RLIMIT_FSIZE, (size, size))
