"""Finding what a link carries, from the delay and loss of what is sent on it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from facewire.pacing.queues import LASTING, QUEUED, Arrival, Arrivals, Floor
from facewire.pacing.shares import BUNDLE_OVERHEAD
from protocol.bundles.ledger import Report, Sent
from shared.arrays import clamp

LOWEST, HIGHEST = 3000.0, 256_000.0
HEADROOM = 0.9
REST_SECONDS = 4.0
"""After a cut, before more is tried."""
WELL_USED = 0.45
"""A rate that is less filled than this has not been tried, and does not grow."""
LOSS_WINDOW = 40
SUSPECT_LOSS = 0.15
"""This much more than the link's usual loss may be our own doing."""
COLLAPSE = 0.5
"""A queue that grows this fast is fed at twice the link's rate."""


@dataclass(frozen=True)
class _Fear:
    """That our direction has thinned as the other has."""

    rate: float
    since: float


@dataclass(frozen=True)
class _Trial:
    """How things stood before a cut that tests whether loss is our doing."""

    estimate: float
    loss: float
    cut_at: float | None


class Capacity:
    """Rates are in bits a second on the wire, and times on our call clock."""

    def __init__(self, first_guess: float, ceiling: float = HIGHEST) -> None:
        self.ceiling = min(ceiling, HIGHEST)
        self.estimate = min(first_guess, self.ceiling)
        self.free_at = 0.0
        """When all that was sent will have left."""
        self.loss = 0.0
        self._floor, self._ours, self._theirs = Floor(), Arrivals(), Arrivals()
        self._delivered = self._heard = 0
        self._fates: list[tuple[Sent, bool]] = []
        self._cut_at: float | None = None
        self._usual_loss = self._last_report = 0.0
        self._trial: _Trial | None = None
        self._fear: _Fear | None = None
        self._may_fear = True

    @property
    def rate(self) -> float:
        return min(self.estimate, self._fear.rate) if self._fear else self.estimate

    def hold_under(self, ceiling: float) -> None:
        """A peer's share of the cap changes as others come and go."""
        self.ceiling = min(ceiling, HIGHEST)
        self.estimate = min(self.estimate, self.ceiling)

    def spend(self, now: float, size: int, saved_seconds: float) -> None:
        self.free_at = max(self.free_at, now - saved_seconds) + 8 * size / self.rate

    def learn(self, now: float, report: Report, in_flight: Iterable[Sent]) -> None:
        newest = report.newest
        queued = self._floor.excess(now, report.arrived - newest.time) - self._crossing(newest.size)
        self._delivered += 8 * sum(sent.size for sent in report.delivered)
        self._ours.add(Arrival(report.arrived, queued, 8 * newest.total, self._delivered))
        seconds, self._last_report = min(now - self._last_report, 0.5), now
        if queue := self._ours.queue(1.0):
            # Feedback may still tell of a small queue from before the link thinned.
            rate = max(
                min(queue.rate, self._fear.rate / HEADROOM if self._fear else HIGHEST), LOWEST
            )
            self._cut(now, HEADROOM * rate)
            self._trial = None  # a queue settles it
            left = newest.time + queued + 8 * newest.size / rate
            self._wait_for_queue(
                left, rate, (each for each in in_flight if each.time > newest.time)
            )
        elif self._fear:
            if queued < QUEUED and newest.time > self._fear.since + LASTING:
                self._fear, self.free_at = None, now
        elif (
            queued < QUEUED / 2 and not self._trial and self._ours.rate(1.5) > WELL_USED * self.rate
        ):
            growth = self._growth(now, now - newest.time)
            self.estimate = min(self.estimate * math.exp(growth * seconds), self.ceiling)
        self._weigh_loss(now, report)

    def watch_other_way(
        self, now: float, size: int, queued: float, one_way: float, in_flight: Iterable[Sent]
    ) -> None:
        """Links mostly thin both ways at once, and then feedback is stuck in the other queue."""
        self._heard += 8 * size
        self._theirs.add(Arrival(now, queued - self._crossing(size), self._heard, self._heard))
        if (queue := self._theirs.queue(LASTING)) is None:
            self._may_fear = True
            return
        # The first measure may straddle the fall, so a later one can lower it.
        below = self.rate if self._fear else self.rate / 2 * self._may_fear
        if queue.growth > COLLAPSE and 2 * LOWEST < queue.rate < below:
            since = queue.since - one_way
            self._fear, self._may_fear = _Fear(HEADROOM * queue.rate, since), False
            behind = (each for each in in_flight if each.time > since)
            self._wait_for_queue(since + queue.depth, queue.rate, behind)

    def _crossing(self, size: int) -> float:
        """A large packet takes longer to cross a thin link even when nothing is ahead of it."""
        return 8 * max(0, size - BUNDLE_OVERHEAD) / self.estimate

    def _cut(self, now: float, rate: float) -> None:
        # Within one queue, a later measure is a better one, even if it is higher.
        is_same_queue = self._cut_at is not None and now - self._cut_at < 3 * LASTING
        most = min(self.estimate * (1.1 if is_same_queue else 1.0), self.ceiling)
        self.estimate, self._cut_at = min(max(rate, LOWEST), most), now

    def _wait_for_queue(self, free_at: float, rate: float, behind: Iterable[Sent]) -> None:
        """Feedback is old news. What has been sent since has joined the same queue."""
        for sent in behind:
            free_at = max(free_at, sent.time) + 8 * sent.size / rate
        self.free_at = free_at - QUEUED

    def _growth(self, now: float, feedback_seconds: float) -> float:
        """Bold until the link first pushes back, then shy, and bolder as time passes."""
        boldest = 0.2 / max(feedback_seconds, 0.2)
        if self._cut_at is None:
            return boldest
        return clamp(0.004 * max(0, now - self._cut_at - REST_SECONDS) ** 1.5, 0.0, boldest / 2)

    def _weigh_loss(self, now: float, report: Report) -> None:
        """Some links drop what is too much and queue nothing. Others lose at any rate."""
        fates = [(sent, False) for sent in report.lost]
        for sent, arrived in fates + [(sent, True) for sent in report.delivered]:
            self.loss += (float(not arrived) - self.loss) / (2 * LOSS_WINDOW)
            if self._cut_at is None or sent.time > self._cut_at:
                self._fates.append((sent, arrived))
        if len(self._fates) < LOSS_WINDOW:
            return
        judged, self._fates = sorted(self._fates, key=lambda fate: fate[0].time), []
        loss = sum(not arrived for _, arrived in judged) / len(judged)
        trial, self._trial = self._trial, None
        if trial and trial.loss / 3 < loss < 0.5:
            self.estimate, self._cut_at = min(trial.estimate, self.ceiling), trial.cut_at
            self._usual_loss = (loss + trial.loss) / 2
        elif loss > self._usual_loss + SUSPECT_LOSS and not _in_bursts(judged):
            bits = 8 * sum(sent.size for sent, arrived in judged if arrived)
            self._trial = _Trial(self.estimate, loss, self._cut_at)
            self._cut(now, HEADROOM * bits / max(judged[-1][0].time - judged[0][0].time, 0.1))
        else:
            self._usual_loss += (loss - self._usual_loss) / 4


def _in_bursts(fates: list[tuple[Sent, bool]]) -> bool:
    """A link that is over its rate drops a few at a time; one that fades drops all for a while."""
    arrived = [came for _, came in fates]
    return sum(was and not came for was, came in zip([True, *arrived], arrived, strict=False)) <= 3
