"""Install facewire from this folder if need be, with no network, then run it.

python3 run.py demo    any facewire command, with its options

`python3 run.py pack` copies this file into the folder as run.py. It uses only the standard library,
and syntax that Python 3.6 can read, so that an old Python is told what it lacks.
"""

import hashlib
import json
import os
import platform
import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path
from typing import Any

FOLDER = Path(__file__).absolute().parent
MANIFEST = "manifest.json"
STAMP = "facewire-installed"
"""Marks an environment as ours to replace. Once that is whole, it holds the manifest's digest."""
PROGRAMS = "Scripts" if os.name == "nt" else "bin"
DATA = "share/facewire"
"""Where in the environment sender/wheel_files.py looks for the models."""
COPY_AGAIN = "copy the folder again, or make a new one with 'run.py pack'"
# As ensurepip does it. Debian leaves that module out of its Python.
PIP_FROM_WHEEL = (
    "import runpy, sys; sys.path.insert(0, sys.argv.pop(1)); "
    "runpy.run_module('pip', run_name='__main__', alter_sys=True)"
)


class OfflineError(Exception):
    """One line, with the cause and the cure."""


def this_system() -> "tuple[str, str]":
    """The kind of system, and the processor that this Python was built for."""
    if sys.platform == "win32":
        return "Windows", sysconfig.get_platform().replace("win-", "").upper()
    return platform.system(), platform.machine() + ("" if sys.maxsize > 2**32 else " (32-bit)")


def this_python() -> str:
    """A build that cannot load CPython's usual wheels has a name of its own."""
    maker = platform.python_implementation().replace("CPython", "")
    threading = "t" if sysconfig.get_config_var("Py_GIL_DISABLED") else ""
    return f"{maker} {sys.version_info[0]}.{sys.version_info[1]}{threading}".strip()


def digest_of(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def pip_complaint(output: str) -> str:
    errors = re.findall(r"^ERROR: (.+)", output, re.MULTILINE) or output.strip().splitlines()[-1:]
    specific = [each for each in errors if not each.startswith("ResolutionImpossible")]
    return str(specific[-1]).strip().rstrip(".") if specific else "it gave no reason"


def read_manifest() -> "dict[str, Any]":
    try:
        stored = json.loads((FOLDER / MANIFEST).read_text(encoding="utf-8"))
        return {key: stored[key] for key in ("title", "system", "oldest", "python", "files")}
    except (OSError, ValueError, KeyError, TypeError):
        raise OfflineError(f"{MANIFEST} is missing or damaged; {COPY_AGAIN}") from None


def check_machine(manifest: "dict[str, Any]") -> None:
    system, wanted = this_system(), manifest["python"]
    release = platform.mac_ver()[0] if system[0] == "Darwin" else platform.libc_ver()[1]
    numbers = [int(each) for each in re.findall(r"\d+", release)]
    if list(system) != manifest["system"]:
        raise OfflineError(
            f"this folder is for {manifest['title']}, but this Python is for {' '.join(system)}; "
            "make a folder for this machine with 'run.py pack --system'"
        )
    if this_python() != wanted:
        program = f"py -{wanted}" if os.name == "nt" else f"python{wanted}"
        raise OfflineError(
            f"this folder is for Python {wanted}, not {this_python()}; run it with '{program}', "
            "or make a folder for another with 'run.py pack --python' (3.11 or newer)"
        )
    # To a Python built with an old SDK, every macOS since 11 says that it is 10.16.
    if numbers < manifest["oldest"] and release != "10.16":
        raise OfflineError(
            f"facewire needs {manifest['title']}, and this machine has "
            f"{release or 'no glibc'}; upgrade its system"
        )


def check_files(files: "dict[str, str]") -> None:
    for name, digest in files.items():
        try:
            fault = None if digest_of(FOLDER / name) == digest else "is damaged"
        except FileNotFoundError:
            fault = "is missing"
        except OSError as error:
            fault = f"cannot be read ({error.strerror})"
        if fault:
            raise OfflineError(f"{name} {fault}; {COPY_AGAIN}")


def install(environment: Path, files: "dict[str, str]") -> None:
    if (environment / STAMP).exists():
        shutil.rmtree(environment)
    environment.mkdir(parents=True, exist_ok=True)
    if any(environment.iterdir()):
        raise OfflineError(f"{environment} holds other files; set FACEWIRE_VENV to a new folder")
    (environment / STAMP).touch()
    print(f"Installing into {environment}, once; this takes a minute or two.", file=sys.stderr)
    wheels = [FOLDER / name for name in files if name.endswith(".whl")]
    pip = next(each for each in wheels if each.name.startswith("pip-"))
    python = [str(environment / PROGRAMS / "python"), "-I", "-c", PIP_FROM_WHEEL, str(pip)]
    options = ["--isolated", "--no-index", "--no-cache-dir", "--ignore-installed", "--quiet"]
    for command in (
        [sys.executable, "-I", "-m", "venv", "--without-pip", str(environment)],
        [*python, "install", *options, *(each.name for each in wheels)],
    ):
        done = subprocess.run(
            command,
            cwd=pip.parent,
            env={**os.environ, "PIP_CONFIG_FILE": os.devnull},
            capture_output=True,
            errors="replace",
            text=True,
        )
        if done.returncode:
            raise OfflineError(
                f"cannot install into {environment} ({pip_complaint(done.stderr)}); "
                "set FACEWIRE_VENV to a folder on a disk that has 1 GB free and can hold programs"
            )
    (environment / DATA).mkdir(parents=True, exist_ok=True)
    for name in files:
        if name.startswith("models/"):
            shutil.copyfile(FOLDER / name, environment / DATA / Path(name).name)


def set_up() -> Path:
    """The `facewire` program. It is never on the stick, which may be read-only, or FAT."""
    manifest = read_manifest()
    check_machine(manifest)
    environment = Path(os.environ.get("FACEWIRE_VENV") or Path.home() / ".facewire-venv").absolute()
    stamp, program = environment / STAMP, environment / PROGRAMS / "facewire"
    # An environment works only where it was made, and with the Python that made it.
    wanted = os.fsencode(f"{digest_of(FOLDER / MANIFEST)} {sys.base_prefix} {environment}")
    try:
        if not stamp.exists() or stamp.read_bytes() != wanted:
            check_files(manifest["files"])
            install(environment, manifest["files"])
            stamp.write_bytes(wanted)
            print(f"Installed. Without this folder, run it as {program}", file=sys.stderr)
    except OSError as error:
        raise OfflineError(
            f"cannot install into {environment} ({error.strerror}); "
            "set FACEWIRE_VENV to a folder that you can write to"
        ) from error
    return program


def main(arguments: "list[str]") -> int:
    command = [str(set_up()), *arguments]
    try:
        if os.name != "nt":  # Windows has no true exec
            os.execv(command[0], command)
        return subprocess.call(command)
    except OSError as error:
        raise OfflineError(
            f"cannot run {command[0]} ({error.strerror}); set FACEWIRE_VENV to a new folder"
        ) from error


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except OfflineError as refusal:
        sys.exit(f"run.py: {refusal}")
    except KeyboardInterrupt:
        sys.exit(130)
