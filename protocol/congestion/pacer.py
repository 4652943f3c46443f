"""The pacer: a leaky bucket at the estimated rate, and timers for batching and delayed acks."""

from math import inf

from protocol.congestion.allocator import TICK
from protocol.congestion.send_queue import SendQueue

BURST_SECONDS = 0.15
"""The bucket's depth, in seconds of the rate. Only voice and motion may draw on it."""
OVERDRAFT_SECONDS = 0.35
"""Of a queue that is draining, which voice and motion may join rather than be dropped."""
KEEPALIVE_SECONDS = 1.0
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

    def leaves_with_face(self, now: float, interval: float) -> bool:
        """Leaving just as a face is ready spares the picture a frame's wait."""
        return interval <= TICK or now - self.last_sent >= interval - TICK / 2

    def data_due(self, queue: SendQueue, interval: float, *, hurry_voice: bool) -> float:
        """While faces are coming, the batch waits a little for the next one."""
        if hurry_voice and queue.voice and interval <= TICK:
            return queue.voice[0].end + VOICE_WAIT
        due = self.last_sent + interval
        return min(due + TICK / 3, max(due, _faces_stop(queue)))

    def ack_due(self, queue: SendQueue, delay: float, *, at_once: bool) -> float:
        delayed = self.last_sent + delay
        if not at_once:
            return delayed
        return min(delayed, max(self.last_sent + TICK / 2, _faces_stop(queue)))

    def keepalive_due(self) -> float:
        return self.last_sent + KEEPALIVE_SECONDS

    def probe_due(self) -> float:
        return max(self.last_sent + BLACKOUT_PROBE_SECONDS, self.free_at)


def _faces_stop(queue: SendQueue) -> float:
    """When, unless another comes, faces can no longer be counted on to trigger a bundle."""
    return queue.last_face + 3 * TICK
