"""A guest's call or preview: the same runtime as any call's, with the browser for its devices."""

import asyncio
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace
from threading import Event

from facewire.calling.frontend import Frontend
from facewire.calling.plan import Plan
from facewire.calling.runtime import CallRuntime
from facewire.calling.sending.inputs import Inputs
from facewire.web.guest.browser_peer import BrowserDevices
from facewire.web.guest.camera import BrowserFeed
from facewire.web.guest.microphone import BrowserMicrophone
from facewire.worker import Worker
from sender.sources.frame import Frame
from sender.trackers import Tracker
from shared.arrays import Picture
from shared.audio.samples import AudioBlock
from shared.face import FaceState

REPORT_SECONDS = 0.5


@dataclass(frozen=True)
class _MicrophoneUntilStopped:
    microphone: BrowserMicrophone
    stop: Event

    def sounds(self) -> Iterator[AudioBlock]:
        return self.microphone.sounds(self.stop)


class RunningCall:
    def __init__(self, plan: Plan, devices: BrowserDevices, tracker: Tracker) -> None:
        self._stop, self._devices, self._tracker = Event(), devices, tracker
        self.plan = plan = replace(plan, options=replace(plan.options, stop=self._stop))
        self.has_picture = self.sees_face = False
        self._on_change: Callable[[], object] = lambda: None
        sound = None if plan.is_mirror else _MicrophoneUntilStopped(devices.microphone, self._stop)
        inputs = Inputs(BrowserFeed(devices.camera, self._track, self._may_track), sound)
        self.runtime = CallRuntime(plan, Frontend(inputs, devices.playback, self._show))

    async def run(self, report: Callable[[], None]) -> None:
        """Until the call ends; cancelling hangs up."""
        loop, changed, ended = asyncio.get_running_loop(), asyncio.Event(), asyncio.Event()
        self._on_change = lambda: loop.call_soon_threadsafe(changed.set)

        def on_done() -> None:
            loop.call_soon_threadsafe(ended.set)
            self._on_change()

        worker = Worker("call", self._hold, on_done)
        try:
            while not worker.finished():
                report()
                with suppress(TimeoutError):
                    await asyncio.wait_for(changed.wait(), REPORT_SECONDS)
                changed.clear()
        finally:
            self._stop.set()
            await ended.wait()

    def _track(self, frame: Frame) -> FaceState:
        face = self._tracker.track(frame)
        self.sees_face = face.found
        return face

    def _hold(self) -> None:
        with ExitStack() as cleanup:
            try:
                self.runtime.set_up(cleanup)
                self.runtime.run()
            finally:
                self._stop.set()

    def _may_track(self) -> bool:
        """On a public gateway, only once the secret is proved. Nobody is present before that."""
        is_open = self.plan.is_mirror or not self.plan.via_gateway
        allowed = (
            is_open or bool(self.runtime.participants.present)
        ) and not self.runtime.controls.paused
        self.sees_face &= allowed
        return allowed

    def _show(self, theirs: Picture | None, ours: Picture | None) -> None:
        if self.plan.is_mirror:  # a mirror draws us in the others' place
            theirs, ours = None, theirs
        elif not (self.runtime.participants.present or self._may_track()):
            ours = None
        if theirs is not None and not self.has_picture:
            self.has_picture = True
            self._on_change()
        self._devices.playback.show(theirs, ours)
