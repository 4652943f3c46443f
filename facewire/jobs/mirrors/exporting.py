"""The markers of `track`, as a C3D or TRC file."""

from pathlib import Path

import numpy as np

from facewire.feeds.feed import FeedFrame
from facewire.files.outputs import write_atomically
from protocol.mocap.c3d import MOST_FRAMES, pack_c3d
from protocol.mocap.trajectories import MarkerTrajectories, slots
from protocol.mocap.trc import pack_trc
from shared.arrays import Floats
from shared.errors import FacewireError
from shared.face import FaceState
from shared.mirrors.markers import MARKER_COUNT, MARKER_NAMES

C3D, TRC = SUFFIXES = ".c3d", ".trc"
_NO_FACE = np.tile(np.array([np.nan, np.nan, np.nan, 0], np.float32), (MARKER_COUNT, 1))


class MarkerWriter:
    """Both formats begin with the number of frames, so the file is written on closing."""

    def __init__(self, path: Path, *, on_head: bool) -> None:
        self._path, self._on_head = path, on_head
        self._is_c3d = path.suffix.lower() == C3D
        self._times: list[float] = []
        self._rows: list[Floats] = []

    def add(self, frame: FeedFrame, state: FaceState) -> None:
        if self._is_c3d and len(self._rows) == MOST_FRAMES:
            raise self._full()
        row = _NO_FACE
        if markers := state.markers:
            places = markers.on_head if self._on_head else markers.places
            row = np.column_stack([places, markers.views]).astype(np.float32)
        self._times.append(state.time)
        self._rows.append(row)

    def close(self) -> None:
        if not self._rows:
            return
        numbers, rate = slots(np.array(self._times))
        rows = np.tile(_NO_FACE, (numbers[-1] + 1, 1, 1))
        rows[numbers] = self._rows
        kept = rows[:MOST_FRAMES] if self._is_c3d else rows
        whole = MarkerTrajectories(MARKER_NAMES, rate, kept[..., :3], kept[..., 3].astype(int))
        data = pack_c3d(whole) if self._is_c3d else pack_trc(whole, self._path.name)
        write_atomically(self._path, data)
        if len(kept) < len(rows):
            raise self._full()

    def _full(self) -> FacewireError:
        return FacewireError(
            f"{self._path} has the first {MOST_FRAMES:,} frames, and a C3D file holds no more; "
            f"write a {TRC} file for the whole"
        )
