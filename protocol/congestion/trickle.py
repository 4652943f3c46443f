"""Sending to a thin end in a group: in full while we speak, and otherwise at a trickle.

The sender decides, since it knows of its own speech a round trip before the thin end could ask.
Voice is never held back, and is always coded as for the full rate.
"""

from dataclasses import replace
from math import inf

from protocol.avatar.transfer import AvatarSender
from protocol.congestion.allocator import LONGEST_INTERVAL, Allocation
from shared.arrays import clamp

INTERVAL_FACTOR = 2.6
"""Of the full interval between bundles."""
SHORTEST_INTERVAL = 0.2
"""Seconds."""
SAMPLES_PER_BUNDLE = 3.1
"""Of motion. The oldest is then about as late as voice would be, so the receiver's playout need
neither pause nor skip as speech begins."""
TRICKLE_PICTURE_RATE = 240.0
"""Bits a second."""
TRICKLE_ROOM = 160
"""Bytes of a bundle, so that it does not hold up the speaker's."""
TRICKLE_SHARE = 0.095
"""Of the downlink, that a trickle takes on the wire."""
TRICKLE_RATES = 1400, 3400
"""The least and the most that this comes to, in bits a second."""
MOTION_HOLD_SECONDS = 1.5
"""After the last voice, for which motion stays at its full rate."""
PICTURE_HOLD_SECONDS = 0.2
"""The same for the picture, which must give way at once to the next speaker."""
PICTURE_WAIT_SECONDS = 0.6
"""Of speech before the picture follows, so that a short word does not crowd the speaker."""


class SpeechActivity:
    """When someone speaks, from the times of their voice frames."""

    def __init__(self) -> None:
        self._began = self._last = -inf

    def note(self, now: float) -> None:
        self._began = self._began if self.is_recent(now) else now
        self._last = now

    def is_recent(self, now: float) -> bool:
        return now - self._last < MOTION_HOLD_SECONDS

    def is_sustained(self, now: float, gap: float = PICTURE_HOLD_SECONDS) -> bool:
        """Whether they have spoken for a while, and last did so under `gap` seconds ago."""
        return now - self._last < gap and self._last - self._began >= PICTURE_WAIT_SECONDS


class TrickleGate:
    """It changes nothing until it `is_on`."""

    def __init__(self, avatar: AvatarSender | None) -> None:
        self._avatar, self.speech = avatar, SpeechActivity()
        self.is_on = False
        self.is_silent = False
        """Whether only a trickle is sent just now, with all that we forward."""
        self.holds_picture = False
        self._thins_motion = self._thins_picture = False
        self._bytes_seen, self._picture_due = 0, -inf

    def update(self, now: float, *, has_snapshot: bool, forwards_speech: bool) -> None:
        is_on = self.is_on and not has_snapshot
        self._thins_motion = is_on and not self.speech.is_recent(now)
        self.is_silent = self._thins_motion and not forwards_speech
        if avatar := self._avatar:
            sent, self._bytes_seen = avatar.bytes_sent - self._bytes_seen, avatar.bytes_sent
            if sent and self._thins_picture:
                self._picture_due = now + 8 * sent / TRICKLE_PICTURE_RATE
            self._thins_picture = is_on and avatar.has_begun and not self.speech.is_sustained(now)
            self.holds_picture = self._thins_picture and now < self._picture_due

    def applied_to(self, full: Allocation) -> Allocation:
        if not self._thins_motion:
            return full
        interval = clamp(INTERVAL_FACTOR * full.interval, SHORTEST_INTERVAL, LONGEST_INTERVAL)
        return replace(full, fps=min(full.fps, SAMPLES_PER_BUNDLE / interval), interval=interval)

    def picture_rate(self, full: float) -> float:
        return min(full, TRICKLE_PICTURE_RATE) if self._thins_motion else full

    def room(self, full: int) -> int:
        return min(full, TRICKLE_ROOM) if self.is_silent else full
