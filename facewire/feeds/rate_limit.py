"""Drops frames to keep a feed within a frame rate."""


class FrameRateLimiter:
    """Lets through at most `fps` frames a second, as evenly as their times allow."""

    def __init__(self, fps: float | None) -> None:
        self.fps = fps
        self._due = float("-inf")

    def admits(self, time: float) -> bool:
        interval = 1 / self.fps if self.fps else 0.0
        # Timestamps jitter, so a frame up to a quarter of an interval early counts as due.
        if time < self._due - interval / 4:
            return False
        on_schedule = time < self._due + interval
        self._due = (self._due if on_schedule else time) + interval
        return True
