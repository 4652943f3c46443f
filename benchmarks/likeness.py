"""Tracks a source clip and a call's recording of it, and correlates their motion."""

from collections.abc import Callable
from contextlib import closing
from pathlib import Path

import cv2
import numpy as np

import facewire
from sender.sources.opening import open_source
from shared.arrays import Floats, Picture
from shared.face import FaceState

# Each signal, and the range that it must span in the source to count as having moved.
SIGNALS: dict[str, tuple[Callable[[FaceState], float], float]] = {
    "yaw": (lambda state: state.pose.yaw, 8.0),
    "pitch": (lambda state: state.pose.pitch, 8.0),
    "roll": (lambda state: state.pose.roll, 5.0),
    "gaze": (lambda state: state.gaze_yaw, 20.0),
    "right lid": (lambda state: state.closure_right, 0.6),
    "left lid": (lambda state: state.closure_left, 0.6),
    "lip gap": (lambda state: state.lip_gap or 0.0, 0.06),
}
HEADER = list(SIGNALS)
TILE_PIXELS = 200
TILES = 8


def compare(clip: Path, recording: Path, contact_sheet: Path) -> list[str] | None:
    """Each signal's correlation, or a dash if it hardly moved. None for a clip with no face."""
    source, shown = ([s for s in facewire.faces(video) if s.found] for video in (clip, recording))
    if not source:
        return None
    times, shown_times = (np.array([state.time for state in each]) for each in (source, shown))
    theirs, ours = (
        np.array([[read(s) for s in each] for read, _ in SIGNALS.values()])
        for each in (source, shown)
    )
    moved = np.ptp(theirs, axis=1) >= [least for _, least in SIGNALS.values()]

    def correlations(lag: float) -> Floats:
        aligned = [np.interp(times + lag, shown_times, signal) for signal in ours[moved]]
        return np.array(
            [np.corrcoef(a, b)[0, 1] for a, b in zip(theirs[moved], aligned, strict=True)]
        )

    # A recording starts when the first frame arrives, a little before that frame is due.
    lag = max(np.arange(-0.1, 0.2, 0.01).tolist(), key=lambda lag: float(correlations(lag).sum()))
    picks = distinctive_frames(source)
    rows = _tiles(clip, source, times[picks]), _tiles(recording, shown, times[picks] + lag)
    cv2.imwrite(str(contact_sheet), np.vstack(rows)[..., ::-1])
    figures = iter(correlations(lag))
    return [f"{next(figures):.2f}" if each else "-" for each in moved]


def distinctive_frames(faces: list[FaceState]) -> list[int]:
    """The first, and those that differ most from it and from each other."""
    samples = np.array([[read(face) / least for read, least in SIGNALS.values()] for face in faces])
    picks = [0]
    while len(picks) < TILES:
        distances = np.linalg.norm(samples[:, None] - samples[picks], axis=2).min(axis=1)
        picks.append(int(distances.argmax()))
    return sorted(picks)


def _tiles(video: Path, states: list[FaceState], times: Floats) -> Picture:
    wanted = [min(states, key=lambda state: abs(state.time - time)) for time in times]
    tiles = []
    with closing(open_source(str(video))) as source:
        for frame in source.frames():
            for pose in (state.pose for state in wanted if state.time == frame.time):
                zoom = TILE_PIXELS / (2.6 * pose.scale)
                matrix = np.array(
                    [
                        [zoom, 0, TILE_PIXELS / 2 - zoom * pose.x],
                        [0, zoom, 0.4 * TILE_PIXELS - zoom * pose.y],
                    ]
                )
                tiles.append(cv2.warpAffine(frame.picture, matrix, (TILE_PIXELS, TILE_PIXELS)))
    return np.hstack(tiles).astype(np.uint8)
