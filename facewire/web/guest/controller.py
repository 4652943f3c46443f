"""Obeys one guest's page. At most one preview or call runs at a time, and outlasts the page."""

import asyncio
import logging
from collections.abc import Callable, Coroutine
from dataclasses import replace
from queue import Queue

from facewire.calling.plan import Plan
from facewire.calling.texts import checked_text
from facewire.server.limits import TokenBucket
from facewire.transport.rooms.check import check_secret
from facewire.transport.rooms.failures import failure_kind
from facewire.web import limits
from facewire.web.config import GatewayConfig
from facewire.web.guest.browser_peer import BrowserDevices, BrowserPeer
from facewire.web.guest.call_state import StateReporter
from facewire.web.guest.camera import BrowserCamera
from facewire.web.guest.microphone import BrowserMicrophone
from facewire.web.guest.plans import allowed_invitation, call_plan, preview_plan
from facewire.web.guest.playback import Playback
from facewire.web.guest.running_call import RunningCall
from facewire.web.guest.snapshot_jpegs import picture_from_page
from facewire.web.guest.transcript import Transcript
from facewire.web.messages import GuestError, Json
from protocol.signalling.invitation import InvitationCode
from protocol.signalling.links import browser_link
from sender.trackers import Tracker
from shared.errors import FacewireError

log = logging.getLogger("facewire")

MOST_WAITING_TEXTS = 20
CALL_PHASES = "joining", "waiting", "call"


class GuestController:
    def __init__(
        self,
        config: GatewayConfig,
        tracker: Tracker,
        tell: Callable[[Json], None],
        leave: Callable[[], None],
    ) -> None:
        """`tell` sends to the page, from any thread. `leave` gives up the guest's place."""
        self._config, self._tracker, self._tell, self._leave = config, tracker, tell, leave
        self._devices = BrowserDevices(BrowserCamera(), BrowserMicrophone(), Playback())
        self._attachment: Json = {}
        self._peer: BrowserPeer | None = None
        self._activity: asyncio.Task[None] | None = None
        self._call: RunningCall | None = None
        self._phase, self._muted, self._paused = "lobby", False, False
        self._transcript, self._texts = Transcript(tell), Queue[str]()
        self._accepted: InvitationCode | None = None
        self._entries = TokenBucket(limits.ROOM_ENTRY_BURST, limits.ROOM_ENTRIES_PER_SECOND)
        self._idle_timer: asyncio.TimerHandle | None = None

    async def handle(self, message: Json) -> None:
        try:
            await self._obey(message)
        except GuestError as error:
            self._dismiss(error)
        except FacewireError as error:
            log.warning("%s.", error)

    async def aclose(self) -> None:
        await self._switch(None)
        await self._disconnect()

    async def _obey(self, message: Json) -> None:
        is_calling = self._phase in CALL_PHASES
        match message:
            case {"type": "attach", "key": key}:
                self._attachment = message
                self._tell({"type": "attached", "key": key, "phase": self._phase})
                self._transcript.replay()
                self._watch_idleness()
            case {"type": "detach"} if not is_calling:
                await self._switch(None)
            case {"type": "offer", "sdp": sdp}:
                await self._disconnect()
                self._peer = BrowserPeer(
                    self._devices, self._attachment["iceServers"], self._dismiss
                )
                self._tell({"type": "answer", "sdp": await self._peer.answer(sdp)})
            case {"type": "candidate", "candidate": candidate} if self._peer:
                await self._peer.add_candidate(candidate)
            case {"type": "preview"} if not is_calling:
                await self._switch(lambda: self._preview(message["bitrate"], message["invitation"]))
            case {"type": "start" | "join"} if not is_calling:
                await self._switch(lambda: self._hold_call(message), "joining")
            case {"type": "hangUp"}:
                self._tell(GuestError("hung-up", "you hung up").message)
                await self._switch(None)
            case {"type": "controls", "muted": muted, "paused": paused}:
                self._muted, self._paused = muted, paused
                self._apply_controls()
            case {"type": "text", "text": text} if is_calling:
                self._send_text(text)
            case {"type": "show", "jpeg": jpeg} if is_calling and (call := self._call):
                if jpeg is None:
                    call.runtime.snapshots.cancel()
                else:
                    call.runtime.snapshots.send(await asyncio.to_thread(picture_from_page, jpeg))

    async def _switch(
        self, work: Callable[[], Coroutine[None, None, None]] | None, phase: str = "lobby"
    ) -> None:
        if self._activity:
            self._activity.cancel()
            await asyncio.wait([self._activity])
        self._call, self._transcript, self._texts = None, Transcript(self._tell), Queue()
        self._enter(phase)
        self._activity = asyncio.create_task(self._reporting_failure(work())) if work else None

    async def _reporting_failure(self, work: Coroutine[None, None, None]) -> None:
        try:
            await work
        except GuestError as error:
            self._tell(error.message)
        except FacewireError as error:
            usual = "lost" if self._phase == "call" else "failed"
            self._tell(GuestError(failure_kind(error) or usual, str(error)).message)
        except Exception as error:
            log.debug("A guest's call failed.", exc_info=True)
            self._dismiss(GuestError("failed", f"unexpected {type(error).__name__}; join again"))
        self._call, self._transcript = None, Transcript(self._tell)
        self._enter("lobby")

    async def _preview(self, bitrate: float | None, invitation: str | None) -> None:
        plan = preview_plan(self._config, bitrate)
        if self._config.is_public and not await self._is_accepted(invitation):
            log.warning("You will see how you look once the call has begun.")
            return
        await self._run(plan)

    async def _is_accepted(self, invitation: str | None) -> bool:
        code = allowed_invitation(self._config, invitation) if invitation else None
        if not isinstance(code, InvitationCode):
            return False
        if code != self._accepted:
            self._count_entry()
            self._enter("checking")
            self._accepted = code if await check_secret(code) else None
        return code == self._accepted

    async def _hold_call(self, message: Json) -> None:
        plan = call_plan(
            self._config, message.get("invitation"), message["name"], message["bitrate"]
        )
        self._count_entry()
        transcript, is_public, page = (
            self._transcript,
            self._config.is_public,
            self._attachment["page"],
        )

        def announce(invitation: str) -> None:
            transcript.invitation(invitation, browser_link(page, invitation) if is_public else None)

        if plan.invitation:
            announce(str(plan.invitation))
        options = replace(
            plan.options,
            on_invite=announce,
            on_link=None if is_public else transcript.link,
            on_text=transcript.text,
            on_snapshot=transcript.snapshot,
            texts=self._texts,
        )
        await self._run(replace(plan, options=options))
        raise GuestError("left", "the others have hung up")

    async def _run(self, plan: Plan) -> None:
        self._call = call = RunningCall(plan, self._devices, self._tracker)
        self._apply_controls()
        reporter = StateReporter(call)

        def report() -> None:
            if plan.is_mirror:
                self._enter("preview")
            elif call.runtime.participants.started_at is not None:
                self._enter("call")
            elif plan.invitation is None and self._transcript.has_invitation:
                self._enter("waiting")
            self._tell(reporter.state())

        await call.run(report)

    def _enter(self, phase: str) -> None:
        if phase != self._phase:
            self._phase = phase
            self._tell({"type": "phase", "phase": phase})
            self._watch_idleness()

    def _watch_idleness(self) -> None:
        """Only a call resets the timer, so that a place cannot be held by previews."""
        if self._phase == "call" and self._idle_timer:
            self._idle_timer.cancel()
            self._idle_timer = None
        elif self._phase != "call" and self._config.is_public and not self._idle_timer:
            minutes = limits.IDLE_SECONDS / 60
            why = GuestError("idle", f"no call began in {minutes:g} minutes; reload to try again")
            loop = asyncio.get_running_loop()
            self._idle_timer = loop.call_later(limits.IDLE_SECONDS, self._dismiss, why)

    def _count_entry(self) -> None:
        if self._config.is_public and not self._entries.take():
            raise GuestError("failed", "that was too many tries; wait a minute")

    def _apply_controls(self) -> None:
        if self._call:
            controls = self._call.runtime.controls
            controls.muted, controls.paused = self._muted, self._paused

    def _send_text(self, line: str) -> None:
        if self._texts.qsize() >= MOST_WAITING_TEXTS:
            log.warning("That message was not sent: too many are waiting. Try again shortly.")
        elif text := checked_text(line):
            self._texts.put(text)
            self._transcript.text(None, "", text)

    def _dismiss(self, why: GuestError) -> None:
        self._tell(why.message)
        self._leave()

    async def _disconnect(self) -> None:
        peer, self._peer = self._peer, None
        if peer:
            await peer.aclose()
