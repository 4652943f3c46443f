"""A call's snapshots: ours on their way to the session, and everyone's on their way out."""

import logging
from collections.abc import Callable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from threading import RLock

from facewire.calling.controls import Controls
from facewire.calling.plan import Plan
from facewire.calling.receiving.participants import Participant, Participants
from facewire.calling.receiving.snapshot_inbox import DecodedSnapshot, SnapshotInbox
from protocol.session import outputs
from protocol.session.inputs import Input, LocalSnapshot, ParticipantId
from shared.arrays import Picture

log = logging.getLogger("facewire")


class Snapshots:
    """Any thread may use `send`, `cancel` and the properties. The rest is for the runtime."""

    def __init__(self, plan: Plan, participants: Participants, controls: Controls) -> None:
        self._participants, self._controls = participants, controls
        self._on_snapshot = plan.options.on_snapshot
        self._is_wanted = bool(plan.snapshot_folder or self._on_snapshot)
        self._inbox = SnapshotInbox(plan.snapshot_folder)
        self._encoder = ThreadPoolExecutor(1, "facewire snapshot encoder")
        self._submit: Callable[[Input], None] | None = None
        self._lock, self._serial = RLock(), 0
        self._coding: Future[None] | None = None
        self._rates: dict[ParticipantId, float] = {}
        """For each participant who can take a snapshot."""
        self._shares: dict[ParticipantId, float] = {}
        """For each who is to get the one under way."""
        self.delivered = 0
        """How many of ours have reached everyone who was to get them."""

    @property
    def can_send(self) -> bool:
        """Whether someone present can take one."""
        return bool(self._rates)

    @property
    def progress(self) -> float | None:
        """The share of ours that the slowest receiver has acknowledged, while it is under way."""
        with self._lock:
            return min(self._shares.values(), default=None)

    @property
    def incoming(self) -> Mapping[int, float]:
        """The share that has come of each that is on its way here, by its sender's number."""
        shares = ((each.number, each.snapshot_share) for each in self._present)
        return {number: share for number, share in shares if share is not None}

    @property
    def left_out(self) -> list[str]:
        """The names of those present who cannot take one."""
        return [each.name for each in self._present if not each.takes_snapshots]

    def send(self, picture: Picture) -> None:
        """`picture` is RGB. It replaces one that is under way, and is ignored while paused."""
        if self._controls.paused:
            log.warning("The snapshot was not sent, since your face is paused.")
            return
        for name in self.left_out:
            log.warning("%s gets no snapshot: they only send, or need to update facewire.", name)
        with self._lock:
            self.cancel()
            if self._submit and self._rates:
                self._shares, rate = dict.fromkeys(self._rates, 0.0), min(self._rates.values())
                self._coding = self._encoder.submit(self._code, picture.copy(), rate, self._serial)

    def cancel(self) -> None:
        with self._lock:
            self._serial += 1
            if self._coding:
                self._coding.cancel()
            if self._shares and self._submit:
                self._submit(LocalSnapshot(self._serial, None))
            self._shares, self._coding = {}, None

    def start(self, submit: Callable[[Input], None]) -> None:
        self._submit = submit

    def handle(self, output: outputs.SessionOutput) -> None:
        """From the network thread, once the participants have had it."""
        match output:
            case outputs.SnapshotReceived(participant, snapshot):
                sender = self._participants[participant]
                self._inbox.put(sender.number, sender.name, snapshot)
            case outputs.Joined() | outputs.Budget() | outputs.SnapshotProgress() | outputs.Left():
                with self._lock:
                    self._update(output)

    def poll(self, *, has_window: bool) -> list[DecodedSnapshot]:
        """From the thread that draws. Gives those that have come since the last time."""
        if self._controls.paused and self._shares:
            self.cancel()
        if (coding := self._coding) and coding.done() and not coding.cancelled():
            coding.result()  # raises what went wrong there
        for each in (received := self._inbox.take()):
            if self._on_snapshot:
                self._on_snapshot(each.number, each.name, each.picture)
            if not (self._is_wanted or has_window):
                log.info("%s sent a snapshot. To keep snapshots, add --snapshots DIR.", each.name)
        return received

    def close(self) -> None:
        """Once the network has closed, so that a last snapshot is not missed."""
        with self._lock:
            self._submit = None
            self.cancel()
        self._encoder.shutdown(wait=False)
        self._inbox.drain()
        self.poll(has_window=False)
        self._inbox.close()

    @property
    def _present(self) -> list[Participant]:
        return [p for p in self._participants.present if p.has_joined and p.left_at is None]

    def _code(self, picture: Picture, rate: float, serial: int) -> None:
        from sender.picture.snapshot import encode_snapshot

        snapshot = encode_snapshot(picture, rate)
        with self._lock:
            if serial == self._serial and self._submit and not self._controls.paused:
                self._submit(LocalSnapshot(serial, snapshot, frozenset(self._shares)))
            elif serial == self._serial:
                self.cancel()

    def _update(self, output: outputs.SessionOutput) -> None:
        participant = output.participant
        match output:
            case outputs.Joined(takes_snapshots=True):
                self._rates[participant] = 0.0
            case outputs.Budget() if participant in self._rates:
                self._rates[participant] = output.snapshot_rate
            case outputs.SnapshotProgress(_, serial, share) if serial == self._serial:
                self._shares[participant] = share
            case outputs.Left():
                self._rates.pop(participant, None)
                self._shares.pop(participant, None)
        if self._shares and min(self._shares.values()) == 1:
            self._shares, self.delivered = {}, self.delivered + 1
            log.info("Your snapshot has arrived.")
