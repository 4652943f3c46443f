"""The offline folder: its size for each system, and a demo installed from it with no network."""

import json
import shutil
import subprocess
import sys
import time
import zipfile
from collections.abc import Iterator
from importlib.metadata import Distribution, PathDistribution
from pathlib import Path
from tempfile import TemporaryDirectory

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from benchmarks.namespaces import lone_host
from benchmarks.report import print_table
from tools.offline.installer import this_python, this_system
from tools.offline.systems import SYSTEMS, TargetSystem

# `ip netns exec` gives the command its own mounts, so this one ends with it.
READ_ONLY = ["sh", "-c", 'mount -o bind,ro,noexec "$0" "$0" && exec "$@"']


def offline(output: Path) -> None:
    sizes, demos = [], []
    for name, system in SYSTEMS.items():
        with TemporaryDirectory() as scratch:
            folder = Path(scratch, "USB stick", "facewire")
            command = [sys.executable, "-m", "tools.offline", str(folder), "--system", name]
            subprocess.run(command, check=True, capture_output=True)
            wheels = list(folder.glob("wheels/*"))
            size = sum(path.stat().st_size for path in folder.rglob("*.*"))
            unmet = ", ".join(_unmet(wheels, system)) or "none"
            sizes.append([f"`{name}`", str(len(wheels)), f"{size / 1e6:.0f}", unmet])
            if (system.kind, system.machine) == this_system():
                demos = _demos(folder, Path(scratch, "new home"), output)
    print_table(["`--system`", "wheels", "folder, MB", "unmet requirements"], sizes)
    print_table(["with no network", "s", "frames received", "home folder, MB"], demos)


def _unmet(wheels: list[Path], system: TargetSystem) -> Iterator[str]:
    """From the wheels' own metadata, without pip."""

    def read(wheel: Path) -> Distribution:
        top = zipfile.Path(wheel).iterdir()
        return PathDistribution(next(each for each in top if each.name.endswith(".dist-info")))

    packed = {canonicalize_name(each.name): each for each in map(read, wheels)}
    markers = system.markers(this_python()) | {"extra": ""}
    for package in packed.values():
        for needed in map(Requirement, package.requires or []):
            found = packed.get(canonicalize_name(needed.name))
            is_met = found and needed.specifier.contains(found.version, prereleases=True)
            if not is_met and (needed.marker is None or needed.marker.evaluate(markers)):
                yield str(needed)


def _demos(folder: Path, home: Path, output: Path) -> list[list[str]]:
    """From a read-only folder, with an empty home, and a Python that has no packages of ours."""
    home.mkdir()
    python = Path(sys.base_prefix, "bin", f"python{this_python()}")
    demo = [
        str(python),
        str(folder / "run.py"),
        "demo",
        "--headless",
        "--stats",
        "s.json",
        "--force",
    ]
    rows = []
    with lone_host("offline") as host:
        for run in ("first `demo`, which installs and compiles", "second `demo`"):
            began = time.perf_counter()
            subprocess.run(
                [*host.prefix, *READ_ONLY, str(folder), *demo],
                cwd=home,
                env={"HOME": str(home), "PATH": "/usr/sbin:/usr/bin:/sbin:/bin"},
                check=True,
            )
            seconds = time.perf_counter() - began
            frames = json.loads((home / "s.json").read_text())["frames_received"]
            size = sum(path.lstat().st_size for path in home.rglob("*"))
            rows.append([run, f"{seconds:.0f}", str(frames), f"{size / 1e6:.0f}"])
    shutil.copyfile(home / "facewire-demo.mp4", output / "offline-demo.mp4")
    return rows
