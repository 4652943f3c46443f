"""The thread that finds the others and holds the conversations with them."""

import asyncio
from contextlib import suppress

from facewire.calling.company.company import Company
from facewire.calling.plan import Plan
from facewire.calling.talk.conversation import Conversation
from facewire.link import event_loop
from facewire.link.rooms import group, pair
from facewire.worker import Worker
from protocol.rooms.invitation import Code
from protocol.voice.frames import VoiceFrame
from shared.clock import monotonic
from shared.errors import FacewireError
from shared.face import FaceState

CLOSING_SECONDS = 12.0
POLL_SECONDS = 0.05


class Network:
    def __init__(self, plan: Plan, company: Company) -> None:
        self._plan, self._company = plan, company
        self._loop: asyncio.AbstractEventLoop | None = None
        self.worker = Worker("network", lambda: event_loop.run(self._run()))

    def send(self, frame: FaceState | VoiceFrame, to: Conversation | None = None) -> None:
        """From any thread; to everyone, unless one is named."""
        for talk in [to] if to else [each.talk for each in self._company.people]:
            with suppress(RuntimeError):  # the call has just ended
                if self._loop:
                    self._loop.call_soon_threadsafe(talk.send, frame)

    def close(self) -> None:
        self._company.hang_up.set()
        self.worker.wait(CLOSING_SECONDS)

    async def _run(self) -> None:
        self._loop, company = asyncio.get_running_loop(), self._company
        call, patience = asyncio.create_task(self._call()), self._plan.options.longest_wait
        give_up_at = monotonic() + (patience or float("inf"))
        while not call.done():
            too_long = company.began is None and monotonic() > give_up_at
            # Goodbyes are left to finish, but not those who are only on their way in.
            has_closed = all(each.talk.peer.has_closed for each in company.people)
            if too_long or (company.hang_up.is_set() and has_closed):
                await asyncio.wait([call], timeout=2 * POLL_SECONDS)
                call.cancel()
                with suppress(asyncio.CancelledError):
                    await call
                if too_long:
                    raise FacewireError(
                        f"no call began within {patience:g} s; try again, or raise --wait"
                    )
                return
            company.share_cap()
            company.count_crowd()
            await asyncio.wait([call], timeout=POLL_SECONDS)
        await call

    async def _call(self) -> None:
        plan, company = self._plan, self._company
        if plan.invitation is None:
            rooms = pair if plan.options.long_invitation else group
            await rooms.host(plan.servers, (plan.options.host, plan.options.port), company)
            return
        company.announce(str(plan.invitation))
        if isinstance(plan.invitation, Code):
            await group.join(plan.invitation, company)
        else:
            await pair.join(plan.invitation, company)
