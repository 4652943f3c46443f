"""A call, as a state machine with no I/O, threads or clock.

A driver gives it inputs with the time, and then polls it:

    session.handle(Received(participant, channel, data), now)
    for output in session.poll(now):
        ...                              # send a packet, play a frame, tell an encoder its budget
    wake_at = session.deadline(now)      # poll again then, unless an input comes first

Real calls, simulated calls, the tests and the fuzzer are all such drivers.
"""

from collections.abc import Collection
from math import inf

from protocol.control import Hello
from protocol.session.cap_shares import CapShares
from protocol.session.config import SessionConfig
from protocol.session.connection import Connection
from protocol.session.forwarding.group import GroupForwarding
from protocol.session.forwarding.links import may_forward
from protocol.session.inputs import (
    Connected,
    HangUp,
    Input,
    LocalAvatar,
    LocalFace,
    LocalSnapshot,
    LocalText,
    ParticipantId,
)
from protocol.session.negotiation import knows_forwarding
from protocol.session.outputs import CapShare, Notice, SessionOutput
from protocol.session.states import State

CROWD = 4
"""An end that shows this many people asks each for fewer frames."""
TIMER_SLACK = 1e-6
"""Seconds added to a deadline, so that rounding between clocks cannot leave it just unreached."""


class Session:
    def __init__(self, config: SessionConfig) -> None:
        self._config, self._shares = config, CapShares(config.cap)
        self.connections: dict[ParticipantId, Connection] = {}
        self._outputs: list[SessionOutput] = []
        self._avatar: LocalAvatar | None = None
        self._is_in_view = True
        self._hangs_up = False
        self._forwarding = GroupForwarding(
            config, self.connections, self._share_cap_without, self._outputs.append
        )

    @property
    def hello(self) -> Hello:
        return self._config.hello

    def reserve(
        self, participant: ParticipantId, *, they_receive: bool, theirs: Hello | None = None
    ) -> None:
        """Gives a newcomer a share of the cap. Raises `FacewireError` if none can be spared."""
        ours, could_forward = self._config.hello, None
        if theirs and knows_forwarding(ours) and knows_forwarding(theirs):
            # Two who only receive have no link with each other.
            could_forward = theirs.sends and may_forward(theirs)
        gets_media = ours.sends and they_receive
        self._shares.add(participant, gets_media=gets_media, could_forward=could_forward)
        if (count := self._share_cap()) > 1:
            self._outputs.append(Notice(participant, f"--bitrate is now shared by {count} links."))

    def release(self, participant: ParticipantId) -> None:
        """Their transport has closed, so the others get their share."""
        self._shares.remove(participant)
        self._share_cap()

    def handle(self, event: Input, now: float) -> None:
        """An input for a participant who has left is ignored."""
        match event:
            case LocalFace(state):
                self._is_in_view = state.found
                for connection in self.connections.values():
                    connection.media.add(state)
            case LocalAvatar():
                self._avatar = event
                for connection in self.connections.values():
                    connection.media.set_avatar(event)
            case HangUp():
                self._hangs_up = True
                for connection in self.connections.values():
                    connection.hang_up()
            case LocalText(text):
                for connection in self.connections.values():
                    connection.media.add_text(text)
            case LocalSnapshot(serial, snapshot, receivers):
                for key, connection in self.connections.items():
                    connection.media.set_snapshot(serial, snapshot if key in receivers else None)
            case Connected(participant, hello, member, seems_thin):
                self._connect(participant, hello, now)
                self._forwarding.add(participant, member, seems_thin=seems_thin)
            case _ if event.participant in self.connections:
                self.connections[event.participant].handle(event, now)

    def poll(self, now: float) -> list[SessionOutput]:
        shown = sum(bool(each.theirs and each.theirs.sends) for each in self.connections.values())
        self._forwarding.update(now)
        for participant, connection in list(self.connections.items()):
            connection.media.set_crowded(self._config.hello.receives and shown >= CROWD)
            connection.media.set_in_view(self._is_in_view)
            connection.poll(now)
            if connection.state is State.CLOSED:
                del self.connections[participant]
                self._forwarding.remove(participant)
        outputs = self._outputs.copy()
        self._outputs.clear()
        return outputs

    def deadline(self, now: float) -> float:
        deadlines = (connection.deadline(now) for connection in self.connections.values())
        return min(deadlines, default=inf) + TIMER_SLACK

    def _connect(self, participant: ParticipantId, hello: bytes | None, now: float) -> None:
        connection = Connection(participant, self._config, now, self._outputs.append)
        self.connections[participant] = connection
        if share := self._shares.shares().get(participant):
            connection.media.set_cap(share)
        if self._avatar:
            connection.media.set_avatar(self._avatar)
        if hello is not None:
            connection.take_early_hello(hello, now)
        if self._hangs_up:
            connection.hang_up()

    def _share_cap_without(self, idle: Collection[ParticipantId]) -> None:
        self._shares.idle = idle
        self._share_cap()

    def _share_cap(self) -> int:
        shares, self._forwarding.expected = self._shares.shares(), len(self._shares)
        for participant, share in shares.items():
            self._outputs.append(CapShare(participant, share))
            if connection := self.connections.get(participant):
                connection.media.set_cap(share)
        return len(shares)
