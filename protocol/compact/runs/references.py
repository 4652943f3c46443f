"""The encoder's choice of a reference, from what it knows to have arrived.

A run is confirmed once it and all that it was predicted from are acknowledged. The decoder then
holds exactly the encoder's state for it.
"""

from collections import deque
from dataclasses import dataclass

from protocol.compact.runs.bitstream import FURTHEST_AHEAD
from protocol.compact.runs.prediction import RunState

FURTHEST_BACK = 256
"""Frames by which a reference or a context may be older than a run."""
LOSS_AVERAGE_RUNS = 48
"""The span of the moving average of loss."""
HEAVY_LOSS = 0.09
"""The share of runs lost above which only confirmed runs are references. A burst counts once."""
LIGHT_LOSS = 0.04
"""The share below which runs are chained again."""
CLEAN_RUNS = 300
"""After this many runs in a row have arrived, the link counts as free of loss."""


@dataclass
class _SentRun:
    state: RunState
    is_delivered: bool = False
    seemed_lost: bool = False
    is_confirmed: bool = False


class ReferenceTracker:
    def __init__(self) -> None:
        self.newest: RunState | None = None
        self.confirmed: RunState | None = None
        """The newest confirmed run since the last change of layout, or periodic key run."""
        self.checkpoint: RunState | None = None
        """The newest of those that is a checkpoint."""
        self.acknowledged = -1
        """The highest sequence number that has arrived."""
        self.loss_is_heavy = False
        self._sent: dict[int, _SentRun] = {}
        """By their last frames."""
        self._chain: deque[_SentRun] = deque()
        """The runs that the newest depends on, itself included, from the first undelivered one."""
        self._uncounted: deque[_SentRun] = deque()
        self._loss, self._last_was_lost = 0.0, False
        self._key = self._runs_since_loss = 0

    @property
    def expects_loss(self) -> bool:
        return self._runs_since_loss < CLEAN_RUNS

    @property
    def chain_is_broken(self) -> bool:
        """Whether the newest run depends on one that is reported lost, or was overtaken."""
        return any(
            not sent.is_delivered and (sent.seemed_lost or sent.state.run.last < self.acknowledged)
            for sent in self._chain
        )

    def short_number_suffices(self, sequence: int) -> bool:
        return sequence - self.acknowledged <= FURTHEST_AHEAD

    def add(self, state: RunState) -> None:
        run, sent = state.run, _SentRun(state)
        if not run.is_chained:
            self._chain.clear()
        # A key run that only repeats an unconfirmed one must not void that one's acknowledgement.
        is_repeat = not self.confirmed and self.newest and self.newest.run.layout == run.layout
        if run.reference is None and not is_repeat:
            self._key, self.confirmed, self.checkpoint = run.first, None, None
        self.newest, self._sent[run.last] = state, sent
        self._chain.append(sent)
        self._uncounted.append(sent)
        self._count_losses()
        self._forget_before(run.last - FURTHEST_BACK)

    def lost(self, sequence: int) -> None:
        if sent := self._sent.get(sequence):
            sent.seemed_lost = True

    def delivered(self, sequence: int) -> None:
        if (sent := self._sent.get(sequence)) is None or sent.is_delivered:
            return
        sent.is_delivered = True
        is_late, self.acknowledged = sequence < self.acknowledged, max(self.acknowledged, sequence)
        # A late run may be all that the ones after it were waiting for.
        for each in self._sent.values() if is_late else [sent]:
            if each.is_delivered and not each.is_confirmed:
                self._confirm(each)
        while self._chain and self._chain[0].is_delivered:
            self._chain.popleft()

    def _confirm(self, sent: _SentRun) -> None:
        run = sent.state.run
        before = self._sent.get(run.first - 1)
        sent.is_confirmed = not run.is_chained or (before is not None and before.is_confirmed)
        if not sent.is_confirmed or run.first < self._key:
            return
        if self.confirmed is None or run.last > self.confirmed.run.last:
            self.confirmed = sent.state
        is_newer = self.checkpoint is None or run.last > self.checkpoint.run.last
        if is_newer and run.checkpoint is not None:
            self.checkpoint = sent.state

    def _count_losses(self) -> None:
        while self._uncounted and self._uncounted[0].state.run.last <= self.acknowledged:
            sent = self._uncounted.popleft()
            is_lost = sent.seemed_lost or not sent.is_delivered
            self._loss += ((is_lost and not self._last_was_lost) - self._loss) / LOSS_AVERAGE_RUNS
            self._last_was_lost = is_lost
            self._runs_since_loss = 0 if is_lost else self._runs_since_loss + 1
        self.loss_is_heavy = self._loss > (LIGHT_LOSS if self.loss_is_heavy else HEAVY_LOSS)

    def _forget_before(self, oldest: int) -> None:
        while (last := next(iter(self._sent))) < oldest:
            self._sent.pop(last).seemed_lost = True
        while self._uncounted and self._uncounted[0].state.run.last < oldest:
            self._uncounted.popleft()
        if self.confirmed and self.confirmed.run.last < oldest:
            self.confirmed = None
        if self.checkpoint and self.checkpoint.run.last < oldest:
            self.checkpoint = None
