"""The released commit, installed in an environment of its own, and the working tree beside it."""

import hashlib
import json
import os
import shutil
import site
import subprocess
import sys
import tarfile
import tempfile
import tomllib
import venv
from dataclasses import dataclass
from io import BytesIO
from pathlib import Path

RELEASE = "92b77a542f6c0de60956947115d5ea5834898cf4"
"""After changing it, run `python -m tests.release.snapshot` to write the snapshot again."""
HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
SCRIPTS = HERE / "scripts"
TIMEOUT_SECONDS = 400


@dataclass(frozen=True)
class Install:
    name: str
    python: Path
    source: Path
    """The checkout, with its docs and tests."""
    packages: Path
    """The folder that the five top-level packages must be imported from."""

    def start(self, home, *arguments):
        """Runs Python in `home`, which also holds all that facewire remembers."""
        home.mkdir(parents=True, exist_ok=True)
        unwanted = ("DISPLAY", "WAYLAND_DISPLAY", "PYTHONPATH")
        environment = {key: value for key, value in os.environ.items() if key not in unwanted}
        if self.packages == self.source:  # not installed, or installed from another checkout
            environment["PYTHONPATH"] = str(self.source)
        environment |= {
            "FACEWIRE_DATA": str(home / "data"),
            "FACEWIRE_CONFIG": str(home / "config.toml"),
        }
        return subprocess.Popen(
            [self.python, "-P", *map(str, arguments)],
            cwd=home,
            env=environment,
            text=True,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
        )

    def finish(self, process):
        """Its standard output. It must succeed."""
        try:
            out, err = process.communicate(timeout=TIMEOUT_SECONDS)
        finally:
            process.kill()
        failed = process.returncode or "Traceback" in err
        assert not failed, f"{self.name} failed at {' '.join(process.args[2:])}:\n{err}"
        return out

    def run(self, home, *arguments):
        return self.finish(self.start(home, *arguments))

    def facewire(self, home, *arguments):
        return self.run(home, "-m", "facewire", *arguments)

    def surface(self, home, imports):
        take = ROOT / "tests/golden/take-v1.fwr"
        return json.loads(self.run(home, SCRIPTS / "surface.py", take, *imports))


WORKING_TREE = Install("the working tree", Path(sys.executable), ROOT, ROOT)


def why_no_release():
    """None if this clone has the commit."""
    if not shutil.which("git"):
        return f"git is needed to get the released commit {RELEASE}"
    if not (ROOT / ".git").exists():
        return f"this is not a git clone, so it lacks the released commit {RELEASE}"
    try:
        _git("cat-file", "-e", f"{RELEASE}^{{commit}}")
    except subprocess.CalledProcessError as error:
        cause = error.stderr.decode(errors="replace").partition("\n")[0]
        return f"this clone lacks the released commit ({cause}); run 'git fetch --unshallow'"
    return None


def install_release():
    """Kept in the temporary folder between runs, together with what numba has compiled."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    recorder = (SCRIPTS / "record_imports.py").read_text(encoding="utf-8")
    inputs = repr((sys.prefix, sys.version, project["dependencies"], recorder))
    key = hashlib.sha256(inputs.encode()).hexdigest()[:12]
    folder = Path(tempfile.gettempdir()).resolve() / f"facewire-release-{RELEASE[:7]}-{key}"
    python = folder / ("env/Scripts/python.exe" if os.name == "nt" else "env/bin/python")
    if not (folder / "complete").exists():
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(0o700)
        with tarfile.open(fileobj=BytesIO(_git("archive", RELEASE))) as archive:
            archive.extraction_filter = getattr(tarfile, "data_filter", None)
            archive.extractall(folder / "source")
        venv.create(folder / "env", symlinks=os.name != "nt")
        packages = _site_packages(python)
        # Python reads no .pth files in a folder that a .pth file names. So the release gets our
        # third-party packages, but not the editable install of the working tree.
        (packages / "third_party.pth").write_text("\n".join(site.getsitepackages()))
        pip = [python, "-I", "-m", "pip", "install", "--quiet", folder / "source"]
        done = subprocess.run(pip, capture_output=True, text=True)
        assert done.returncode == 0, f"pip could not install the release:\n{done.stderr}"
        (packages / "record_imports.py").write_text(recorder, encoding="utf-8")
        (packages / "record_imports.pth").write_text("import record_imports")
        (folder / "complete").touch()
    return Install("the release", python, folder / "source", _site_packages(python))


def compile_once(release, clip):
    """Has numba compile what a call needs to send a face and to draw one."""
    if not (done := release.source.with_name("compiled")).exists():
        with tempfile.TemporaryDirectory() as home:
            options = "--headless", "--size", "64x64", "--seconds", 0.5, "--record", "a.mkv"
            release.facewire(Path(home), "mirror", "--source", clip, *options)
        done.touch()


def _site_packages(python):
    ask = [python, "-I", "-c", "import sysconfig; print(sysconfig.get_path('purelib'))"]
    return Path(subprocess.check_output(ask, text=True).strip())


def _git(*arguments):
    # Whatever the user's setting, the archive has the bytes that were committed.
    command = ["git", "-C", ROOT, "-c", "core.autocrlf=false", *arguments]
    return subprocess.run(command, capture_output=True, check=True).stdout
