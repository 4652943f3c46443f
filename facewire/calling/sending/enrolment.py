"""The thread that makes the picture during a call, so that motion never waits for that."""

from dataclasses import replace
from threading import Event
from time import thread_time

from facewire.avatar_source import AvatarSource, Emit
from facewire.calling.sending.encoders import Budgets
from facewire.feeds.feed import FeedFrame
from facewire.worker import Worker
from protocol.session.inputs import LocalPicture, LocalRefresh
from sender.picture.demand import PictureDemand
from shared.clock import monotonic
from shared.face import FaceState

CLOSING_SECONDS = 5.0
LONGEST_REST_SECONDS = 1.0
PACE_GAIN = 0.3
"""Of the running mean of the seconds that a refresh and the rest after it take."""
SELF_VIEW = -1
SELF_VIEW_RATE = 20_000
"""Bits a second of the live picture that is made for the self-view while nobody else gets one."""


class EnrolmentWorker:
    def __init__(
        self, source: AvatarSource, budgets: Budgets, emit: Emit, *, has_self_view: bool
    ) -> None:
        self._source, self._budgets, self._emit = source, budgets, emit
        self._has_self_view = has_self_view
        self._newest: tuple[FeedFrame, FaceState] | None = None
        self._pace, self._has_refreshed = 0.0, False
        self._arrived, self._stopped = Event(), Event()
        self.worker = Worker("enrolment", self._run)

    def put(self, frame: FeedFrame, face: FaceState) -> None:
        """From any thread. It takes the place of one that is still waiting."""
        self._newest = frame, face
        self._arrived.set()

    def repeat(self) -> None:
        """Uses the newest frame again, for a newcomer: a file gives no other until they start."""
        self._arrived.set()

    def close(self) -> None:
        self._stopped.set()
        self._arrived.set()
        self.worker.wait(CLOSING_SECONDS)

    def _run(self) -> None:
        while not self._stopped.is_set() and self._arrived.wait() and not self._stopped.is_set():
            self._arrived.clear()
            if newest := self._newest:
                began, used, needs = monotonic(), thread_time(), self._budgets.picture_needs
                if self._has_self_view and not needs.live and needs.portrait_rate is None:
                    needs = replace(needs, live={SELF_VIEW: PictureDemand(SELF_VIEW_RATE)})
                live = {k: replace(v, least_interval=self._pace) for k, v in needs.live.items()}
                self._has_refreshed = False
                self._source.add_frame(*newest, replace(needs, live=live), self._pass_on)
                if live:
                    rest = _rest(elapsed := monotonic() - began, thread_time() - used)
                    if self._has_refreshed:
                        self._pace += PACE_GAIN * (elapsed + rest - self._pace)
                    self._stopped.wait(rest)
        self._source.finish()

    def _pass_on(self, made: LocalPicture) -> None:
        # A key frame takes several times as long as the refreshes that follow it.
        self._has_refreshed |= isinstance(made, LocalRefresh) and not made.refresh.is_key
        self._emit(made)


def _rest(elapsed: float, computed: float) -> float:
    """As long as the work took, and far longer if it had to wait for a busy processor.

    So tracking, drawing and voice keep their time, and a slow machine makes fewer refreshes.
    """
    # Windows counts a thread's time in ticks of 16 ms.
    contention = max(elapsed / max(computed, 0.016), 1.0)
    return min(elapsed * contention**2, LONGEST_REST_SECONDS)
