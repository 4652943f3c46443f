"""Our own avatar as the other side would see it, with no call and no network."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from threading import Event

from facewire.calling.company.person import PLAY_OUT_SECONDS
from facewire.calling.options import CallOptions
from facewire.calling.outlets import Outlets
from facewire.calling.plan import Plan, make_plan
from facewire.calling.sending.capture import Capture
from facewire.calling.sending.dressing import Dressing
from facewire.calling.sending.inputs import feed_for
from facewire.calling.sending.speaking import from_microphone, in_step
from facewire.calling.stage import PORTRAIT_SECONDS
from facewire.calling.ticks import ticks
from facewire.feeds.feed import Feed, Moment
from facewire.files.avatars import Shelf
from facewire.files.outputs import writing
from facewire.stats import Stats
from facewire.studio import Studio
from facewire.wearing import ME, Wearer
from facewire.worker import Worker
from protocol.voice.frames import Kind, Mode
from receiver.face_view import FaceView
from receiver.outputs.live.output import Instant
from sender.sound.microphone import Microphone
from sender.sound.voicing import Voicer
from shared.clock import monotonic
from shared.errors import FacewireError
from shared.face import FaceState
from shared.sound.devices import NoDeviceError
from shared.sound.samples import Sound

log = logging.getLogger("facewire")

DEFAULTS = CallOptions()
CLEAR_VOICE = Mode(Kind.OPUS_20, 120)


def mirror(options: CallOptions = DEFAULTS) -> Stats:
    """Show your own avatar until the source ends. The options of the network are not used."""
    plan = make_plan(None, replace(options, invite_file=None), sends=True, receives=True)
    if plan.take_file:
        raise FacewireError("a mirror receives no bytes to keep; make a take with 'facewire track'")
    stats = None
    try:
        with ExitStack() as cleanup:
            shown = _Mirror(plan, cleanup)
            with suppress(KeyboardInterrupt):
                shown.run()
            stats = shown.stats()
    finally:  # closing raises if the recording stopped early
        if plan.stats_file and stats:
            with writing(plan.stats_file):
                plan.stats_file.write_text(stats.to_json(), encoding="ascii")
    return stats


class _Mirror:
    def __init__(self, plan: Plan, cleanup: ExitStack) -> None:
        self._options = options = plan.options
        self._view, self._paused, self._pictures = FaceView(), False, 0
        self._began: float | None = None
        self._ended: float | None = None
        feed = feed_for(options)
        with ExitStack() as until_captured:
            until_captured.callback(feed.close)
            self._wearer = Wearer(
                plan.avatar, feed, options.models, keep_room=plan.keep_room, shelf=Shelf.own()
            )
            self._dressing = cleanup.enter_context(closing(Dressing(self._wearer, lambda _: None)))
            self._outlets = Outlets(plan, cleanup)
            studio = Studio(
                ME,
                options.renderer,
                options.size,
                options.transparent,
                options.models,
                options.deform,
                lean=self._wearer.avatar is not None,
            )
            self._figure = cleanup.enter_context(closing(studio)).figure()
            capture = Capture(feed, options.fps, self._tracked, self._poster)
            self._capture = cleanup.enter_context(closing(capture))
            until_captured.pop_all()
        self._enrols, self._workers = feed.has_mesh, [self._dressing.worker]
        # Sound delays the picture, so a camera's is taken only for a recording.
        if not options.mute and (plan.video_file or not feed.live):
            self._listen(feed, cleanup)
        if feed.live and not (self._outlets.window or self._outlets.has_outputs):
            log.warning("Nothing shows the mirror; add --record, --mjpeg or --virtual-camera.")

    def run(self) -> None:
        patient_until = monotonic() + PORTRAIT_SECONDS
        for now in ticks(self._outlets.canvas.fps, self._is_over):
            worn = self._wearer.avatar
            # A recording should open on the person, and not on an empty room.
            is_dressed = worn is None or worn.best is not None or now > patient_until
            if is_dressed or not self._enrols:
                self._began = self._began or monotonic()
                self._capture.start_playing()
            face, picture = self._view.at(now), None
            if face is not None and (is_dressed or self._view.has_spoken):
                picture = self._figure(self._wearer.worn, face, now, self._options.size)
                self._pictures += 1
            self._outlets.show(Instant(now, picture, face, self._view.sound))
            if window := self._outlets.window:
                seen = "Mirror: there is no call" if self._view.face_in_view else "no face here"
                keys = "FACE PAUSED (P)" if self._paused else "P: pause face"
                window.show(picture, None, [seen, keys])

    def stats(self) -> Stats:
        return Stats(
            seconds=monotonic() - self._began if self._began else 0.0,
            frames_dropped=self._capture.skipped,
            frames_rendered=self._pictures,
        )

    def _poster(self, moment: Moment) -> None:
        self._dressing.put(moment, moment.face(), 0)

    def _tracked(self, moment: Moment, state: FaceState) -> None:
        if self._paused:
            state = FaceState(state.time, picture=state.picture)
        else:
            self._dressing.put(moment, replace(state, time=moment.time), 0)
        self._view.put(state, monotonic())

    def _listen(self, feed: Feed, cleanup: ExitStack) -> None:
        """The voice goes the way of a call's, which keeps it in step and moves unseen lips."""
        stopped = Event()

        def sounds() -> Iterator[Sound]:
            if feed.is_camera:
                with closing(Microphone(self._options.microphone)) as microphone:
                    yield from from_microphone(microphone, None)
            elif track := feed.sounds():
                yield from in_step(track, self._capture)

        def speak() -> None:
            voicer = Voicer()
            try:
                for sound in sounds():
                    if stopped.is_set():
                        return
                    if frame := voicer.hear(sound, CLEAR_VOICE):
                        self._view.put(frame, monotonic())
            except NoDeviceError as error:
                log.warning("The recording will be silent: %s.", error)

        self._workers.append(worker := Worker("speaking", speak))
        cleanup.callback(worker.wait, 1.0)
        cleanup.callback(stopped.set)

    def _is_over(self) -> bool:
        options, window, now = self._options, self._outlets.window, monotonic()
        commands = window.commands() if window else []
        self._paused ^= bool(commands.count("pause") % 2)
        for worker in self._workers:
            worker.finished()  # raises what went wrong there
        if "quit" in commands or (options.stop and options.stop.is_set()):
            return True
        if options.seconds and self._began and now - self._began >= options.seconds:
            return True
        if self._ended is None:
            self._ended = now if self._capture.worker.finished() else None
            return False
        return self._view.caught_up or now > self._ended + PLAY_OUT_SECONDS
