"""The network thread: it enters the room, and runs the session until the call is over."""

import asyncio
from collections import deque
from collections.abc import Callable
from contextlib import suppress

from facewire.calling.network.member import CallMember
from facewire.calling.network.storage import CallStorage
from facewire.calling.plan import Plan
from facewire.transport import event_loop
from facewire.transport.rooms import group, pair
from facewire.worker import Worker
from protocol.session.config import SessionConfig
from protocol.session.inputs import HangUp, Input, LocalFace
from protocol.session.outputs import SessionOutput
from protocol.session.session import Session
from protocol.signalling.invitation import InvitationCode
from shared.clock import monotonic
from shared.errors import FacewireError

CLOSING_SECONDS = 12.0
LEAVING_SECONDS = 0.1
"""For the room to be left in good order, once nobody is connected."""


class NetworkThread:
    def __init__(
        self,
        plan: Plan,
        config: SessionConfig,
        storage: CallStorage,
        deliver: Callable[[SessionOutput], None],
    ) -> None:
        """`deliver` is called on the network thread."""
        self._plan, self._config, self._storage, self._deliver = plan, config, storage, deliver
        self._inbox: deque[Input] = deque()
        self._wake: Callable[[], object] | None = None
        self._worker: Worker | None = None
        self._hangs_up = False

    @property
    def has_ended(self) -> bool:
        """Raises what broke the call."""
        return self._worker is not None and self._worker.finished()

    def start(self) -> None:
        self._worker = Worker("network", lambda: event_loop.run(self._run()))

    def submit(self, event: Input) -> None:
        """From any thread."""
        if self._wake or not isinstance(event, LocalFace):
            self._inbox.append(event)
        with suppress(RuntimeError):  # the call has just ended
            if self._wake:
                self._wake()

    def close(self) -> None:
        self.submit(HangUp())
        if self._worker:
            self._worker.wait(CLOSING_SECONDS)

    async def _run(self) -> None:
        loop = asyncio.get_running_loop()
        member = CallMember(self._plan, Session(self._config), self._storage, self._deliver)
        self._wake = lambda: loop.call_soon_threadsafe(self._drain, member)
        self._drain(member)
        call = asyncio.create_task(self._call(member))
        call.add_done_callback(member.changes.notify)

        def is_over() -> bool:
            # Goodbyes are left to finish, but not those who are only on their way in.
            return call.done() or bool(member.failure) or (self._hangs_up and member.is_alone)

        wait = self._plan.options.longest_wait
        deadline = monotonic() + wait if wait else None
        if await member.changes.until(lambda: member.has_connected or is_over(), deadline):
            await member.changes.until(is_over)
        else:
            member.fail(
                FacewireError(f"no call began within {wait:g} s; try again, or raise --wait")
            )
        await asyncio.wait([call], timeout=LEAVING_SECONDS)
        call.cancel()
        with suppress(asyncio.CancelledError):
            await call
        if member.failure:
            raise member.failure

    def _drain(self, member: CallMember) -> None:
        while self._inbox:
            member.driver.submit(event := self._inbox.popleft(), at_once=not self._inbox)
            if isinstance(event, HangUp):
                self._hangs_up = True
                member.changes.notify()

    async def _call(self, member: CallMember) -> None:
        plan = self._plan
        if plan.invitation is None:
            rooms = pair if plan.options.long_invitation else group
            await rooms.host(plan.servers, (plan.options.host, plan.options.port), member)
            return
        member.announce(str(plan.invitation))
        if isinstance(plan.invitation, InvitationCode):
            await group.join(plan.invitation, member)
        else:
            await pair.join(plan.invitation, member)
