"""A running call or mirror. Its parts get a thread each, and the caller's thread draws."""

import logging
from contextlib import ExitStack, closing
from dataclasses import replace
from typing import TYPE_CHECKING

from facewire.calling.controls import Controls
from facewire.calling.desktop.panel import ControlPanel
from facewire.calling.display import Display
from facewire.calling.frontend import Frontend
from facewire.calling.network.hello import session_config
from facewire.calling.network.loopback import Loopback
from facewire.calling.network.storage import CallStorage
from facewire.calling.overuse import OveruseDetector
from facewire.calling.plan import Plan
from facewire.calling.receiving.participants import Participants
from facewire.calling.receiving.speaker_thread import SpeakerThread
from facewire.calling.sending.inputs import open_inputs
from facewire.calling.sending.pipeline import SendPipeline
from facewire.calling.snapshots import Snapshots
from facewire.calling.texts import Texts, sender_label
from facewire.calling.ticks import ticks
from facewire.files.avatars import AvatarCache
from facewire.stats import Stats
from protocol.session.inputs import HangUp
from protocol.session.outputs import SessionOutput
from receiver.outputs.overlay import NO_OVERLAY
from receiver.outputs.speaker import Speaker
from shared.audio.devices import NoDeviceError
from shared.clock import monotonic

if TYPE_CHECKING:
    from facewire.calling.network.thread import NetworkThread
    from sender.audio.echo import EchoCanceller

log = logging.getLogger("facewire")

STATUS_SECONDS = 0.5


class CallRuntime:
    def __init__(self, plan: Plan, frontend: Frontend | None = None) -> None:
        self._plan, self._frontend = plan, frontend
        self._texts, self.controls = Texts(plan.options), Controls()
        self.participants = Participants(self._texts.receive)
        self.snapshots = Snapshots(plan, self.participants, self.controls)
        self._sending: SendPipeline | None = None
        self._speaker: SpeakerThread | None = None
        self._panel: ControlPanel | None = None
        self._no_speaker: NoDeviceError | None = None
        self._status_due, self._source_ended = 0.0, False

    def set_up(self, cleanup: ExitStack) -> None:
        """Whatever may fail comes before the other side can see us."""
        plan, frontend = self._plan, self._frontend
        if plan.sends:
            inputs = frontend.inputs if frontend else open_inputs(plan, cleanup)
            self._sending = SendPipeline(plan, inputs, self.controls, cleanup)
        sending, viewer = self._sending, frontend.viewer if frontend else None
        # An end that sends its own face has least memory to spare, and most likely gets one.
        lean = bool(sending and sending.avatar_source.avatar)
        self._display = Display(
            plan, self.participants, self.controls, cleanup, lean=lean, viewer=viewer
        )
        self._overuse = OveruseDetector(self._display.fps)
        if plan.is_mirror and sending and sending.inputs.feed.live and not self._display.is_watched:
            log.warning("Nothing shows the mirror; add --record, --mjpeg or --virtual-camera.")
        if self._display.window:
            self._panel = self._new_panel()
        echo = self._open_speaker(cleanup)
        # Once the network has closed, so that a last text is not missed.
        cleanup.callback(lambda: self._texts.finish(monotonic()))
        cleanup.callback(self.snapshots.close)
        self._network = cleanup.enter_context(closing(self._new_network(cleanup)))
        self.snapshots.start(self._network.submit)
        self._network.start()
        if sending:
            sending.start(self._network.submit, echo, self._display.self_view, self._overuse)

    def run(self) -> None:
        window, overuse = self._display.window, self._overuse
        for now in ticks(lambda: overuse.fps, self._is_over):
            self._report()
            self._texts.show_received(now)
            if self.participants.has_listener and not self._source_ended:
                self._texts.send_next(self._network.submit, now)
            for snapshot in self.snapshots.poll(has_window=window is not None):
                if window:
                    label = sender_label(snapshot.number, snapshot.name)
                    window.add_snapshot(label, snapshot.picture)
            if self._sending:
                self._sending.hold_self_view(now)
            overlay = self._panel.overlay(now) if self._panel else NO_OVERLAY
            self._display.refresh(now, self._texts.captions, overlay, overuse.size_share)
            overuse.report("drawing", now, monotonic())
            self.participants.remove_gone(now)

    def stats(self) -> Stats:
        return self.participants.stats(self._sending.frames_skipped if self._sending else 0)

    def _new_panel(self) -> ControlPanel:
        plan, sending, camera = self._plan, self._sending, None
        if sending and sending.inputs.feed.has_pictures and not plan.is_mirror:
            camera = sending.newest_picture
        return ControlPanel(
            self.participants,
            self.controls,
            self.snapshots,
            camera,
            sends=plan.sends,
            is_mirror=plan.is_mirror,
        )

    def _new_network(self, cleanup: ExitStack) -> "NetworkThread | Loopback":
        plan, sending = self._plan, self._sending
        appearance = sending.avatar_source.appearance if sending else None
        live = bool(sending and sending.avatar_source.can_be_live)
        if plan.is_mirror:
            return Loopback(appearance, self._deliver, live=live, rate=plan.mirror_rate)
        from facewire.calling.network.thread import NetworkThread

        config = session_config(
            plan, appearance, speaks=bool(sending and sending.speaks), live=live
        )
        cache = None if plan.via_gateway else AvatarCache.peers()
        storage = cleanup.enter_context(closing(CallStorage(plan, cache)))
        if self._panel and plan.shows_invitation:
            plan = replace(plan, options=self._panel.listening(plan.options))
        return NetworkThread(plan, config, storage, self._deliver)

    def _deliver(self, output: SessionOutput) -> None:
        self.participants.handle(output)
        self.snapshots.handle(output)
        if self._sending:
            self._sending.handle(output)

    def _open_speaker(self, cleanup: ExitStack) -> "EchoCanceller | None":
        plan, options, echo = self._plan, self._plan.options, None
        if plan.is_mirror or not plan.receives or (options.headless and options.record is not None):
            return None
        try:
            speaker = (
                self._frontend.speaker
                if self._frontend
                else cleanup.enter_context(closing(Speaker(options.speaker)))
            )
        except NoDeviceError as error:
            self._no_speaker = error
            return None
        if self._sending and self._sending.inputs.microphone and not self._frontend:
            from sender.audio.echo import EchoCanceller

            echo = EchoCanceller()
        thread = SpeakerThread(speaker, self.participants, echo)
        self._speaker = cleanup.enter_context(closing(thread))
        return echo

    def _report(self) -> None:
        participants, tell = self.participants, self._plan.options.on_status
        if self._no_speaker and any(each.playout.has_spoken for each in participants.present):
            log.warning("You cannot hear the other side: %s.", self._no_speaker)
            self._no_speaker = None
        if tell and participants.started_at and monotonic() >= self._status_due:
            self._status_due = monotonic() + STATUS_SECONDS
            if line := ", ".join(participants.status()):
                tell(line)

    def _is_over(self) -> bool:
        options, started_at, now = self._plan.options, self.participants.started_at, monotonic()
        commands = self._display.window.commands() if self._display.window else []
        if self._panel:
            self._panel.handle(commands, now)
        if "quit" in commands or (options.stop and options.stop.is_set()):
            return True
        if options.seconds and started_at and now - started_at >= options.seconds:
            return True
        if self._speaker:
            self._speaker.worker.finished()  # raises what went wrong there
        if self._sending and self._sending.has_ended and not self._source_ended:
            self._source_ended = True
            self._network.submit(HangUp())
        has_emptied = all(each.has_gone(now) for each in self.participants.present)
        return has_emptied and (self._source_ended or self._network.has_ended)
