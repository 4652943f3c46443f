"""A whole call. Its parts get a thread each; the caller's thread draws."""

import logging
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from facewire.calling.company.company import Company
from facewire.calling.company.network import Network
from facewire.calling.display import Display, Switches
from facewire.calling.listening import Listening
from facewire.calling.options import CallOptions
from facewire.calling.plan import Plan, make_plan
from facewire.calling.sending.capture import Capture
from facewire.calling.sending.dressing import Dressing
from facewire.calling.sending.inputs import Inputs, open_inputs
from facewire.calling.sending.speaking import Speaking, from_microphone, in_step
from facewire.calling.talk.conversation import Conversation
from facewire.calling.ticks import ticks
from facewire.feeds.feed import Feed, Moment
from facewire.files.avatars import Shelf
from facewire.files.outputs import writing
from facewire.stats import Stats
from facewire.wearing import Wearer
from protocol.voice.frames import Mode, VoiceFrame
from receiver.outputs.speaker import Speaker
from shared.clock import monotonic
from shared.face import FaceState
from shared.sound.devices import NoDeviceError

if TYPE_CHECKING:
    from sender.sound.echo import EchoCanceller

log = logging.getLogger("facewire")

DEFAULTS = CallOptions()
STATUS_SECONDS = 0.5


def call(invite: str | None = None, options: CallOptions = DEFAULTS) -> Stats:
    """Send and receive until we or all the others hang up. With no `invite`, open a room."""
    return hold_call(make_plan(invite, options, sends=True, receives=True))


def send(invite: str | None = None, options: CallOptions = DEFAULTS) -> Stats:
    """Like `call`, but only send."""
    return hold_call(make_plan(invite, options, sends=True, receives=False))


def receive(invite: str | None = None, options: CallOptions = DEFAULTS) -> Stats:
    """Like `call`, but only receive."""
    return hold_call(make_plan(invite, options, sends=False, receives=True))


def hold_call(plan: Plan) -> Stats:
    live, ended_well = _LiveCall(plan), False
    try:
        with ExitStack() as cleanup:
            live.set_up(cleanup)
            with suppress(KeyboardInterrupt):  # once the call is up, Ctrl-C is hanging up
                live.run()
        ended_well = True
    finally:
        stats = live.stats()
        # A call that never began leaves no file to be in the way of the next try.
        if plan.stats_file and (ended_well or stats.seconds):
            with writing(plan.stats_file):
                plan.stats_file.write_text(stats.to_json(), encoding="ascii")
    return stats


class _LiveCall:
    def __init__(self, plan: Plan) -> None:
        self._plan, self._company, self._switches = plan, Company(plan), Switches()
        self._capture: Capture | None = None
        self._dressing: Dressing | None = None
        self._wearer: Wearer | None = None
        self._speaking: Speaking | None = None
        self._listening: Listening | None = None
        self._deafness: NoDeviceError | None = None
        self._status_due = 0.0

    def set_up(self, cleanup: ExitStack) -> None:
        """Whatever is slow or may fail comes before the other side can see us."""
        plan, company = self._plan, self._company
        cleanup.callback(company.takes.close)
        with ExitStack() as until_captured:
            inputs = open_inputs(plan.options, cleanup) if plan.sends else None
            if inputs:
                until_captured.callback(inputs.feed.close)
                self._dress(inputs.feed, cleanup)
            if inputs and (inputs.microphone or inputs.track):
                company.promise_voice()
            else:
                self._switches.muted = None
            # An end that sends its own face has least memory to spare, and most likely gets one.
            self._display = Display(
                plan, company, self._switches, cleanup, lean=bool(self._dressing)
            )
            echo = self._listen(inputs, cleanup)
            self._network = cleanup.enter_context(closing(Network(plan, company)))
            if inputs:
                self._start_sending(inputs, echo, cleanup)
            until_captured.pop_all()

    def run(self) -> None:
        for now in ticks(self._display.fps, self._is_over):
            if self._company.live_since:
                self._while_live()
            worn = self._wearer.worn if self._wearer else None
            self._display.refresh(now, worn)
            self._company.see_off()

    def stats(self) -> Stats:
        return self._company.stats(self._capture.skipped if self._capture else 0)

    def _dress(self, feed: Feed, cleanup: ExitStack) -> None:
        plan, company = self._plan, self._company
        self._wearer = wearer = Wearer(
            plan.avatar, feed, plan.options.models, keep_room=plan.keep_room, shelf=Shelf.own()
        )
        company.wear(wearer.worn)
        if wearer.avatar:
            self._dressing = cleanup.enter_context(closing(Dressing(wearer, company.wear)))

    def _listen(self, inputs: Inputs | None, cleanup: ExitStack) -> "EchoCanceller | None":
        options, echo = self._plan.options, None
        if not self._plan.receives or (options.headless and options.record is not None):
            return None
        try:
            speaker = cleanup.enter_context(closing(Speaker(options.speaker)))
        except NoDeviceError as error:
            self._deafness = error
            return None
        if inputs and inputs.microphone:
            from sender.sound.echo import EchoCanceller

            echo = EchoCanceller()
        self._listening = cleanup.enter_context(closing(Listening(speaker, self._company, echo)))
        return echo

    def _start_sending(
        self, inputs: Inputs, echo: "EchoCanceller | None", cleanup: ExitStack
    ) -> None:
        capture = Capture(
            inputs.feed,
            self._plan.options.fps,
            self._tracked,
            lambda first: self._dress_in(first, first.face()),
        )
        if inputs.microphone:
            sounds = from_microphone(inputs.microphone, echo)
        else:
            sounds = in_step(inputs.track or iter(()), capture)
        self._speaking = Speaking(sounds, self._listeners, self._spoken)
        cleanup.callback(self._speaking.close)
        self._capture = cleanup.enter_context(closing(capture))

    def _tracked(self, moment: Moment, state: FaceState) -> None:
        if paused := self._switches.paused:
            state = FaceState(state.time, picture=state.picture)
        self._network.send(state)
        if not paused:
            self._dress_in(moment, state)
        if self._display.ours:
            self._display.ours.put(state, monotonic())

    def _dress_in(self, moment: Moment, state: FaceState) -> None:
        """On the source's own clock, which stands still while a file waits for the call."""
        if self._dressing:
            tallies = (each.talk.encoder.tally for each in self._company.people)
            spent = max((tally.payload_bytes for tally in tallies), default=0)
            self._dressing.put(moment, replace(state, time=moment.time), spent)

    def _listeners(self) -> dict[Conversation, Mode | None]:
        talks = [each.talk for each in self._company.people]
        return {talk: None if self._switches.muted else talk.voice_mode for talk in talks}

    def _spoken(self, frame: VoiceFrame, to: Conversation) -> None:
        if not self._switches.muted:
            self._network.send(frame, to)

    def _while_live(self) -> None:
        if self._capture:
            self._capture.start_playing()
        if self._deafness and any(each.view.has_spoken for each in self._company.people):
            log.warning("You cannot hear the other side: %s.", self._deafness)
            self._deafness = None
        if (tell := self._plan.options.on_status) and monotonic() >= self._status_due:
            self._status_due = monotonic() + STATUS_SECONDS
            if line := ", ".join(self._company.status()):
                tell(line)

    def _is_over(self) -> bool:
        options, live_since = self._plan.options, self._company.live_since
        if self._display.closed_by_user() or (options.stop and options.stop.is_set()):
            return True
        if options.seconds and live_since and monotonic() - live_since >= options.seconds:
            return True
        for sound in (self._speaking, self._listening):
            if sound:
                sound.worker.finished()  # the call outlasts its sound, but not a fault in it
        if any(each and each.worker.finished() for each in (self._capture, self._dressing)):
            return True
        has_emptied = all(each.has_gone for each in self._company.people)
        return has_emptied and self._network.worker.finished()
