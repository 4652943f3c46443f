"""Drawing the call, to a window, a recording, both or neither."""

import logging
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from facewire.calling.company.company import Company
from facewire.calling.plan import Plan
from facewire.calling.stage import Stage
from facewire.wearing import ME
from protocol.avatar.views import Avatar
from receiver.animation.parameters import AnimationParameters
from receiver.face_view import FaceView
from receiver.outputs.recording import Recording
from shared.arrays import Picture

if TYPE_CHECKING:
    from receiver.outputs.window import Window

log = logging.getLogger("facewire")

DEFAULT_FPS = 30.0
SELF_VIEW_SIZE = (128, 128)
SELF_VIEW_INTERVAL = 1 / 16


@dataclass
class Switches:
    """What the window's keys turn."""

    muted: bool | None = False
    """None if there is no sound to send."""
    paused: bool = False


class Display:
    """Everything here happens on the thread that made it."""

    def __init__(
        self, plan: Plan, company: Company, switches: Switches, cleanup: ExitStack
    ) -> None:
        options = plan.options
        self.fps = options.fps or DEFAULT_FPS
        self._company, self._switches = company, switches
        self._window = None if options.headless else _open_window(options.size, cleanup)
        self.ours = FaceView() if self._window and plan.sends else None
        self._size = options.size
        self._stage: Stage | None = None
        if self._window or plan.receives:
            from facewire.studio import Studio

            # An end that sends wears its --avatar; one that only receives puts it on the other.
            shown = ME if plan.sends else plan.avatar
            studio = cleanup.enter_context(closing(Studio(shown, options.renderer, options.size)))
            self._stage, self._our_figure = Stage(studio, options.size, self.fps), studio.figure()
        self._recording = None
        if plan.video_file:
            self._recording = cleanup.enter_context(closing(Recording(plan.video_file, self.fps)))
            # A file cannot gain a sound track later, when someone who speaks has joined.
            self._recording.has_sound = True
        self._first_picture: float | None = None
        self._self_view: Picture | None = None
        self._self_view_due = 0.0

    def closed_by_user(self) -> bool:
        commands = self._window.commands() if self._window else []
        switches = self._switches
        if commands.count("mute") % 2 and switches.muted is not None:
            switches.muted = not switches.muted
        if commands.count("pause") % 2:
            switches.paused = not switches.paused
        return "quit" in commands

    def refresh(self, now: float, worn: Avatar | None) -> None:
        """`worn` is our own avatar as it stands. None is the built-in head."""
        if self._stage is None:
            return
        picture = self._stage.draw(self._company.people, now)
        if self._window:
            self._show(self._window, partial(self._our_figure, worn), picture, now)
        if picture is not None:
            for person in self._stage.drawn:
                person.meter.picture_done(person.view.instant)
            if self._recording:
                self._first_picture = self._first_picture or now
                self._recording.write_sound(self._stage.sound())
                self._recording.write(picture, now - self._first_picture)
        elif self._recording and self._first_picture:
            # The stage is empty until someone else comes, whose voice must not start early.
            self._recording.stay_silent(now - self._first_picture)

    def _show(
        self,
        window: "Window",
        draw_ours: Callable[[AnimationParameters, float, tuple[int, int]], Picture],
        picture: Picture | None,
        now: float,
    ) -> None:
        ours = self.ours.at(now) if self.ours else None
        status = self._status(picture is not None)
        if ours is not None:
            if picture is None:  # with nobody else to look at, the self-view has the stage
                window.show(draw_ours(ours, now, self._size), None, status)
                return
            if now >= self._self_view_due:
                self._self_view_due = now + SELF_VIEW_INTERVAL
                self._self_view = draw_ours(ours, now, SELF_VIEW_SIZE)
        window.show(picture, self._self_view, status)

    def _status(self, sees_them: bool) -> list[str]:
        rates, *notes = self._company.status() or [""]
        switches, people = self._switches, self._company.people
        if sees_them and not any(each.view.face_in_view for each in people):
            notes.append("no face there")
        if self.ours:
            if not self.ours.face_in_view and not switches.paused:
                notes.append("no face here")
            notes.append({None: "no sound", True: "MUTED (M)", False: "M: mute"}[switches.muted])
            notes.append("FACE PAUSED (P)" if switches.paused else "P: pause face")
        if not any(each.talk.theirs for each in people):
            rates = "Waiting for the other side; the invitation is in the terminal"
        return [rates, "    ".join(notes)]


def _open_window(size: tuple[int, int], cleanup: ExitStack) -> "Window | None":
    from receiver.outputs import window

    if not window.display_available():
        log.warning("There is no display, so the call runs as with --headless.")
        return None
    return cleanup.enter_context(closing(window.Window(size)))
