"""Check that every dependency, direct or not, has wheels: python -m tools.wheels. It needs uv.

pip's --platform will not do, since pip still reads environment markers for the machine it runs on.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

PROJECT = Path(__file__).parents[1] / "pyproject.toml"
PYTHONS = "3.11", "3.12", "3.13"
SYSTEMS = {
    "Linux, x86-64": "x86_64-manylinux_2_28",
    "Linux, ARM64": "aarch64-manylinux_2_28",
    "macOS, Apple silicon": "aarch64-apple-darwin",
    "macOS, Intel": "x86_64-apple-darwin",
    "Windows, x86-64": "x86_64-pc-windows-msvc",
}
OLDEST_MACOS = "14.0"


def resolve(platform: str, python: str) -> subprocess.CompletedProcess[str]:
    command = ["uv", "pip", "compile", str(PROJECT), "--only-binary", ":all:", "--quiet"]
    command += ["--python-platform", platform, "--python-version", python]
    command += ["--python", sys.executable, "--no-header", "--no-annotate"]
    environment = os.environ | {"MACOSX_DEPLOYMENT_TARGET": OLDEST_MACOS}
    return subprocess.run(command, env=environment, capture_output=True, encoding="utf-8")


def main() -> int:
    if not shutil.which("uv"):
        sys.exit("tools.wheels: uv is missing; run: pip install uv")
    failures = 0
    for system, platform in SYSTEMS.items():
        for python in PYTHONS:
            resolved = resolve(platform, python)
            failures += bool(resolved.returncode)
            wheels = f"{len(resolved.stdout.split())} wheels"
            print(
                f"{system}, Python {python}: {resolved.stderr if resolved.returncode else wheels}"
            )
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
