"""What the mirror has in place of a network: our own face and voice come straight back."""

from collections import deque
from collections.abc import Callable
from dataclasses import replace
from math import inf
from threading import Lock

from protocol.avatar.appearance import Appearance
from protocol.avatar.live import LiveTexture
from protocol.avatar.views import Avatar
from protocol.session import outputs
from protocol.session.inputs import HangUp, Input, LocalAvatar, LocalFace, LocalRefresh, LocalVoice
from protocol.voice.frames import VoiceKind, VoiceMode
from shared.clock import monotonic

CLEAR_VOICE = VoiceMode(VoiceKind.OPUS_20, 120)
OURSELVES = 1


class Loopback:
    has_ended = False
    """A mirror ends only with its source, or when it is told to."""

    def __init__(
        self,
        appearance: Appearance,
        deliver: Callable[[outputs.SessionOutput], None],
        *,
        live: bool = False,
        rate: float = inf,
    ) -> None:
        """Each refresh is held for as long as it would take at `rate` bits a second."""
        self._rate, self._taken = rate, 0
        self._on_the_way: deque[tuple[float, LiveTexture]] = deque()
        self._is_live, self._avatar = live, Avatar()
        self._worn, self._deliver, self._lock = appearance, deliver, Lock()
        self._started_at: float | None = None
        self._has_left = False

    def start(self) -> None:
        live = self._is_live
        self._deliver(outputs.Budget(OURSELVES, CLEAR_VOICE, self._rate, live, not live))
        if not isinstance(self._worn, Avatar):  # else, once enrolment has had its look
            self._show(self._worn)

    def submit(self, event: Input) -> None:
        with self._lock:
            match event:
                case _ if self._has_left:
                    pass
                case LocalAvatar(avatar, expects_picture):
                    self._avatar = replace(avatar, live=self._avatar.live)
                    if self._avatar.has_picture or not expects_picture:
                        self._show(self._avatar)
                case LocalRefresh(_, refresh, texture):
                    free_at = self._on_the_way[-1][0] if self._on_the_way else monotonic()
                    self._on_the_way.append(
                        (free_at + 8 * len(refresh.pack()) / self._rate, texture)
                    )
                    self._taken += 1
                case LocalFace(frame) | LocalVoice(_, frame) if self._started_at is not None:
                    self._deliver(outputs.MediaReceived(OURSELVES, frame, monotonic()))
                case HangUp() if self._started_at is not None:
                    self._has_left, now, began = True, monotonic(), self._started_at
                    self._deliver(
                        outputs.Counters(OURSELVES, time=now, connected_at=began, started_at=began)
                    )
                    self._deliver(outputs.Left(OURSELVES, now))
            if not self._has_left:
                self._pass_refreshes(monotonic())

    def close(self) -> None:
        self.submit(HangUp())

    def _pass_refreshes(self, now: float) -> None:
        while self._on_the_way and self._on_the_way[0][0] <= now:
            self._avatar = replace(self._avatar, live=self._on_the_way.popleft()[1])
            self._show(self._avatar)
        if self._taken and self._rate < inf:
            left = self._on_the_way[-1][0] - now if self._on_the_way else 0.0
            self._deliver(
                outputs.PictureBacklog(OURSELVES, self._taken, round(left * self._rate / 8))
            )

    def _show(self, appearance: Appearance) -> None:
        self._deliver(outputs.AvatarChanged(OURSELVES, appearance))
        if self._started_at is None:
            self._started_at = monotonic()
            self._deliver(outputs.Started(OURSELVES, self._started_at))
