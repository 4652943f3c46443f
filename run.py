"""Set up a virtual environment in .venv if need be, then run something in it.

python3 run.py demo    any facewire command, with its options
python3 run.py test    the linters, the type checker and the tests
"""

import hashlib
import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PROGRAMS = ENVIRONMENT / ("Scripts" if os.name == "nt" else "bin")
PACKAGES = ["shared", "protocol", "sender", "receiver", "facewire"]
CHECKS = [["ruff", "check"], ["ruff", "format", "--check"], ["mypy"], ["lint-imports"]]
# Most of a call's test is spent waiting for its video to play.
IN_PARALLEL = ["--numprocesses=3", "--dist=worksteal"]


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


def main(arguments: "list[str]") -> int:
    if sys.hexversion < 0x030B0000:
        sys.exit("run.py: facewire needs Python 3.11 or newer; run this with a newer python3")
    if arguments[:1] == ["test"]:
        set_up("[dev]")
        for program, *options in [*CHECKS, ["pytest", *(arguments[1:] or IN_PARALLEL)]]:
            if code := subprocess.call([str(PROGRAMS / program), *options], cwd=ROOT):
                return code
        return 0
    set_up("")
    command = [str(PROGRAMS / "facewire"), *arguments]
    if os.name != "nt":  # Windows has no true exec
        os.execv(command[0], command)
    return subprocess.call(command)


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
