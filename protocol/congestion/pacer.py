"""The pacer: a leaky bucket at the estimated rate, and timers for batching and delayed acks."""

from math import inf

from protocol.congestion.allocator import LONG_FRAME, TICK, Allocation
from protocol.congestion.send_queue import SendQueue

BURST_SECONDS = 0.15
"""The bucket's depth, in seconds of the rate. Only voice and motion may draw on it."""
OVERDRAFT_SECONDS = 0.35
"""Of a queue that is draining, which voice and motion may join rather than be dropped."""
KEEPALIVE_SECONDS = 1.0
QUIET_KEEPALIVE_SECONDS = 3.0
"""On a link whose media goes through a forwarder."""
BLACKOUT_PROBE_SECONDS = 0.5
"""Between the empty bundles that are sent while nothing is heard."""
VOICE_WAIT = 0.018
"""Seconds that voice waits for a face to share its packet, when packets are cheap."""


class Pacer:
    def __init__(self) -> None:
        self.free_at = 0.0
        """When all that was sent will have left, at the estimated rate."""
        self.last_sent = -inf
        self._overdraft = 0.0

    @property
    def media_free_at(self) -> float:
        return self.free_at - self._overdraft

    def wait_for_queue(self, drained_at: float) -> None:
        """The picture pauses until then, which is mostly enough to drain it."""
        self.free_at, self._overdraft = drained_at, OVERDRAFT_SECONDS

    def charge(self, now: float, size: int, rate: float) -> None:
        self._overdraft *= self.free_at > now
        self.free_at = max(self.free_at, now - BURST_SECONDS) + 8 * size / rate

    def room(self, now: float, interval: float, rate: float) -> int:
        """Bytes that a bundle may have now, and leave the bucket full for the next."""
        owed = max(0.0, self.free_at - (now - BURST_SECONDS))
        return int((interval - owed) * rate / 8)

    def is_cued(
        self, now: float, queue: SendQueue, allocation: Allocation, new_face: bool, new_voice: bool
    ) -> bool:
        """A bundle leaves just as a frame is ready, so that the newest frame does not wait.

        With long frames of voice, those set the pace, and each bundle holds as many of them.
        """
        elapsed = now - self.last_sent
        if allocation.is_paced_by_voice and queue.voice:
            return new_voice and elapsed >= allocation.interval - LONG_FRAME / 2
        return new_face and (
            allocation.interval <= TICK or elapsed >= allocation.interval - TICK / 3
        )

    def data_due(self, queue: SendQueue, allocation: Allocation, *, hurry_voice: bool) -> float:
        """When to leave if no frame gives the cue."""
        due = self.last_sent + allocation.interval
        if allocation.is_paced_by_voice and queue.voice:
            return due + LONG_FRAME / 2
        if hurry_voice and queue.voice and allocation.interval <= TICK:
            return queue.voice[0].end + VOICE_WAIT
        return min(due + TICK / 3, max(due, _faces_stop(queue)))

    def ack_due(self, queue: SendQueue, delay: float, *, at_once: bool) -> float:
        delayed = self.last_sent + delay
        if not at_once:
            return delayed
        return min(delayed, max(self.last_sent + TICK / 2, _faces_stop(queue)))

    def keepalive_due(self, *, is_quiet: bool) -> float:
        return self.last_sent + (QUIET_KEEPALIVE_SECONDS if is_quiet else KEEPALIVE_SECONDS)

    def probe_due(self) -> float:
        return max(self.last_sent + BLACKOUT_PROBE_SECONDS, self.free_at)


def _faces_stop(queue: SendQueue) -> float:
    """When, unless another comes, faces can no longer be counted on to trigger a bundle."""
    return queue.last_face + 3 * TICK
