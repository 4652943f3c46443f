"""The thread that enrols and learns views during a call, so that motion never waits for that."""

from collections import deque
from collections.abc import Callable
from threading import Event

from facewire.feeds.feed import Moment
from facewire.wearing import Wearer
from facewire.worker import Worker
from protocol.avatar.views import Avatar
from shared.face import FaceState

CLOSING_SECONDS = 5.0


class Dressing:
    def __init__(self, wearer: Wearer, on_change: Callable[[Avatar], None]) -> None:
        self._wearer, self._on_change = wearer, on_change
        self._newest: deque[tuple[Moment, FaceState, int]] = deque(maxlen=1)
        self._arrived, self._stopped = Event(), Event()
        self.worker = Worker("dressing", self._run)

    def put(self, moment: Moment, face: FaceState, motion_bytes: int) -> None:
        """From any thread. It takes the place of one that is still waiting."""
        self._newest.append((moment, face, motion_bytes))
        self._arrived.set()

    def close(self) -> None:
        self._stopped.set()
        self._arrived.set()
        self.worker.wait(CLOSING_SECONDS)

    def _run(self) -> None:
        while self._arrived.wait() and not self._stopped.is_set():
            self._arrived.clear()
            if self._newest:
                self._wearer.see(*self._newest.pop(), self._on_change)
            if self._stopped.is_set():
                break
        self._wearer.finish()
