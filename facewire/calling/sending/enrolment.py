"""The thread that takes portraits and views during a call, so that motion never waits for that."""

from collections import deque
from collections.abc import Callable
from threading import Event

from facewire.calling.sending.encoders import Budgets
from facewire.feeds.feed import FeedFrame
from facewire.wearing import AvatarSource
from facewire.worker import Worker
from protocol.avatar.views import Avatar
from shared.face import FaceState

CLOSING_SECONDS = 5.0


class EnrolmentWorker:
    def __init__(
        self, source: AvatarSource, budgets: Budgets, on_change: Callable[[Avatar], None]
    ) -> None:
        """`on_change` is also called after the first frame, whether or not that gave a portrait."""
        self._source, self._budgets, self._on_change = source, budgets, on_change
        self._newest: deque[tuple[FeedFrame, FaceState]] = deque(maxlen=1)
        self._arrived, self._stopped = Event(), Event()
        self.worker = Worker("enrolment", self._run)

    def put(self, frame: FeedFrame, face: FaceState) -> None:
        """From any thread. It takes the place of one that is still waiting."""
        self._newest.append((frame, face))
        self._arrived.set()

    def close(self) -> None:
        self._stopped.set()
        self._arrived.set()
        self.worker.wait(CLOSING_SECONDS)

    def _run(self) -> None:
        budgets, source, is_first = self._budgets, self._source, True
        while self._arrived.wait() and not self._stopped.is_set():
            self._arrived.clear()
            if self._newest:
                frame, face = self._newest.pop()
                source.add_frame(
                    frame, face, budgets.motion_bytes, self._on_change, budgets.picture_rate
                )
                if is_first and source.avatar:
                    is_first = False
                    self._on_change(source.avatar)
            if self._stopped.is_set():
                break
        source.finish()
