"""Which instant of the sender's clock to show and to play: late enough that it has come."""

from collections import deque
from itertools import pairwise
from statistics import median

from shared.arrays import clamp

FACE_WINDOW, VOICE_WINDOW = 90, 300
RECENT_SECONDS, SPIKE = 1.5, 0.06
"""A journey this much longer than any recent one belongs to a queue that has gone."""
LATEST_SECONDS, LARGE_SPIKE = 0.5, 0.2
"""Of a long queue, that is clear sooner."""
LONGEST_WAIT = 1.2
"""Seconds beyond the quickest journey, whatever the jitter or the batching."""
VOICE_MARGIN = 0.005
STEADY = 0.012
"""So much too long a wait is let be, since every change is a splice in the voice."""
SLEW = 0.1
"""Playing this much fast or slow goes unnoticed."""
HOLD_ABOVE, JUMP_ABOVE = 0.04, 0.15


class PlayoutClock:
    """It follows arrivals, so a drift between the two clocks needs no care of its own."""

    def __init__(self) -> None:
        self.output_delay = 0.0
        """How long before it is heard a loudspeaker needs its sound."""
        self._faces: deque[tuple[float, float]] = deque(maxlen=FACE_WINDOW)
        self._voice: deque[float] = deque(maxlen=VOICE_WINDOW)
        self._recent: deque[tuple[float, float]] = deque()
        self._now = 0.0
        self.lag: float | None = None
        """Our clock less the instant that is due. Any thread may read it."""

    def restart(self) -> None:
        for remembered in (self._faces, self._voice, self._recent):
            remembered.clear()
        self.lag = None

    def note(self, sent: float, arrived: float) -> None:
        self._faces.append((sent, self._transit(sent, arrived)))

    def note_voice(self, sent: float, arrived: float) -> None:
        self._voice.append(self._transit(sent, arrived))

    def position(self, now: float, *, blending: bool = True) -> float | None:
        """None until something has come. `now` is on the clock of `arrived`."""
        if not self._recent:
            return None
        wanted, seconds = self._wanted(blending), max(0.0, now - self._now)
        if self.lag is None or self.lag - wanted > JUMP_ABOVE:
            self.lag = wanted
        elif wanted > self.lag:
            speed = 1.0 if wanted - self.lag > HOLD_ABOVE else SLEW
            self.lag = min(wanted, self.lag + speed * seconds)
        elif (spare := self.lag - wanted - (STEADY if self._voice else 0.0)) > 0:
            self.lag -= min(spare, seconds * clamp(2 * spare, SLEW / 4, SLEW))
        self._now = now
        return now - self.lag

    def _transit(self, sent: float, arrived: float) -> float:
        self._recent.append((arrived, arrived - sent))
        while self._recent[0][0] < arrived - RECENT_SECONDS:
            self._recent.popleft()
        return arrived - sent

    def _wanted(self, blending: bool) -> float:
        recent = [transit for _, transit in self._recent]
        since = self._recent[-1][0] - LATEST_SECONDS
        latest = max(transit for arrived, transit in self._recent if arrived >= since)
        wanted, hopeless = min(recent), min(recent) + LONGEST_WAIT
        longest = min(max(recent) + SPIKE, latest + LARGE_SPIKE, hopeless)
        if faces := sorted(transit for _, transit in self._faces if transit <= longest):
            times = sorted(sent for sent, _ in self._faces)
            interval = median([later - sooner for sooner, later in pairwise(times)] or [1 / 30])
            # A typical frame comes in time to be blended toward; a slow one in time to be shown.
            typical, slow = faces[len(faces) * 3 // 4], faces[len(faces) * 19 // 20]
            wanted = max(typical + 0.85 * interval * blending, slow)
        if voice := sorted(transit for transit in self._voice if transit <= longest):
            wanted = max(wanted, voice[len(voice) * 49 // 50] + VOICE_MARGIN + self.output_delay)
        return min(wanted, hopeless)
