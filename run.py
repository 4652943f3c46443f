"""Set up a virtual environment in .venv if need be, then run something in it.

python3 run.py demo    any facewire command, with its options
python3 run.py test    the linters, the type checker and the tests
python3 run.py pack    a folder that installs with no network; see --help

Its syntax is that of Python 3.6, so that an old python3 gets as far as the version check.
"""

import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PROGRAMS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
PACKAGES = ["shared", "protocol", "sender", "receiver", "facewire"]
CHECKS = [["ruff", "check"], ["ruff", "format", "--check"], ["mypy"], ["lint-imports"]]
PAGE_TOOLS = "tools/page"
# Whole files, so that their fixtures are made once; in the order of tests/scheduling.py.
BY_FILE = ["--dist=loadfile", "--no-loadscope-reorder"]
# More workers than cores, since most of a call's test is spent waiting for its video to play.
IN_PARALLEL = {
    (): ["--numprocesses=4", *BY_FILE],
    ("tests/release",): ["--numprocesses=2", *BY_FILE, "tests/release"],
}


def set_up(extras: str) -> None:
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + os.fsencode(ROOT)).hexdigest()
    stamp = ENVIRONMENT / f"installed{extras}"
    enough = stamp, ENVIRONMENT / "installed[dev]"
    if any(each.exists() and each.read_text() == wanted for each in enough):
        return
    print("Installing into .venv, once; this takes a minute or two.", file=sys.stderr, flush=True)
    if subprocess.call([sys.executable, "-m", "venv", str(ENVIRONMENT)]):
        sys.exit("run.py: cannot make .venv; on Debian or Ubuntu, install python3-venv")
    install = [
        str(PROGRAMS / "python"),
        "-m",
        "pip",
        "install",
        "--quiet",
        "--prefer-binary",  # a package's newest release may have no wheel for this machine
        "--editable",
        f".{extras}",
    ]
    if subprocess.call(install, cwd=ROOT):
        sys.exit("run.py: pip could not install the dependencies; its message is above")
    # pip leaves a checkout uncompiled, which would slow the first start, or every one.
    subprocess.call([str(PROGRAMS / "python"), "-m", "compileall", "-q", *PACKAGES], cwd=ROOT)
    stamp.write_text(wanted)


def page_checks() -> "list[list[str]]":
    if not (ROOT / PAGE_TOOLS / "package.json").exists():
        return []
    npm = shutil.which("npm")
    if not npm:
        print("The web page's linter and type checker were skipped: they need npm.", flush=True)
        return []
    install = [npm, "install", "--no-package-lock", "--prefix", PAGE_TOOLS]
    check = [npm, "run", "--prefix", PAGE_TOOLS, "check"]
    wanted, installed = (
        ROOT / PAGE_TOOLS / name for name in ("package.json", "node_modules/.package-lock.json")
    )
    is_installed = installed.exists() and installed.stat().st_mtime >= wanted.stat().st_mtime
    return [check] if is_installed else [install, check]


def test(arguments: "list[str]") -> int:
    """With arguments, only pytest runs."""
    set_up("[dev]")
    checks = [[str(PROGRAMS / program), *options] for program, *options in CHECKS]
    tests = [str(PROGRAMS / "pytest"), *IN_PARALLEL.get(tuple(arguments), arguments)]
    for command in [tests] if arguments else [*checks, *page_checks(), tests]:
        code = subprocess.call(command, cwd=ROOT)
        if code:
            return code
    return 0


def main(arguments: "list[str]") -> int:
    if sys.hexversion < 0x030B0000:
        sys.exit("run.py: facewire needs Python 3.11 or newer; run this with a newer python3")
    if arguments[:1] == ["test"]:
        return test(arguments[1:])
    set_up("")
    command = [str(PROGRAMS / "facewire"), *arguments]
    if arguments[:1] == ["pack"]:
        command = [str(PROGRAMS / "python"), "-P", "-m", "tools.offline", *arguments[1:]]
    if os.name != "nt":  # Windows has no true exec
        os.execv(command[0], command)
    return subprocess.call(command)


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
