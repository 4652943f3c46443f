"""Everyone else in a call, as the session's outputs describe them."""

import logging
from collections.abc import Callable, Iterator
from itertools import count
from threading import Lock

from facewire.calling.receiving.meter import Meter
from facewire.stats import Stats, bytes_used, combine_stats
from protocol.session import outputs
from protocol.session.inputs import ParticipantId
from receiver.playout.buffer import PlayoutBuffer

log = logging.getLogger("facewire")

PLAY_OUT_SECONDS = 1.5
"""The longest that someone who has left stays for their last words to be played."""


class Participant:
    def __init__(self, number: int) -> None:
        self.number, self.name = number, f"Person {number}"
        self.playout, self.meter = PlayoutBuffer(), Meter()
        self.has_joined = self.takes_snapshots = self.via_gateway = False
        self.snapshot_share: float | None = None
        """That has come of a snapshot on its way from them."""
        self.left_at: float | None = None
        self.forwarding = outputs.Forwarding(0)

    def handle(self, output: outputs.SessionOutput) -> None:
        match output:
            case outputs.MediaReceived(_, frame, arrived):
                self.playout.put(frame, arrived)
            case outputs.AvatarChanged(_, appearance):
                self.playout.put_avatar(appearance)
            case outputs.Counters():
                self.meter.update(output)
            case outputs.SnapshotArriving(_, share):
                self.snapshot_share = share
            case outputs.Joined(_, name, _, takes_snapshots, via_gateway):
                self.takes_snapshots, self.via_gateway = takes_snapshots, via_gateway
                self.name, self.meter.name, self.has_joined = name or self.name, name, True
            case outputs.Left(_, time):
                self.left_at = time

    def has_gone(self, now: float) -> bool:
        """Whether they have left, and their last words have been played."""
        left_at = self.left_at
        return left_at is not None and (self.playout.caught_up or now > left_at + PLAY_OUT_SECONDS)


class Participants:
    """The network thread calls `handle`. Any thread may read `present`."""

    def __init__(self, on_text: Callable[[int, str, str], None] = lambda *_: None) -> None:
        """`on_text` gets the sender's number and name, and the text."""
        self._on_text = on_text
        self._by_id: dict[ParticipantId, Participant] = {}
        self._closing: dict[ParticipantId, Participant] = {}
        self._numbers, self._lock = count(1), Lock()
        self._past: list[Stats] = []
        self._first_connected: float | None = None
        self._last_counted = 0.0
        self.present: tuple[Participant, ...] = ()
        self.started_at: float | None = None
        """When voice and motion first flowed."""

    def __getitem__(self, participant: ParticipantId) -> Participant:
        """From the network thread, until they have left."""
        return self._by_id[participant]

    @property
    def has_listener(self) -> bool:
        """Whether the call has started, and someone is still in it."""
        return self.started_at is not None and any(
            each.has_joined and each.left_at is None for each in self.present
        )

    def handle(self, output: outputs.SessionOutput) -> None:
        if isinstance(output, outputs.FinalBytes):
            if closed := self._closing.pop(output.participant, None):
                closed.meter.finish(output)
            return
        if (participant := self._by_id.get(output.participant)) is None:
            participant = self._by_id[output.participant] = Participant(next(self._numbers))
            with self._lock:
                self.present = (*self.present, participant)
        participant.handle(output)
        match output:
            case outputs.Started(_, time) if self.started_at is None:
                self.started_at = time
            case outputs.Counters():
                self._last_counted = output.time
                if self._first_connected is None:
                    self._first_connected = output.connected_at
            case outputs.Joined(via_gateway=True):
                text = "%s joined through a gateway, which sees and hears the call."
                log.warning(text, participant.name)
            case outputs.TextReceived(_, text):
                self._on_text(participant.number, participant.name, text)
            case outputs.Forwarding():
                self._note_forwarding(participant, output)
            case outputs.Left():
                self._closing[output.participant] = self._by_id.pop(output.participant)

    def remove_gone(self, now: float) -> None:
        """From the thread that draws. The last to go stays, for the figures and the picture."""
        for participant in self.present:
            if participant.has_gone(now) and len(self.present) > 1 and self.started_at is not None:
                self._past.append(participant.meter.stats(0))
                with self._lock:
                    self.present = tuple(each for each in self.present if each is not participant)

    def stats(self, skipped: int) -> Stats:
        """`skipped` frames were never tracked, and count as dropped."""
        present = [each.meter.stats(skipped * (n == 0)) for n, each in enumerate(self.present)]
        began = self._first_connected if self.started_at is None else self.started_at
        return combine_stats(
            [*self._past, *present], max(self._last_counted - (began or 0.0), 1e-3)
        )

    def status(self) -> list[str]:
        """The rates or the trouble, then any notes, and last the bytes of the whole call."""
        if not (figures := self._live_figures()):
            return []
        everyone: list[Stats | Meter] = [*self._past, *(each.meter for each in self.present)]
        out, into = sum(p.bytes_out for p in everyone), sum(p.bytes_in for p in everyone)
        return [*figures, bytes_used(out, into)]

    def forwarder_of(self, participant: Participant) -> Participant | None:
        via = participant.forwarding.via
        return None if via is None else self._by_id.get(via)

    def _note_forwarding(self, participant: Participant, now: outputs.Forwarding) -> None:
        before, participant.forwarding, name = participant.forwarding, now, participant.name
        if forwarder := self.forwarder_of(participant):
            participant.meter.forwarded_by = forwarder.name
        if now.via != before.via:
            way = f"through {forwarder.name}" if forwarder else "directly"
            log.info("%s's face and voice now come %s.", name, way)
        if now.passes_ours_to != before.passes_ours_to:
            if to := self._names(now.passes_ours_to):
                log.info("%s forwards your face and voice to %s.", name, to)
            else:
                log.info("%s no longer forwards for you.", name)
        if now.we_pass_theirs_to != before.we_pass_theirs_to:
            if to := self._names(now.we_pass_theirs_to):
                log.info("You forward %s's face and voice to %s.", name, to)
            else:
                log.info("You no longer forward for %s.", name)

    def _names(self, participants: frozenset[ParticipantId]) -> str:
        return ", ".join(self._by_id[key].name for key in sorted(participants & set(self._by_id)))

    def _forwarding_notes(self, joined: list[Participant]) -> Iterator[str]:
        for each in (each for each in joined if each.left_at is None):
            if forwarder := self.forwarder_of(each):
                yield f"{each.name} via {forwarder.name}"
            if each.forwarding.passes_ours_to:
                yield f"{each.name} forwards for you"
            if each.forwarding.we_pass_theirs_to:
                yield f"you forward for {each.name}"

    def _live_figures(self) -> list[str]:
        joined = [each for each in self.present if each.has_joined]
        if len(joined) < 2:
            return joined[0].meter.status if joined else []
        out, into = map(sum, zip(*(each.meter.wire_rates for each in joined), strict=True))
        cut_off = [f"{each.name} is cut off" for each in joined if each.meter.is_interrupted]
        rates = f"{len(joined)} others, out {out:.1f} kbit/s, in {into:.1f}"
        return [rates, *cut_off, *self._forwarding_notes(joined)]
