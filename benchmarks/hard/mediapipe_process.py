"""MediaPipe Face Mesh with iris, in a process and an environment of its own."""

import os
import pickle
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import numpy as np

from sender.trackers.webcam.mean_face import mean_face
from sender.trackers.webcam.models import MODELS
from shared.arrays import Floats, Picture
from shared.points import POINT_COUNT
from shared.pose import FLIP_Y

NO_POINTS = np.full((POINT_COUNT, 2), np.nan)
"""The points of a frame in which no face was found."""


class MediaPipe:
    def __init__(self, requests: IO[bytes], replies: IO[bytes]) -> None:
        self._requests, self._replies = requests, replies

    def track(self, pictures: Sequence[Picture], *, afresh: bool = True) -> tuple[Floats, float]:
        """Frames × 22 × 2 pixels, and the CPU seconds of all its threads in `process` alone."""
        stack = np.stack(pictures)
        pickle.dump((afresh, stack.shape, stack.tobytes()), self._requests)
        self._requests.flush()
        meshes, seconds = pickle.load(self._replies)
        height, width = stack.shape[1:3]
        pixels = np.array([width, height, -width])
        return np.array([_points(mesh * pixels) if mesh else NO_POINTS for mesh in meshes]), seconds


def _points(mesh: Floats) -> Floats:
    """Applies our vertex-to-point offsets, so that both trackers report the same landmarks."""
    placement, frontal = mean_face().align(mesh)
    return np.asarray(placement.apply(mean_face().points(frontal))[:POINT_COUNT, :2] * FLIP_Y)


@contextmanager
def mediapipe(python: Path | None, output: Path) -> Iterator[MediaPipe]:
    log, worker = output / "mediapipe.log", Path(__file__).with_name("face_mesh.py")
    command = [str(installed_python(python, output)), "-I", str(worker)]
    pipe = subprocess.PIPE
    try:
        with (
            log.open("wb") as errors,
            subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=errors) as process,
        ):
            assert process.stdin and process.stdout
            yield MediaPipe(process.stdin, process.stdout)
    except (EOFError, BrokenPipeError) as error:
        cure = f"see {log}, and give --mediapipe a Python that has {MODELS.requirement}"
        raise SystemExit(f"MediaPipe stopped; {cure}") from error


def installed_python(given: Path | None, output: Path) -> Path:
    """`given` has the package; without one, an environment is made under `output`."""
    if given and not given.is_file():
        raise SystemExit(f"{given} is not a file; give --mediapipe a Python, or leave it out")
    if given:
        return given
    folder = output / "mediapipe"
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if not (done := folder / "installed").exists():
        for command in (
            [sys.executable, "-m", "venv", str(folder)],
            [str(python), "-m", "pip", "install", "--quiet", MODELS.requirement],
        ):
            if subprocess.run(command, stdout=sys.stderr, check=False).returncode:
                raise SystemExit(
                    f"{MODELS.requirement} could not be installed, and has no wheels after "
                    "Python 3.12; give --mediapipe a Python that has it"
                )
        done.touch()
    return python
