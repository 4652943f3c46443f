"""Drawing the call, to a window, the live outputs, both or neither."""

from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import partial

from facewire.calling.company.company import Company
from facewire.calling.outlets import Outlets
from facewire.calling.plan import Plan
from facewire.calling.stage import Stage
from facewire.wearing import ME
from protocol.avatar.worn import Worn
from receiver.face_view import FaceView
from receiver.outputs.live.output import Instant
from shared.arrays import Picture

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
        self, plan: Plan, company: Company, switches: Switches, cleanup: ExitStack, *, lean: bool
    ) -> None:
        options, self._outlets = plan.options, Outlets(plan, cleanup)
        self.fps, self._window = self._outlets.canvas.fps, self._outlets.window
        self._company, self._switches = company, switches
        # An end that only sends has nobody else to give its outputs, so they get its own avatar.
        self._outputs_ours = self._outlets.has_outputs and not plan.receives
        self.ours = FaceView() if plan.sends and (self._window or self._outputs_ours) else None
        self._size = options.size
        self._stage: Stage | None = None
        if self.ours or plan.receives:
            from facewire.studio import Studio

            # An end that sends wears its --avatar; one that only receives puts it on the other.
            shown = ME if plan.sends else plan.avatar
            studio = Studio(
                shown,
                options.renderer,
                options.size,
                options.transparent,
                options.models,
                options.deform,
                lean=lean,
            )
            cleanup.enter_context(closing(studio))
            self._stage, self._our_figure = Stage(studio, options.size, self.fps), studio.figure()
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

    def refresh(self, now: float, worn: Worn) -> None:
        """`worn` is our own avatar as it stands."""
        if self._stage is None:
            return
        stage, draw_ours = self._stage, partial(self._our_figure, worn)
        theirs = stage.draw(self._company.people, now)
        ours, picture = self.ours.at(now) if self.ours else None, theirs
        # With nobody else to look at, the self-view has the stage.
        if ours is not None and theirs is None:
            picture = draw_ours(ours, now, self._size)
        elif ours is not None and now >= self._self_view_due:
            self._self_view_due = now + SELF_VIEW_INTERVAL
            self._self_view = draw_ours(ours, now, SELF_VIEW_SIZE)
        if self._window:
            corner = None if theirs is None else self._self_view
            self._window.show(picture, corner, self._status(theirs is not None))
        if theirs is not None:
            for person in stage.drawn:
                person.meter.picture_done(person.view.instant)
            self._outlets.show(Instant(now, theirs, stage.first_comer, stage.sound()))
        else:
            self._outlets.show(Instant(now, picture, ours) if self._outputs_ours else Instant(now))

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
