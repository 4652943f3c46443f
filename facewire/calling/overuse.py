"""CPU overuse detection, and the frame rate and picture size that a busy machine falls back to.

Tracking and drawing each report whether a frame was done before the next was due. Voice is never
degraded: it gets the time that they give up.
"""

import logging
from threading import Lock
from typing import NamedTuple

log = logging.getLogger("facewire")


class Degradation(NamedTuple):
    """Shares of what was asked for."""

    frame_rate: float
    size: float


LEVELS = [
    Degradation(1, 1),
    Degradation(2 / 3, 1),
    Degradation(1 / 2, 1),
    Degradation(1 / 3, 1),
    Degradation(1 / 3, 0.7),
    Degradation(1 / 3, 0.5),
]
WINDOW_SECONDS = 2.0
OVERUSE_SHARE = 0.25
"""Of a window's frames. If more of them are late, the next level is taken."""
UNDERUSE_SHARE = 0.03
"""If fewer are late, the window counts toward going back a level."""
FIRST_RECOVERY_SECONDS = 8.0
"""Of such windows in a row. It doubles each time that going back proves too much."""
LONGEST_RECOVERY_SECONDS = 128.0
NOTICE = (
    "This machine cannot keep up, so the frame rate is lowered, and then the picture's size if "
    "need be. The voice comes first. Closing other programs may help."
)


class OveruseDetector:
    def __init__(self, fps: float) -> None:
        self._full_fps, self._lock = fps, Lock()
        self._level, self._has_told, self._has_recovered = 0, False, False
        self._was_late = False
        self._began: float | None = None
        self._reports: dict[str, list[bool]] = {}
        self._calm_seconds, self._recovery_seconds = 0.0, FIRST_RECOVERY_SECONDS

    @property
    def fps(self) -> float:
        return self._full_fps * LEVELS[self._level].frame_rate

    @property
    def size_share(self) -> float:
        return LEVELS[self._level].size

    @property
    def is_degraded(self) -> bool:
        return self._level > 0

    def report(self, stage: str, due: float, done: float, interval: float = 0.0) -> None:
        """From any thread. `interval` is the stage's own time between frames, if it has one."""
        with self._lock:
            self._reports.setdefault(stage, []).append(done - due > max(interval, 1 / self.fps))
            self._began = done if self._began is None else self._began
            if (seconds := done - self._began) >= WINDOW_SECONDS:
                # One long stall, as of a suspended laptop, is one late frame among many.
                late = max(sum(each) / len(each) for each in self._reports.values())
                self._began, self._reports = done, {}
                self._adapt(late, seconds)

    def _adapt(self, late: float, seconds: float) -> None:
        self._calm_seconds = self._calm_seconds + seconds if late < UNDERUSE_SHARE else 0.0
        # One busy window is usual when somebody joins, since key frames are made.
        was_late, self._was_late = self._was_late, late > OVERUSE_SHARE
        if self._was_late and (was_late or self._has_told):
            if self._has_recovered:
                self._recovery_seconds = min(2 * self._recovery_seconds, LONGEST_RECOVERY_SECONDS)
            self._level, self._has_recovered = min(self._level + 1, len(LEVELS) - 1), False
            if not self._has_told:
                self._has_told = True
                log.warning(NOTICE)
        elif self._level and self._calm_seconds >= self._recovery_seconds:
            self._level, self._has_recovered, self._calm_seconds = self._level - 1, True, 0.0
