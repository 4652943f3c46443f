"""Adaptive playout delay: which instant of the sender's clock to show and to play.

A frame's transit time is its arrival on our clock less its time stamp on the sender's. The delay
tracks a high percentile of recent transit times, and is slewed so that changes go unnoticed.
"""

from bisect import bisect
from collections import deque
from collections.abc import Iterable
from operator import itemgetter, sub
from statistics import median

from shared.arrays import clamp

FACE_WINDOW = 90
"""Motion frames whose transit times are kept."""
VOICE_WINDOW = 300
"""Voice frames whose transit times are kept."""
RECENT_SECONDS = 1.5
"""The window of arrivals that older transit times are compared with."""
SPIKE_SECONDS = 0.06
"""A transit time this far above that window's longest is ignored: its queue has drained."""
LATEST_SECONDS = 0.5
"""A shorter window, to recover sooner from a long queue."""
LARGE_SPIKE_SECONDS = 0.2
"""A transit time this far above the shorter window's longest is ignored too."""
LONGEST_WAIT_SECONDS = 1.2
"""The most delay added to the shortest recent transit time, whatever the jitter or batching."""
VOICE_MARGIN_SECONDS = 0.005
"""Added to the 98th percentile of the voice's transit times."""
SLEW = 0.1
"""Seconds of delay gained or lost per second. Playing this much fast or slow goes unnoticed."""
PAUSE_SLEW = 0.25
"""Seconds of delay lost per second in a pause of the voice. Pauses are short, and nobody hears."""
HOLD_ABOVE_SECONDS = 0.04
"""When the delay is too short by more than this, playout pauses instead of slewing."""
JUMP_ABOVE_SECONDS = 0.15
"""When the delay is too long by more than this, playout skips ahead instead of slewing."""
SPEECH_SHORTFALL_SECONDS = 0.02
"""Too short a delay that is tolerated during speech. The jitter buffer plays a frame that late."""
SPEECH_SLACK_SECONDS = 0.35
"""Excess delay that is tolerated during speech, where removing it would cut into words."""


class PlayoutClock:
    """It follows arrivals, so clock drift between the two ends is absorbed with the jitter."""

    def __init__(self) -> None:
        self.output_delay = 0.0
        """The loudspeaker's output latency, in seconds."""
        self._faces: deque[tuple[float, float]] = deque(maxlen=FACE_WINDOW)
        self._voice: deque[float] = deque(maxlen=VOICE_WINDOW)
        self._recent: deque[tuple[float, float]] = deque()
        self._now = 0.0
        self._targets: dict[bool, float] = {}
        """By `blending`, until another frame comes."""
        self.lag: float | None = None
        """Our clock less the instant that is due. Any thread may read it."""

    def restart(self) -> None:
        for history in (self._faces, self._voice, self._recent):
            history.clear()
        self.lag = None

    def note(self, sent: float, arrived: float) -> None:
        self._faces.append((sent, self._transit(sent, arrived)))

    def note_voice(self, sent: float, arrived: float) -> None:
        self._voice.append(self._transit(sent, arrived))

    def position(
        self, now: float, *, blending: bool = True, speaking: bool = False
    ) -> float | None:
        """The sender's instant to play at `now`, on our clock. None until a frame has come.

        With `blending`, it also waits for the next motion frame, to interpolate toward it.
        While they are `speaking`, a change of delay is mostly left until a pause.
        """
        if not self._recent:
            return None
        if blending not in self._targets:
            self._targets[blending] = self._target_lag(blending)
        target, seconds = self._targets[blending], max(0.0, now - self._now)
        if speaking and self.lag is not None:
            is_close = -SPEECH_SHORTFALL_SECONDS < self.lag - target < SPEECH_SLACK_SECONDS
            target = self.lag if is_close else target
        if self.lag is None or self.lag - target > JUMP_ABOVE_SECONDS:
            self.lag = target
        elif target > self.lag:
            speed = 1.0 if target - self.lag > HOLD_ABOVE_SECONDS else SLEW
            self.lag = min(target, self.lag + speed * seconds)
        elif (spare := self.lag - target) > 0:
            self.lag -= min(
                spare, seconds * (PAUSE_SLEW if self._voice else clamp(2 * spare, SLEW / 4, SLEW))
            )
        self._now = now
        return now - self.lag

    def _transit(self, sent: float, arrived: float) -> float:
        self._targets.clear()
        self._recent.append((arrived, arrived - sent))
        while self._recent[0][0] < arrived - RECENT_SECONDS:
            self._recent.popleft()
        return arrived - sent

    def _target_lag(self, blending: bool) -> float:
        recent = [transit for _, transit in self._recent]
        since = self._recent[-1][0] - LATEST_SECONDS
        latest = max(transit for arrived, transit in self._recent if arrived >= since)
        target, limit = min(recent), min(recent) + LONGEST_WAIT_SECONDS
        longest = min(max(recent) + SPIKE_SECONDS, latest + LARGE_SPIKE_SECONDS, limit)
        if faces := _up_to(longest, map(itemgetter(1), self._faces)):
            times = sorted(map(itemgetter(0), self._faces))
            interval = median(list(map(sub, times[1:], times)) or [1 / 30])
            # 75% of frames come in time for interpolation, and 95% in time to be shown.
            typical, slow = faces[len(faces) * 3 // 4], faces[len(faces) * 19 // 20]
            target = max(typical + 0.85 * interval * blending, slow)
        if voice := _up_to(longest, self._voice):
            target = max(
                target, voice[len(voice) * 49 // 50] + VOICE_MARGIN_SECONDS + self.output_delay
            )
        return min(target, limit)


def _up_to(highest: float, values: Iterable[float]) -> list[float]:
    """In order."""
    ordered = sorted(values)
    return ordered[: bisect(ordered, highest)]
