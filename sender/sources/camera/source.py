"""A camera as a source of frames, through stalls and unplugging."""

import logging
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from threading import Event

import av
from av.container import InputContainer

from sender.sources.camera.discovery import DRIVER, find_again, same_name_cameras
from sender.sources.camera.driver import Camera
from sender.sources.camera.reader import CameraReader
from sender.sources.frame import Frame, FrameConverter, check_size
from shared.clock import monotonic
from shared.errors import FacewireError

log = logging.getLogger("facewire")

WAIT_SECONDS = 0.2
"""One step of waiting for a frame."""
ABSENT_SECONDS = 0.6
"""After this long without a frame, a call shows no face."""
LOST_SECONDS = 3.0
"""After this long without a frame, the camera counts as unplugged. macOS gives no other sign."""
RETRY_SECONDS = 1.0
STARTUP_FRAMES = 2
"""These skip the backlog, which goes stale while the tracker's models load."""
NOTICE_PREFIX = "The camera "

_while_absent: ContextVar[Callable[[], bool] | None] = ContextVar("while_absent", default=None)


@contextmanager
def reconnecting(while_absent: Callable[[], bool]) -> Iterator[None]:
    """In this context, a camera that this thread loses is reopened instead of raising an error.

    `while_absent` is called a few times a second meanwhile. If it returns False, the frames end.
    """
    token = _while_absent.set(while_absent)
    try:
        yield
    finally:
        _while_absent.reset(token)


class CameraSource:
    live = True
    duration: float | None = None

    def __init__(self, camera: Camera) -> None:
        self._camera, self._same_name, self._closed = camera, same_name_cameras(camera), Event()
        self._origin: float | None = None
        self._dropped = self._damaged = 0
        self._start(partial(DRIVER.open, camera))
        try:
            if not self._wait(DRIVER.start_seconds, lambda: True):
                raise FacewireError(
                    f"the camera {camera.name} gives no pictures; {DRIVER.silence_cure}"
                )
        except BaseException:
            self.close()
            raise

    def frames(self) -> Iterator[Frame]:
        convert, given = FrameConverter(1.0), 0
        while self._wait_for_frame():
            captured = self._reader.take(newest=given < STARTUP_FRAMES)
            self._count_losses(matter=given >= STARTUP_FRAMES)
            check_size(captured.frame.width, captured.frame.height, self._camera.name)
            if self._origin is None:
                self._origin = captured.time
            yield convert(captured.frame, captured.time - self._origin)
            given += 1

    def close(self) -> None:
        if self._closed.is_set():
            return
        self._closed.set()
        self._close_reader()
        if self._dropped:
            self._warn(f"gave frames faster than they could be used; {self._dropped} were skipped")
        if self._damaged:
            self._warn(f"gave damaged frames; {self._damaged} were skipped")

    def _start(self, open_device: Callable[[], InputContainer]) -> None:
        self._reader = CameraReader(open_device)
        # Also frees the camera of a source that is garbage-collected, or is still open at exit.
        self._close_reader = weakref.finalize(self, self._reader.close)

    def _wait_for_frame(self) -> bool:
        """False once no more are wanted."""
        while_absent = _while_absent.get()
        if self._wait(LOST_SECONDS, while_absent or (lambda: True), after=ABSENT_SECONDS):
            return True
        if self._closed.is_set() or (while_absent and not while_absent()):
            return False
        if while_absent is None:
            raise FacewireError(
                f"the camera {self._camera.name} stopped giving pictures; "
                "check that it is still plugged in"
            )
        self._warn("stopped giving pictures. Carrying on without your face until it is back")
        if is_back := self._reconnect(while_absent):
            self._warn("is back")
        return is_back

    def _wait(self, seconds: float, keep_waiting: Callable[[], bool], after: float = 0.0) -> bool:
        """Whether a frame came. Steps are counted, so that a computer's sleep is not a timeout."""
        for step in range(1, round(seconds / WAIT_SECONDS) + 1):
            try:
                if self._reader.wait(WAIT_SECONDS):
                    return not self._closed.is_set()
            except (av.FFmpegError, EOFError):
                return False
            if self._closed.is_set() or (step * WAIT_SECONDS >= after and not keep_waiting()):
                return False
        return False

    def _reconnect(self, while_absent: Callable[[], bool]) -> bool:
        retry_at = 0.0
        while while_absent():
            self._reader.stop()
            if self._closed.wait(WAIT_SECONDS):
                break
            if self._reader.has_ended and monotonic() >= retry_at:
                retry_at = monotonic() + RETRY_SECONDS
                self._close_reader.detach()
                self._start(partial(_reopen, self._camera, self._same_name))
                try:
                    if self._wait(DRIVER.start_seconds, while_absent):
                        return True
                except FacewireError:
                    continue  # also while the system has not yet given us the right to open it
        self._reader.stop()
        return False

    def _count_losses(self, *, matter: bool) -> None:
        dropped, damaged = self._reader.take_losses()
        if matter:
            self._dropped += dropped
            self._damaged += damaged

    def _warn(self, what: str) -> None:
        log.warning("%s%s %s.", NOTICE_PREFIX, self._camera.name, what)


def open_camera(camera: Camera) -> CameraSource:
    """Returns once it has given a frame."""
    return CameraSource(camera)


def _reopen(camera: Camera, before: list[Camera]) -> InputContainer:
    if (found := find_again(camera, before)) is None:
        raise FacewireError(f"the camera {camera.name} is not there; plug it in")
    return DRIVER.open(found)
