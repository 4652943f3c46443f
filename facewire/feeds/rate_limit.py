"""Drops frames to keep a feed within --fps."""


class FrameRateLimiter:
    """Lets through at most `fps` frames a second, as evenly as their times allow."""

    def __init__(self, fps: float | None) -> None:
        self._interval = 1 / fps if fps else 0.0
        self._due = float("-inf")

    def admits(self, time: float) -> bool:
        # Timestamps jitter, so a frame up to a quarter of an interval early counts as due.
        if time < self._due - self._interval / 4:
            return False
        on_schedule = time < self._due + self._interval
        self._due = (self._due if on_schedule else time) + self._interval
        return True
