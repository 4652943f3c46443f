"""Runs a session on an event loop, real or simulated. It wakes for an input or a deadline."""

import logging
from collections.abc import Callable
from math import inf
from typing import Protocol

from facewire.calling.network.storage import CallStorage
from facewire.transport.rooms.set_up import seems_thin
from facewire.transport.scheduler import Changes, Scheduler, Timer
from facewire.transport.wire import Wire
from protocol.control import Hello
from protocol.session import outputs
from protocol.session.inputs import (
    CachedAvatar,
    CachedTexture,
    Connected,
    FrameDelivered,
    Input,
    ParticipantId,
    Received,
    TransportStatus,
)
from protocol.session.session import Session
from protocol.stream import Channel

log = logging.getLogger("facewire")


class Transport(Protocol):
    """To one participant."""

    @property
    def wire(self) -> Wire: ...

    @property
    def changes(self) -> Changes: ...

    def status(self, participant: ParticipantId) -> TransportStatus: ...

    def listen(
        self,
        on_message: Callable[[Channel, bytes | str], None],
        on_delivered: Callable[[bytes], None],
    ) -> None: ...

    def send(self, channel: Channel, message: bytes) -> None: ...


class SessionDriver:
    """Use it on the loop's thread only."""

    def __init__(
        self,
        session: Session,
        loop: Scheduler,
        storage: CallStorage | None,
        deliver: Callable[[outputs.SessionOutput], None],
        on_failure: Callable[[Exception], None] | None = None,
    ) -> None:
        """`deliver` gets the outputs that are not for the transport or the log.

        `on_failure` gets what a step raised, which asyncio would only log.
        """
        self._on_failure = on_failure
        self._session, self._loop, self._storage, self._deliver = session, loop, storage, deliver
        self._transports: dict[ParticipantId, Transport] = {}
        self._inputs: list[tuple[Input, float]] = []
        self._timer: Timer | None = None
        self._timer_at = inf

    def add(self, participant: ParticipantId, transport: Transport) -> None:
        """Before it opens, so that it can be given its share of the cap."""
        self._transports[participant] = transport

    def reserve(
        self, participant: ParticipantId, *, they_receive: bool, theirs: Hello | None = None
    ) -> None:
        self._session.reserve(participant, they_receive=they_receive, theirs=theirs)
        self._step()

    def connect(
        self, participant: ParticipantId, hello: bytes | None = None, member: bytes = b""
    ) -> None:
        """Its transport has opened. `hello` is theirs, if it came with the description."""
        transport = self._transports[participant]
        is_thin = seems_thin(transport.wire.uplink)
        self._session.handle(Connected(participant, hello, member, is_thin), self._loop.time())
        transport.changes.listeners.append(self._wake)
        transport.listen(
            lambda channel, data: self.submit(Received(participant, channel, data)),
            lambda frame: self.submit(FrameDelivered(participant, frame)),
        )
        self._wake()

    def remove(self, participant: ParticipantId) -> None:
        """Its transport has closed."""
        self._step()
        self._session.release(participant)
        wire = self._transports.pop(participant).wire
        totals = wire.bytes_out, wire.bytes_in, wire.signalling_out, wire.signalling_in
        self._deliver(outputs.FinalBytes(participant, *totals))
        self._wake()

    def submit(self, event: Input, *, at_once: bool = False) -> None:
        """Inputs that come in one turn of the loop share one poll, unless this is `at_once`."""
        self._inputs.append((event, self._loop.time()))
        if at_once:
            self._step()
        else:
            self._wake()

    def _wake(self) -> None:
        self._wake_at(self._loop.time())

    def _wake_at(self, when: float) -> None:
        if when < self._timer_at:
            if self._timer:
                self._timer.cancel()
            self._timer, self._timer_at = self._loop.call_at(when, self._step), when

    def _step(self) -> None:
        try:
            self._poll()
        except Exception as error:
            if self._on_failure is None:
                raise
            self._on_failure(error)

    def _poll(self) -> None:
        if self._timer:
            self._timer.cancel()
        self._timer, self._timer_at = None, inf
        session, now = self._session, self._loop.time()
        inputs, self._inputs = self._inputs, []
        for participant in session.connections:
            session.handle(self._transports[participant].status(participant), now)
        for event, time in inputs:
            session.handle(event, time)
        for output in session.poll(now):
            self._dispatch(output)
        self._wake_at(session.deadline(now))

    def _dispatch(self, output: outputs.SessionOutput) -> None:
        match output:
            case outputs.Send(participant, channel, data):
                self._transports[participant].send(channel, data)
            case outputs.CapShare(participant, cap):
                self._transports[participant].wire.cap = cap
            case outputs.QuietLink(participant, seconds):
                self._transports[participant].wire.quiet_seconds = seconds
            case outputs.Notice(_, text, is_warning):
                log.log(logging.WARNING if is_warning else logging.INFO, "%s", text)
            case outputs.AvatarOffered(participant, digest):
                found = self._storage.find_avatar(digest) if self._storage else None
                self.submit(CachedAvatar(participant, found))
            case outputs.TexturesOffered(participant, names):
                held = self._storage.find_texture(names) if self._storage else None
                self.submit(CachedTexture(participant, *held or ()))
            case _:
                if self._storage:
                    self._storage.handle(output)
                self._deliver(output)
