"""The window's Show button: a countdown over the camera's picture, and then a snapshot."""

import math
from collections.abc import Callable

from facewire.calling.controls import Controls
from facewire.calling.snapshots import Snapshots
from receiver.outputs.overlay import Banner, Button, ButtonLook, Countdown
from shared.arrays import Picture

COUNTDOWN_SECONDS = 3.0
NOTICE_SECONDS = 4.0


class ShowButton:
    def __init__(
        self, snapshots: Snapshots, controls: Controls, camera: Callable[[], Picture | None]
    ) -> None:
        """`camera` gives its newest picture."""
        self._snapshots, self._controls, self._camera = snapshots, controls, camera
        self._due: float | None = None
        self._notice, self._notice_until = Banner(""), -math.inf
        self._delivered = snapshots.delivered

    @property
    def button(self) -> Button:
        if self._is_busy:
            return Button("show", "Cancel", "S", ButtonLook.ACTIVE)
        return Button(
            "show", "Show", "S", ButtonLook.DISABLED if self._obstacle else ButtonLook.PLAIN
        )

    def press(self, now: float) -> None:
        if self._is_busy:
            self._due = None
            self._snapshots.cancel()
            self._tell(Banner("The snapshot was cancelled"), now)
        else:
            self._due, self._notice_until = now + COUNTDOWN_SECONDS, -math.inf

    def update(self, now: float) -> None:
        if self._due is not None and (obstacle := self._obstacle):
            self._due = None
            self._tell(Banner(obstacle, is_warning=True), now)
        if self._due is not None and now >= self._due and (picture := self._camera()) is not None:
            self._due = None
            self._snapshots.send(picture)
        if self._delivered != self._snapshots.delivered:
            self._delivered = self._snapshots.delivered
            self._tell(Banner("Your snapshot has arrived"), now)

    def countdown(self, now: float) -> Countdown | None:
        if self._due is None or (picture := self._camera()) is None:
            return None
        return Countdown(picture, max(1, math.ceil(self._due - now)))

    def banners(self, now: float) -> list[Banner]:
        if self._due is not None:
            banners = [Banner("Hold it still. All of this picture will be sent")]
        elif (share := self._snapshots.progress) is not None:
            banners = [Banner(f"Sending your snapshot: {share:.0%}", share)]
        else:
            return [self._notice] if now < self._notice_until else []
        if names := self._snapshots.left_out:
            banners.append(Banner(f"It cannot be shown to {', '.join(names)}", is_warning=True))
        return banners

    @property
    def _is_busy(self) -> bool:
        return self._due is not None or self._snapshots.progress is not None

    @property
    def _obstacle(self) -> str | None:
        if self._controls.paused:
            return "Resume your face to show a snapshot"
        if not self._snapshots.can_send:
            if self._snapshots.left_out:
                return "They only send, or need to update facewire for snapshots"
            return "Nobody is here to see a snapshot"
        return "The camera gives no picture" if self._camera() is None else None

    def _tell(self, notice: Banner, now: float) -> None:
        self._notice, self._notice_until = notice, now + NOTICE_SECONDS
