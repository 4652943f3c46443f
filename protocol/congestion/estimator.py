"""The bandwidth estimator: delay-based, with a probe for links that drop and do not queue.

Like the delay-based controller of Google Congestion Control (draft-ietf-rmcat-gcc), it grows
multiplicatively while there is no queue, and falls to a share of the delivery rate when there is
one. It detects a queue by queueing delay and not by delay gradient, which needs more packets than
a thin link carries. Where packet sizes show the link's rate, it stops short of that, and so
builds no queue that the voice would have to sit through.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from protocol.congestion.acks import Feedback, SentPacket
from protocol.congestion.delay_by_size import DelayBySize
from protocol.congestion.queue_delay import (
    QUEUE_PERSISTS,
    QUEUE_THRESHOLD,
    Arrival,
    ArrivalHistory,
)
from shared.arrays import clamp

LOWEST_RATE = 3000.0
"""Bits a second."""
HIGHEST_RATE = 256_000.0
"""Bits a second."""
BACKOFF = 0.9
"""The share of the delivery rate that a decrease keeps."""
HOLD_SECONDS = 4.0
"""After a decrease, before the estimate grows again."""
LEAST_UTILISATION = 0.45
"""Below this share of the estimate the sender is application-limited, and it does not grow."""
LOSS_WINDOW = 40
"""Packets."""
SUSPECT_LOSS = 0.15
"""Share of packets. This much loss above the link's usual may be congestion."""
CAPPED_SUSPECT_LOSS = 0.4
"""The same, under a low cap: the user has said what the link carries."""
LOSS_PRIOR = 8
"""Packets that are taken to have arrived before the first, so that one early loss is not 100%."""
MEASURED_SHARE = 0.95
"""Of the rate that packet sizes show, which the estimate grows to."""
JUMP_SHARE = 0.8
"""Of that rate, which a call's first estimate jumps to."""
CAP_CONFIRMED_SHARE = 0.92
"""The measure errs low, so from this share of the cap's rate the link is taken to carry it."""
REPROBE_SECONDS = 90.0
"""With no decrease for this long, it grows past that share, which may have been too low."""
REPROBE_GROWTH = 0.01
"""Per second."""
COLLAPSE_GROWTH = 0.5
"""Seconds of delay gained in a second by a queue that is fed at twice the link's rate."""
RECURRING_SECONDS = 30.0
"""A decrease this soon after the last has the same cause."""
LASTING_SECONDS = 5.0
"""Over which decreases must recur, to show a limit and not a stall."""
LOW_REPORT = 64_000
"""Bits a second. A reported rate under this is too low to be noise."""

THIN_LINK_RATE = 9600
"""Bits a second. Every link is assumed to carry this at first."""
TRUSTED_CAP = 16_000
"""Bits a second. A cap up to this is taken for the link's rate at first."""
HIGHEST_INITIAL_RATE = 96_000
"""Bits a second."""
CHECK_EXCHANGE_BYTES = 200
"""An ICE check and its answer, which are the least that a first RTT is measured on."""


def rate_under(cap: float) -> float:
    """The steady rate that keeps every five seconds under `cap`, though packets come whole."""
    return 0.99 * cap - 600


def initial_rate(first_rtt: float | None, cap: float | None) -> float:
    """The link carried a check and its answer in one RTT, so it is at least that fast."""
    least = rate_under(min(cap, TRUSTED_CAP) if cap else THIN_LINK_RATE)
    proven = 8 * CHECK_EXCHANGE_BYTES / max(first_rtt, 1e-3) if first_rtt else 0.0
    return max(least, min(proven, HIGHEST_INITIAL_RATE))


@dataclass(frozen=True)
class _ReversePathLimit:
    """Assumed uplink limit while feedback is delayed by a queue on the downlink."""

    rate: float
    since: float


@dataclass(frozen=True)
class _LossProbe:
    """The state before a decrease that tests whether loss is congestion."""

    estimate: float
    loss: float
    decreased_at: float | None


class BandwidthEstimator:
    """Its two `on_` methods give the time at which a queue that they found will have drained."""

    def __init__(self, initial: float, cap: float | None) -> None:
        self._estimate = initial
        self.set_cap(cap)
        self.loss = 0.0
        """A moving average of the share of our packets that are lost."""
        self._our_delays, self._their_delays = DelayBySize(), DelayBySize()
        self._packets_settled = 0
        self._reported_rate = math.inf
        self._uplink, self._downlink = ArrivalHistory(), ArrivalHistory()
        self._bits_delivered = self._bits_received = 0
        self._outcomes: list[tuple[SentPacket, bool]] = []
        self._decreased_at: float | None = None
        self._usual_loss = self._last_feedback = self._congested_for = 0.0
        self._probe: _LossProbe | None = None
        self._limit: _ReversePathLimit | None = None
        self._may_limit = True

    @property
    def rate(self) -> float:
        return min(self._estimate, self._limit.rate) if self._limit else self._estimate

    def set_cap(self, cap: float | None) -> None:
        self._ceiling = min(rate_under(cap), HIGHEST_RATE) if cap else HIGHEST_RATE
        self._estimate = min(self._estimate, self._ceiling)
        self._suspect_loss = CAPPED_SUSPECT_LOSS if cap and cap <= TRUSTED_CAP else SUSPECT_LOSS

    @property
    def is_at_cap(self) -> bool:
        return self._estimate >= self._ceiling

    @property
    def has_decreased(self) -> bool:
        return self._decreased_at is not None

    @property
    def has_met_limit(self) -> bool:
        """Whether a queue, loss or the sizes of packets have shown where the link's rate ends."""
        return self.has_decreased or self.has_lasting_limit

    @property
    def has_lasting_limit(self) -> bool:
        """The same, but a single stall of the link or of a machine does not count."""
        return self._congested_for >= LASTING_SECONDS or 0 < self._reported_rate < LOW_REPORT

    @property
    def share_reported(self) -> float:
        """What the peer last reported, less a margin. Infinite before its first report."""
        return (
            max(MEASURED_SHARE * self._reported_rate, LOWEST_RATE)
            if self._reported_rate
            else math.inf
        )

    @property
    def sees_downlink_collapse(self) -> bool:
        return self._limit is not None

    def on_rate_report(self, rate: float) -> None:
        """The peer sees all of our packets, and so measures our link from their sizes."""
        self._reported_rate = rate
        # A throttled plan passes each packet quickly, so only a low rate is surely the limit.
        if self._decreased_at is None and rate < HIGHEST_INITIAL_RATE:
            self.raise_to(JUMP_SHARE * rate)

    def follow_share(self, *, may_rise: bool) -> None:
        """For a peer who divides its downlink, and so knows our part before we could find it."""
        if may_rise and self.share_reported < HIGHEST_INITIAL_RATE:
            self.raise_to(self.share_reported)
        self._estimate = min(self._estimate, self.share_reported)

    def raise_to(self, rate: float) -> None:
        self._estimate = max(self._estimate, min(rate, self._ceiling))

    def downlink_rate(self) -> float | None:
        """For the peer's `on_rate_report`."""
        return self._their_delays.link_rate() if self._bits_received else None

    def restart(self, rate: float, *, awaits_report: bool) -> None:
        self._estimate = min(rate, self._ceiling)
        if awaits_report and self._reported_rate == math.inf:
            self._reported_rate = 0.0

    def on_feedback(
        self, now: float, feedback: Feedback, in_flight: Iterable[SentPacket]
    ) -> float | None:
        newest, drained_at = feedback.newest, None
        queued = self._queued(
            self._our_delays, now, newest.own_size, feedback.arrived - newest.time
        )
        self._bits_delivered += 8 * sum(sent.size for sent in feedback.delivered)
        self._uplink.add(Arrival(feedback.arrived, queued, 8 * newest.total, self._bits_delivered))
        seconds, self._last_feedback = min(now - self._last_feedback, 0.5), now
        if queue := self._uplink.standing_queue(1.0):
            # Feedback may still describe a small queue from before the link's rate fell.
            most = self._limit.rate / BACKOFF if self._limit else HIGHEST_RATE
            rate = max(min(queue.rate, most), LOWEST_RATE)
            self._decrease(now, BACKOFF * rate)
            self._probe = None
            self._our_delays.forget_rate()
            left = newest.time + queued + 8 * newest.size / rate
            drained_at = _drain_time(left, rate, in_flight, newest.time)
        elif self._limit:
            if queued < QUEUE_THRESHOLD and newest.time > self._limit.since + QUEUE_PERSISTS:
                self._limit, drained_at = None, now
        elif queued < QUEUE_THRESHOLD / 2 and not self._probe and not self._is_idle():
            growth = self._growth(now, now - newest.time)
            most = max(self._estimate, min(self._ceiling, self._measured_ceiling(now)))
            self._estimate = min(self._estimate * math.exp(growth * seconds), most)
        self._check_loss(now, feedback)
        return drained_at

    def on_packet(
        self, now: float, size: int, delay: float, one_way: float, in_flight: Iterable[SentPacket]
    ) -> float | None:
        """One of theirs came. If the downlink has collapsed, assume that the uplink has too."""
        self._bits_received += 8 * size
        queued = self._queued(self._their_delays, now, size, delay)
        self._downlink.add(Arrival(now, queued, self._bits_received, self._bits_received))
        if (queue := self._downlink.standing_queue(QUEUE_PERSISTS)) is None:
            self._may_limit = True
            return None
        self._their_delays.forget_rate()
        # The first measurement may straddle the fall, so a later one can lower it.
        below = self.rate if self._limit else self.rate / 2 * self._may_limit
        if queue.growth <= COLLAPSE_GROWTH or not 2 * LOWEST_RATE < queue.rate < below:
            return None
        since = queue.since - one_way
        self._limit, self._may_limit = _ReversePathLimit(BACKOFF * queue.rate, since), False
        return _drain_time(since + queue.depth, queue.rate, in_flight, since)

    def _is_idle(self) -> bool:
        return self._uplink.sending_rate(1.5) <= LEAST_UTILISATION * self.rate

    def _queued(self, delays: DelayBySize, now: float, size: int, delay: float) -> float:
        delays.add(now, size, delay)
        return delay - delays.unqueued_delay(size, self._estimate)

    def _measured_ceiling(self, now: float) -> float:
        if self._reported_rate >= CAP_CONFIRMED_SHARE * self._ceiling:
            return self._ceiling
        overdue = max(0.0, now - (self._decreased_at or 0.0) - REPROBE_SECONDS)
        return MEASURED_SHARE * self._reported_rate * (1 + REPROBE_GROWTH * overdue)

    def _decrease(self, now: float, rate: float) -> None:
        # Within one queue, a later measurement is a better one, even if it is higher.
        last = self._decreased_at
        is_recurring = last is not None and now - last < RECURRING_SECONDS
        self._congested_for = self._congested_for + now - (last or 0.0) if is_recurring else 0.0
        is_same_queue = last is not None and now - last < 3 * QUEUE_PERSISTS
        most = min(self._estimate * (1.1 if is_same_queue else 1.0), self._ceiling)
        self._estimate, self._decreased_at = min(max(rate, LOWEST_RATE), most), now

    def _growth(self, now: float, feedback_delay: float) -> float:
        """Per second: 20% an RTT until the first decrease; after one, slowly and then faster."""
        fastest = 0.2 / max(feedback_delay, 0.2)
        if self._decreased_at is None:
            return fastest
        waited = max(0, now - self._decreased_at - HOLD_SECONDS)
        return clamp(0.004 * waited**1.5, 0.0, fastest / 2)

    def _check_loss(self, now: float, feedback: Feedback) -> None:
        """Decrease on unusual loss. If the loss stays, it was not congestion: undo the decrease."""
        lost = [(sent, False) for sent in feedback.lost]
        for sent, arrived in lost + [(sent, True) for sent in feedback.delivered]:
            self._packets_settled += 1
            weight = min(self._packets_settled + LOSS_PRIOR, 2 * LOSS_WINDOW)
            self.loss += (float(not arrived) - self.loss) / weight
            if self._decreased_at is None or sent.time > self._decreased_at:
                self._outcomes.append((sent, arrived))
        if len(self._outcomes) < LOSS_WINDOW:
            return
        window, self._outcomes = sorted(self._outcomes, key=lambda each: each[0].time), []
        loss = sum(not arrived for _, arrived in window) / len(window)
        probe, self._probe = self._probe, None
        if probe and probe.loss / 3 < loss < 0.5:
            self._estimate = min(probe.estimate, self._ceiling)
            self._decreased_at, self._usual_loss = probe.decreased_at, (loss + probe.loss) / 2
        elif loss > self._usual_loss + self._suspect_loss and not _is_burst_loss(window):
            bits = 8 * sum(sent.size for sent, arrived in window if arrived)
            self._probe = _LossProbe(self._estimate, loss, self._decreased_at)
            self._decrease(now, BACKOFF * bits / max(window[-1][0].time - window[0][0].time, 0.1))
        else:
            self._usual_loss += (loss - self._usual_loss) / 4


def _drain_time(
    free_at: float, rate: float, in_flight: Iterable[SentPacket], after: float
) -> float:
    """Feedback is an RTT old, and what was sent `after` its packet has joined the same queue."""
    for sent in in_flight:
        if sent.time > after:
            free_at = max(free_at, sent.time) + 8 * sent.size / rate
    return free_at - QUEUE_THRESHOLD


def _is_burst_loss(outcomes: list[tuple[SentPacket, bool]]) -> bool:
    """A link that is over its rate drops a few at a time; one that fades drops all for a while."""
    arrived = [came for _, came in outcomes]
    return sum(was and not came for was, came in zip([True, *arrived], arrived, strict=False)) <= 3
