"""Liveness: how long a peer may be silent before the link counts as interrupted, or as dead."""

from protocol.session.inputs import Presence

INTERRUPTED_SECONDS = 2.5
EXITED_SECONDS = 4.0
"""Of silence that ends a call, if it began as the room saw the peer go."""


class LivenessMonitor:
    def __init__(self, now: float, patience: float) -> None:
        self._patience, self.last_heard = patience, now
        self._left_room_at: float | None = None
        self.allowance = 0.0
        """Seconds more of silence that are normal, for a peer who sends seldom."""

    def update(self, now: float, last_heard: float, presence: Presence, they_serve: bool) -> None:
        """If `they_serve` the room from their own process, losing its server means they left."""
        self.last_heard = last_heard
        has_left = presence is Presence.LEFT or (presence is Presence.SERVER_LOST and they_serve)
        if presence is Presence.PRESENT:
            self._left_room_at = None
        elif has_left and self._left_room_at is None:
            self._left_room_at = now

    @property
    def interrupted_at(self) -> float:
        return self.last_heard + INTERRUPTED_SECONDS + self.allowance

    @property
    def dead_at(self) -> float:
        # A changed address also ends a WebSocket, but long after the silence begins.
        left_at, exited = self._left_room_at, EXITED_SECONDS + self.allowance
        has_exited = left_at is not None and abs(self.last_heard - left_at) < exited
        patience = self._patience + self.allowance
        return self.last_heard + (min(patience, exited) if has_exited else patience)
