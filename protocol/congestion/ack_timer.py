"""Delayed acknowledgements: when an end with nothing to send must send a bundle all the same."""

from math import inf

from protocol.bundles.framing import SRTP, BundleFraming
from protocol.congestion.acks import AckTracker

ACK_DELAY = 0.5
"""Seconds. The estimator needs no more, and runs of motion do not wait for acknowledgements."""
MOST_UNACKNOWLEDGED = 14
"""Bundles. The bitmap covers 17."""
GAP_ACK_SECONDS = 1.0
"""The least between two acknowledgements that go early to report a loss."""
DATA_CHANNEL_ACK_DELAY = 0.25
"""Seconds. There a frame is predicted from an acknowledged one, and is smaller if that is new."""
PROMPT_ACK_RTT = 0.05
"""Seconds. On the data channel, under this, each frame is acknowledged before the next comes."""
PROMPT_ACK_RATE = 48_000
"""Bits a second, from which there is room for that."""


class AckTimer:
    def __init__(self, framing: BundleFraming, acks: AckTracker) -> None:
        self._is_rtp, self._acks = framing is SRTP, acks
        self.delay = ACK_DELAY if self._is_rtp else DATA_CHANNEL_ACK_DELAY
        self.owes_ack = self._owes_frame_ack = self._owes_gap_ack = False
        self._last_gap_ack = -inf

    def on_received(self, now: float, *, needs_ack: bool, has_frames: bool) -> None:
        """After the tracker has been told."""
        self.owes_ack |= needs_ack
        self._owes_frame_ack |= has_frames
        if self._acks.has_new_gap and now >= self._last_gap_ack + GAP_ACK_SECONDS:
            self._owes_gap_ack, self._last_gap_ack = True, now

    def on_sent(self) -> None:
        self.owes_ack = self._owes_frame_ack = self._owes_gap_ack = False

    def is_urgent(self, rtt: float, rate: float, *, crowded: bool) -> bool:
        if self._is_rtp:
            return self._owes_gap_ack or self._acks.unacknowledged >= MOST_UNACKNOWLEDGED
        is_near = rtt < PROMPT_ACK_RTT and rate >= PROMPT_ACK_RATE
        return is_near and self._owes_frame_ack and not crowded
