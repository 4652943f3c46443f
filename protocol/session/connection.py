"""The connection with one participant, from hello to bye. It runs the table in `states`."""

from collections.abc import Callable, Iterator
from math import inf

from protocol.congestion.pacer import KEEPALIVE_SECONDS, QUIET_KEEPALIVE_SECONDS
from protocol.control import Bye, Hello
from protocol.session.bundle_sender import BundleSender
from protocol.session.config import SessionConfig
from protocol.session.inputs import Drop, ParticipantId, PeerInput, Received, TransportStatus
from protocol.session.liveness import LivenessMonitor
from protocol.session.media_link import MediaLink
from protocol.session.outputs import Counters, Left, Notice, QuietLink, Send, SessionOutput, Started
from protocol.session.states import TRANSITIONS, State, Trigger
from protocol.stream import Channel
from shared.errors import printable

HELLO_SECONDS = 30.0
FLUSH_SECONDS = 1.0
"""The longest that hanging up waits for the last frames to leave."""
MESSAGE_FLUSH_SECONDS = 5.0
"""The same, for a last text to be acknowledged."""
FIRST_MESSAGE_SECONDS = 8.0
"""After an early hello, a peer under a low cap may be silent this long to make up for set-up."""
COUNTERS_SECONDS = 0.5
QUIET_TRANSPORT_ALLOWANCE = QUIET_KEEPALIVE_SECONDS - KEEPALIVE_SECONDS + 0.2
"""Seconds more that the transport waits on a quiet link. Its check covers a lost keepalive."""
QUIET_ALLOWANCE = 1.5 * QUIET_KEEPALIVE_SECONDS
"""Seconds more before a quiet link counts as interrupted."""
SENDING = State.STARTING, State.LIVE, State.INTERRUPTED, State.CLOSING
NO_HELLO = "the other side did not greet us as facewire does; update facewire on both ends"


class Connection:
    """Times are on the driver's clock."""

    def __init__(
        self,
        participant: ParticipantId,
        config: SessionConfig,
        now: float,
        emit: Callable[[SessionOutput], None],
    ) -> None:
        self._id, self._config, self._emit = participant, config, emit
        self.state, self._entered_at, self._connected_at = State.CONNECTED, now, now
        self.media = MediaLink(participant, config, now, emit)
        self._status = TransportStatus(participant, now)
        self._liveness = LivenessMonitor(now, config.patience)
        self._hangs_up = self._is_dropped = self._has_greeted = False
        self._blackouts, self._silent_since = 0, now
        self._counters_due, self._may_be_silent_until = now, -inf

    @property
    def theirs(self) -> Hello | None:
        """Their hello, if it has come and fits ours."""
        return self.media.theirs

    @property
    def last_heard(self) -> float:
        return self._liveness.last_heard

    @property
    def is_interrupted(self) -> bool:
        return self.state is State.INTERRUPTED

    def expect_quiet(self, is_quiet: bool) -> None:
        """While their media comes through a forwarder, they send us only a rare keepalive."""
        self._liveness.allowance = QUIET_ALLOWANCE * is_quiet
        if isinstance(self.media.sender, BundleSender):
            self.media.sender.silence_allowance = self._liveness.allowance
            self.media.sender.awaits_peer = False
        self._emit(QuietLink(self._id, QUIET_TRANSPORT_ALLOWANCE * is_quiet))

    def await_first_bundle(self, awaits: bool) -> None:
        """Sends only empty bundles until one of theirs comes, which a low cap may long delay."""
        if isinstance(sender := self.media.sender, BundleSender):
            awaits &= not sender.acks.received
            if awaits != sender.awaits_peer:
                sender.awaits_peer = awaits
                self._emit(QuietLink(self._id, FIRST_MESSAGE_SECONDS * awaits))

    def handle(self, event: PeerInput, now: float) -> None:
        if isinstance(event, TransportStatus):
            self._status = event
            they_serve = bool(self.theirs and self.theirs.serves)
            self._liveness.update(now, event.last_heard, event.presence, they_serve)
        elif isinstance(event, Drop):
            self._is_dropped = True
        else:
            if isinstance(event, Received):
                self._may_be_silent_until = -inf
            self.media.handle(event, now)

    def take_early_hello(self, hello: bytes, now: float) -> None:
        """It came with their session description, and ours went with ours."""
        self._has_greeted, self._may_be_silent_until = True, now + FIRST_MESSAGE_SECONDS
        self.media.handle(Received(self._id, Channel.CONTROL, hello), now)

    def hang_up(self) -> None:
        self._hangs_up = True

    def poll(self, now: float) -> None:
        self._advance(now)
        if self.state in SENDING:
            self.media.poll(now, self._status)
            self._advance(now)
        if now >= self._counters_due and self.state is not State.CLOSED:
            self._counters_due = now + COUNTERS_SECONDS
            self._emit(self._counters(now))

    def deadline(self, now: float) -> float:
        timers = [time for trigger, time in self._triggers(now) if self._applies(trigger)]
        if self.state in SENDING:
            timers.append(self.media.deadline(now, self._status))
        return min(self._counters_due, *timers, inf)

    def _triggers(self, now: float) -> Iterator[tuple[Trigger, float]]:
        """Each trigger with the time from which it holds, as things stand, by precedence."""
        media, liveness, status = self.media, self._liveness, self._status

        def when(holds: object) -> float:
            return now if holds else inf

        has_messages = media.sender and media.sender.messages_waiting
        flush_seconds = MESSAGE_FLUSH_SECONDS if has_messages else FLUSH_SECONDS
        yield Trigger.FAULT, when(media.fault)
        yield Trigger.PEER_LEFT, when(media.bye or status.is_closed)
        yield Trigger.DROPPED, when(self._is_dropped)
        yield (
            Trigger.TIMED_OUT,
            liveness.dead_at if self.theirs else self._entered_at + HELLO_SECONDS,
        )
        yield Trigger.HANG_UP, when(self._hangs_up)
        yield Trigger.CAP_PAID, status.cap_paid_at
        yield Trigger.HELLO, when(self.theirs)
        yield Trigger.READY, media.ready_at() if self.state is State.STARTING else inf
        yield Trigger.SILENCE, max(liveness.interrupted_at, self._may_be_silent_until)
        yield Trigger.HEARD, when(now < liveness.interrupted_at)
        yield Trigger.FLUSHED, now if media.is_flushed else self._entered_at + flush_seconds

    def _applies(self, trigger: Trigger) -> bool:
        return (self.state, trigger) in TRANSITIONS

    def _advance(self, now: float) -> None:
        while trigger := next(
            (each for each, time in self._triggers(now) if time <= now and self._applies(each)),
            None,
        ):
            self.state, self._entered_at = TRANSITIONS[self.state, trigger], now
            self._on_entering(trigger, now)

    def _on_entering(self, trigger: Trigger, now: float) -> None:
        match self.state, trigger:
            case State.GREETING, _ if not self._has_greeted:
                self._emit(Send(self._id, Channel.CONTROL, self._config.hello.pack()))
            case State.STARTING, _:
                self.media.announce(is_relayed=self._status.is_relayed)
            case State.LIVE, Trigger.READY:
                self.media.started_at = now
                self._emit(Started(self._id, now))
            case State.LIVE, Trigger.HEARD:
                lasted = now - self._silent_since
                self._emit(Notice(self._id, f"The link is back, after {lasted:.0f} s."))
            case State.INTERRUPTED, _:
                self._blackouts, self._silent_since = self._blackouts + 1, self._liveness.last_heard
                text = f"The link has gone quiet. Waiting up to {self._config.patience:g} s for it."
                self._emit(Notice(self._id, text, is_warning=True))
            case State.CLOSED, _:
                self._close(trigger, now)

    def _close(self, trigger: Trigger, now: float) -> None:
        fault = self._fault(trigger, now)
        if trigger is Trigger.PEER_LEFT and not fault:
            self._emit(Notice(self._id, f"{self.media.name or 'The other side'} hung up."))
        # Before the hellos agree, the fault is one that both ends can mend.
        words = "it hit a fault of its own" if fault and self.theirs else fault
        self._emit(Send(self._id, Channel.CONTROL, Bye(words or "").pack()))
        self._emit(self._counters(now))
        self._emit(Left(self._id, now, fault))

    def _fault(self, trigger: Trigger, now: float) -> str | None:
        bye = self.media.bye
        if trigger is Trigger.FAULT:
            return self.media.fault
        if trigger is Trigger.PEER_LEFT and bye and bye.fault:
            return f'the other side ended the call, saying: "{printable(bye.fault)}"'
        if trigger in (Trigger.PEER_LEFT, Trigger.TIMED_OUT) and not self.theirs:
            return NO_HELLO
        if trigger is Trigger.TIMED_OUT:
            return (
                f"the other side vanished (nothing heard for {now - self._liveness.last_heard:.0f}"
                " s); check the link, and start a new call"
            )
        return None

    def _counters(self, now: float) -> Counters:
        silence = now - self._liveness.last_heard if self.is_interrupted else None
        return self.media.counters(now, self._status, self._blackouts, silence)
