"""Fills a folder with the program, its wheels, the models and the manual."""

import json
import shutil
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory

from sender.wheel_files import WheelFiles
from shared.errors import FacewireError
from tools.offline.installer import MANIFEST, digest_of, pip_complaint
from tools.offline.systems import PYTHONS, TargetSystem

HERE = Path(__file__).parent
QUIET = "--quiet", "--no-input", "--disable-pip-version-check"
NOT_INCLUDED = {
    "Linux": "- PortAudio, for a microphone and a speaker: libportaudio2 on Debian and Ubuntu.\n"
    "- libegl1 and libgl1, only for drawing on a GPU.\n"
}


def pack(
    folder: Path, system: TargetSystem, python: str, project: Path, data: Sequence[WheelFiles]
) -> None:
    with _filling(folder):
        _download_wheels(folder / "wheels", system, python, project)
        (folder / "models").mkdir()
        for files in data:
            cache = files.fetch()
            for name in (PurePosixPath(member).name for member in files.digests):
                shutil.copyfile(cache / name, folder / "models" / name)
        checked = sorted(folder.glob("*/*"))
        # copyfile, since FAT refuses the permissions that copy and copytree would set.
        shutil.copyfile(HERE / "installer.py", folder / "run.py")
        for page in (project / "LICENSE", project / "README.md", *project.glob("docs/**/*.*")):
            (copy := folder / "manual" / page.relative_to(project)).parent.mkdir(
                parents=True, exist_ok=True
            )
            shutil.copyfile(page, copy)
        (folder / "README.txt").write_text(_instructions(system, python), encoding="ascii")
        manifest = {
            "title": system.title,
            "system": [system.kind, system.machine],
            "oldest": system.oldest,
            "python": python,
            "files": {path.relative_to(folder).as_posix(): digest_of(path) for path in checked},
        }
        (folder / MANIFEST).write_text(json.dumps(manifest, indent=1), encoding="ascii")


@contextmanager
def _filling(folder: Path) -> Iterator[None]:
    """After a failure the folder is empty again, so that the same command can be repeated."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if any(folder.iterdir()):
            raise FacewireError(f"{folder} is not empty; name a new folder")
        try:
            yield
        except BaseException:
            with suppress(OSError):
                for each in list(folder.iterdir()):
                    shutil.rmtree(each) if each.is_dir() else each.unlink()
            raise
    except OSError as error:
        raise FacewireError(
            f"cannot write to {folder} ({error.strerror}); name a new folder on a disk with room"
        ) from error


def _download_wheels(into: Path, system: TargetSystem, python: str, project: Path) -> None:
    print(f"Downloading the wheels for Python {python} and {system.title}.", file=sys.stderr)
    with TemporaryDirectory() as built:
        build = ["-m", "pip", "wheel", "--no-deps", "--wheel-dir", built, str(project)]
        _run(build, "build facewire's own wheel", "check the network and pip's settings")
        download = [str(HERE / "foreign_pip.py"), json.dumps(system.markers(python)), "download"]
        download += [f"--platform={tag}" for tag in system.platform_tags()]
        download += ["--python-version", python, "--implementation", "cp"]
        download += ["--abi", "cp" + python.replace(".", ""), "--only-binary", ":all:"]
        download += ["--dest", str(into), str(next(Path(built).glob("*.whl")))]
        cure = "check the network, pip's settings and the room on the disk"
        if python not in PYTHONS:
            cure += f", or pack for --python {PYTHONS[-1]}, which has every wheel"
        _run(download, "download the wheels", cure)


def _run(arguments: list[str], doing: str, cure: str) -> None:
    command = [sys.executable, "-P", *arguments, *QUIET]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace")
    if done.returncode:
        raise FacewireError(f"pip could not {doing} ({pip_complaint(done.stderr)}); {cure}")


def _instructions(system: TargetSystem, python: str) -> str:
    is_windows = system.kind == "Windows"
    return (
        (HERE / "instructions.txt")
        .read_text(encoding="ascii")
        .format(
            system=system.title,
            python=python,
            run=f"py -{python}" if is_windows else f"python{python}",
            program=".facewire-venv" + (r"\Scripts\facewire" if is_windows else "/bin/facewire"),
            also=NOT_INCLUDED.get(system.kind, ""),
        )
    )
