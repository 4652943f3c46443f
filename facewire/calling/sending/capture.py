"""The thread that tracks our own face in real time, skipping frames that have gone stale."""

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import chain
from math import inf
from threading import Event

from facewire.calling.overuse import OveruseDetector
from facewire.feeds.feed import Feed, FeedFrame
from facewire.feeds.rate_limit import FrameRateLimiter
from facewire.worker import Worker
from sender.sources.camera import reconnecting
from shared.clock import monotonic
from shared.face import UNKNOWN_PICTURE, FaceState

STALE_SECONDS = 0.2


class Capture:
    def __init__(
        self,
        feed: Feed,
        fps: float | None,
        on_face: Callable[[FeedFrame, FaceState], None],
        on_first: Callable[[FeedFrame], None] = lambda _: None,
        *,
        useful_fps: Callable[[], float | None] = lambda: None,
        overuse: OveruseDetector | None = None,
    ) -> None:
        """Takes over `feed`. `on_face` gets states timed on the monotonic clock.

        `on_first` gets a file's first moment ahead of its playing. No more pictures are tracked
        than `useful_fps` and `overuse` allow.
        """
        self._on_first, self._useful_fps, self._overuse = on_first, useful_fps, overuse
        self._tracking_limit = FrameRateLimiter(None)
        self._feed, self._limit, self._on_face = feed, FrameRateLimiter(fps), on_face
        self._started, self._stopped, self._arrived = Event(), Event(), Event()
        self._origin: float | None = None
        """When a file's first picture was due, on the monotonic clock."""
        self._source_interval, self._last_time = 0.0, -inf
        self.skipped = 0
        self.worker = Worker("capture", self._run)

    def start_playing(self) -> None:
        """A camera runs from the first, for the self-view. A file waits for this."""
        if self._origin is None:
            self._origin = monotonic()
        self._started.set()

    def wait_until(self, time: float) -> float | None:
        """Waits for an instant of a file. Gives when its time began, or None if it has stopped."""
        self._started.wait()
        if self._origin is None or self._stopped.wait(max(0.0, self._origin + time - monotonic())):
            return None
        return self._origin

    def close(self) -> None:
        self._stopped.set()
        self._started.set()
        self._arrived.set()
        self.worker.wait(2.0)

    def _run(self) -> None:
        for frame, came in self._newest() if self._feed.live else self._paced():
            self._on_face(frame, replace(frame.face(), time=frame.captured or came))
            if self._overuse and frame.picture is not None:
                self._overuse.report("tracking", came, monotonic(), self._source_interval)

    def _admits(self, frame: FeedFrame, time: float) -> bool:
        if not self._limit.admits(time):
            return False
        self._source_interval, self._last_time = time - self._last_time, time
        if frame.picture is None:  # it costs nothing to track
            return True
        overuse = self._overuse
        limits = self._useful_fps(), overuse.fps if overuse and overuse.is_degraded else None
        self._tracking_limit.fps = min(filter(None, limits), default=None)
        self.skipped += not (is_admitted := self._tracking_limit.admits(time))
        return is_admitted

    def _paced(self) -> Iterator[tuple[FeedFrame, float]]:
        with closing(self._feed):
            frames = self._feed.frames()
            if (first := next(frames, None)) is None:
                return
            # Like a camera, a file shows its face while the call is set up, for the first portrait.
            face = first.face()
            self._on_first(first := replace(first, face=lambda: face))
            self._started.wait()
            last_given = monotonic()
            for frame in chain([first], frames):
                if not self._admits(frame, frame.time):
                    continue
                if (start := self.wait_until(frame.time)) is None:
                    return
                now = monotonic()
                if (late := now - start - frame.time) > STALE_SECONDS:
                    if now - last_given < STALE_SECONDS:
                        self.skipped += 1
                        continue
                    # Even skipping does not catch up: play on from here.
                    self._origin = start = start + late
                last_given = now
                yield frame, start + frame.time

    def _newest(self) -> Iterator[tuple[FeedFrame, float]]:
        """A second thread drains the source, so that no queue forms in its driver or socket."""
        waiting: list[tuple[FeedFrame, float]] = []
        arrived = self._arrived
        size, origin = UNKNOWN_PICTURE, monotonic()

        def offer(frame: FeedFrame) -> None:
            if self._admits(frame, now := monotonic()):
                self.skipped += len(waiting)
                waiting[:] = [(frame, now)]
                arrived.set()

        def while_camera_is_absent() -> bool:
            time = monotonic() - origin
            offer(FeedFrame(time, partial(FaceState, time, picture=size)))
            return not self._stopped.is_set()

        def drain() -> None:
            nonlocal size, origin
            with closing(self._feed), reconnecting(while_camera_is_absent):
                for number, frame in enumerate(self._feed.frames()):
                    if self._stopped.is_set():
                        return
                    if frame.picture is not None:
                        size, origin = frame.picture.shape[1::-1], monotonic() - frame.time
                        if number == 0:  # it may date from before the models were loaded
                            self.skipped += 1
                            continue
                    offer(frame)

        reader = Worker("source", drain, on_done=arrived.set)
        while not self._stopped.is_set() and (waiting or not reader.finished()):
            if not waiting:
                arrived.wait()
            arrived.clear()
            if waiting:
                yield waiting.pop()
        reader.wait(1.0)
