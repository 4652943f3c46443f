"""Snapshots with one participant: how far each has got, in both directions."""

from collections.abc import Callable

from protocol.session import outputs
from protocol.session.inputs import ParticipantId


class SnapshotReports:
    def __init__(
        self, participant: ParticipantId, emit: Callable[[outputs.SessionOutput], None]
    ) -> None:
        self._id, self._emit = participant, emit
        self.serial = 0
        """Of our latest snapshot."""
        self._ours: tuple[int, float | None] = 0, None
        self._theirs: float | None = None

    def update(self, delivered: float | None, received: float | None) -> None:
        """Reports whichever share has changed."""
        if delivered is not None and (self.serial, delivered) != self._ours:
            self._emit(outputs.SnapshotProgress(self._id, self.serial, delivered))
        if received != self._theirs:
            self._emit(outputs.SnapshotArriving(self._id, received))
        self._ours, self._theirs = (self.serial, delivered), received
