"""The takes of a call: one for each person who sends."""

import logging
from itertools import count
from pathlib import Path

from facewire.calling.outlets import only_records
from facewire.calling.plan import Plan
from facewire.files.takes import TakeWriter
from protocol.stream import Channel
from receiver.outputs.write_errors import DeferredFailure

log = logging.getLogger("facewire")


class CallTakes:
    """A write error stops them all with one warning, and is raised by `close`."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self._numbers, self._failure = plan, count(1), DeferredFailure()

    def open_next(self) -> TakeWriter | None:
        if self._failure.has_failed or (path := self._next_path()) is None:
            return None
        return TakeWriter(path) if only_records(self._plan) else _DeferringTake(path, self._failure)

    def close(self) -> None:
        self._failure.raise_if_failed()

    def _next_path(self) -> Path | None:
        """Later ones are numbered: a peer's name has no part in a path, and no file is replaced."""
        if (first := self._plan.take_file) is None or (number := next(self._numbers)) == 1:
            return first
        while (path := first.with_stem(f"{first.stem}-{number}")).exists():
            if self._plan.options.force and path.is_file():
                break
            number = next(self._numbers)
        log.info("Recording the newcomer to %s.", path)
        return path


class _DeferringTake(TakeWriter):
    def __init__(self, path: Path, failure: DeferredFailure) -> None:
        super().__init__(path)
        self._deferred = failure

    def write(self, channel: Channel, time: float, payload: bytes) -> None:
        if not self._deferred.has_failed:
            with self._deferred.catching():
                super().write(channel, time, payload)

    def close(self) -> None:
        with self._deferred.catching():
            super().close()
