"""Drawing the call, to a window, the live outputs, both or neither."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing

from facewire.calling.controls import Controls
from facewire.calling.frontend import Viewer
from facewire.calling.outlets import Outlets
from facewire.calling.plan import Plan
from facewire.calling.receiving.compositor import Compositor
from facewire.calling.receiving.participants import Participants
from facewire.wearing import ME
from receiver.animation.parameters import AnimationParameters
from receiver.outputs.captions import Caption
from receiver.outputs.live.output import Instant
from receiver.outputs.overlay import NO_OVERLAY, Overlay
from receiver.playout.buffer import PlayoutBuffer
from shared.arrays import Picture
from shared.clock import monotonic

SELF_VIEW_SIZE = (128, 128)
SELF_VIEW_INTERVAL = 1 / 16
"""Seconds."""


class Display:
    """Everything here happens on the thread that made it."""

    def __init__(
        self,
        plan: Plan,
        participants: Participants,
        controls: Controls,
        cleanup: ExitStack,
        *,
        lean: bool,
        viewer: Viewer | None = None,
        clock: Callable[[], float] = monotonic,
    ) -> None:
        """`clock` says when a picture is done."""
        options, self._outlets = plan.options, Outlets(plan, cleanup)
        self.fps, self.window = self._outlets.canvas.fps, self._outlets.window
        self._participants, self._controls, self._clock = participants, controls, clock
        self._size, self._is_mirror, self._viewer = options.size, plan.is_mirror, viewer
        # An end that only sends has nobody else to give its outputs, so they get its own avatar.
        self._outputs_ours = self._outlets.has_outputs and not plan.receives
        has_screen = self.window or viewer
        shows_ours = plan.sends and not plan.is_mirror and (has_screen or self._outputs_ours)
        self.self_view = PlayoutBuffer() if shows_ours else None
        self._compositor: Compositor | None = None
        if self.self_view or plan.receives:
            from facewire.avatar_renderer import AvatarRenderer

            # An end that sends wears its --avatar; one that only receives puts it on the other.
            renderer = AvatarRenderer(
                ME if plan.sends else plan.avatar,
                options.renderer,
                options.size,
                options.transparent,
                options.models,
                options.deform,
                lean=lean,
            )
            cleanup.enter_context(closing(renderer))
            self._compositor = Compositor(renderer, options.size, self.fps)
            self._our_figure = renderer.new_drawer()
        self._corner: Picture | None = None
        self._corner_due = 0.0

    @property
    def is_watched(self) -> bool:
        return bool(self.window or self._viewer) or self._outlets.has_outputs

    def refresh(
        self,
        now: float,
        captions: Sequence[Caption] = (),
        overlay: Overlay = NO_OVERLAY,
        size_share: float = 1.0,
    ) -> None:
        """The others are drawn at `size_share` of their size, and then enlarged."""
        if (compositor := self._compositor) is None:
            return
        picture = theirs = compositor.draw(self._participants.present, now, size_share)
        ours = self.self_view.at(now) if self.self_view else None
        # With nobody else to look at, the self-view fills the window.
        drawn = None
        if ours is not None and theirs is None:
            picture = drawn = self._draw_ours(ours, now, self._size)
        elif ours is not None and now >= self._corner_due:
            self._corner_due = now + SELF_VIEW_INTERVAL
            self._corner = drawn = self._draw_ours(ours, now, SELF_VIEW_SIZE)
        if self._viewer:
            self._viewer(theirs, drawn)
        if self.window:
            corner = None if theirs is None else self._corner
            texts = [(each, opacity) for each in captions if (opacity := each.opacity(now))]
            self.window.show(picture, corner, self._status(theirs is not None), texts, overlay)
        if theirs is not None:
            for each in compositor.drawn:
                each.meter.picture_done(self._clock(), each.playout.instant)
            self._outlets.show(Instant(now, theirs, compositor.first_face, compositor.sound()))
        else:
            self._outlets.show(Instant(now, picture, ours) if self._outputs_ours else Instant(now))

    def _draw_ours(self, face: AnimationParameters, now: float, size: tuple[int, int]) -> Picture:
        assert self.self_view
        return self._our_figure(self.self_view.appearance, face, now, size)

    def _status(self, sees_them: bool) -> list[str]:
        controls, present = self._controls, self._participants.present
        has_face = any(each.playout.face_in_view for each in present)
        switches = ["you are muted"] * bool(controls.muted) + [
            "your face is paused"
        ] * controls.paused
        if self._is_mirror:
            return [
                "Mirror: there is no call" if has_face else "no face here",
                "    ".join(switches),
            ]
        # The notes come first, since a narrow window cuts the line's end.
        (rates, *figures), notes = self._participants.status() or [""], []
        if sees_them and not has_face:
            notes.append("no face there")
        if self.self_view:
            if not self.self_view.face_in_view and not controls.paused:
                notes.append("no face here")
            notes += switches
        if not any(each.has_joined for each in present):
            rates = "Waiting for the other side"
        return [rates, "    ".join([*notes, *figures])]
