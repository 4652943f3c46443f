"""Snapshots that have arrived: decoded and saved on a thread of their own, and then passed on."""

import logging
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from facewire.files.snapshots import save_snapshot
from protocol.messages import ProtocolError
from protocol.snapshot import Snapshot
from receiver.outputs.write_errors import DeferredFailure
from shared.arrays import Picture

log = logging.getLogger("facewire")

MOST_WAITING = 16
"""Snapshots that wait to be decoded or taken. More are dropped."""
MOST_SAVED = 500
"""Files in one call, so that a peer cannot fill the disk."""


@dataclass(frozen=True)
class DecodedSnapshot:
    number: int
    """The sender's, in this call."""
    name: str
    picture: Picture


class SnapshotInbox:
    """A write error stops the saving, and `close` raises it."""

    def __init__(self, folder: Path | None) -> None:
        self._folder, self._saved, self._failure = folder, 0, DeferredFailure()
        self._decoder = ThreadPoolExecutor(1, "facewire snapshot decoder")
        self._waiting: deque[Future[DecodedSnapshot | None]] = deque()
        self._is_closed = False

    def put(self, number: int, name: str, snapshot: Snapshot) -> None:
        """From the network thread."""
        if self._is_closed or len(self._waiting) >= MOST_WAITING:
            log.warning("A snapshot from %s was dropped, since others are still waiting.", name)
        else:
            self._waiting.append(self._decoder.submit(self._decode, number, name, snapshot))

    def take(self) -> list[DecodedSnapshot]:
        decoded = []
        while self._waiting and self._waiting[0].done():
            if snapshot := self._waiting.popleft().result():
                decoded.append(snapshot)
        return decoded

    def drain(self) -> None:
        """Waits until all that have come are ready to be taken."""
        self._is_closed = True
        self._decoder.shutdown()

    def close(self) -> None:
        self.drain()
        self._failure.raise_if_failed()

    def _decode(self, number: int, name: str, snapshot: Snapshot) -> DecodedSnapshot | None:
        try:
            picture = snapshot.decode()
        except ProtocolError as error:
            log.warning("A snapshot from %s was dropped: %s.", name, error)
            return None
        if folder := self._folder:
            self._folder = None  # unless it is written
            with self._failure.catching():
                log.info("Saved a snapshot from %s as %s.", name, save_snapshot(folder, picture))
                self._saved += 1
                if self._saved < MOST_SAVED:
                    self._folder = folder
                else:
                    log.warning("A call saves %d snapshots at most, so no more are.", MOST_SAVED)
        return DecodedSnapshot(number, name, picture)
