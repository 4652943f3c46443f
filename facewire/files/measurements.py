"""The CSV file of `facewire track`."""

from collections.abc import Mapping
from pathlib import Path
from typing import TextIO

from facewire.files.outputs import writing
from shared.face import FaceState
from shared.points import POINT_NAMES

SUFFIX = ".csv"
HEAD_COLUMNS = ["yaw", "pitch", "roll", "gaze_yaw", "gaze_pitch", "closure_left", "closure_right"]
POINT_COLUMNS = [f"{name}_{part}" for name in POINT_NAMES for part in ("x", "y", "confidence")]
COLUMNS = ["time", "found", *HEAD_COLUMNS, *POINT_COLUMNS, "lip_gap"]


class MeasurementWriter:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._file: TextIO | None = None

    def write(
        self, state: FaceState, stretch: tuple[float, float], more: Mapping[str, str] | None = None
    ) -> None:
        """`stretch` is undone, so that points land on the pixels that any decoder gives.

        `more` are further columns, the same in every row.
        """
        cells = [f"{state.time:.6f}", str(int(state.found))]
        if state.found:
            pose = state.pose
            angles = pose.yaw, pose.pitch, pose.roll, state.gaze_yaw, state.gaze_pitch
            cells += [
                f"{value:.3f}" for value in (*angles, state.closure_left, state.closure_right)
            ]
            for (x, y), confidence in zip(state.points / stretch, state.confidence, strict=True):
                cells += [f"{x:.2f}", f"{y:.2f}", f"{confidence:.3f}"]
            cells.append("" if state.lip_gap is None else f"{state.lip_gap:.4f}")
        else:
            cells += ["0" if column.endswith("_confidence") else "" for column in COLUMNS[2:]]
        more = more or {}
        with writing(self._path):
            if self._file is None:
                self._file = self._path.open("w", encoding="ascii", newline="", buffering=1)
                self._file.write(",".join([*COLUMNS, *more]) + "\n")
            self._file.write(",".join([*cells, *more.values()]) + "\n")

    def close(self) -> None:
        if self._file:
            with writing(self._path):
                self._file.close()
