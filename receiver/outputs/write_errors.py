"""A file that could not be written: why, how to mend it, and what is kept of it."""

import errno
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from shared.errors import FacewireError

log = logging.getLogger("facewire")

NOTHING_KEPT = "nothing is kept"
_CHECK_THE_DRIVE = "check that the drive is still connected, or choose another place"
_CURES: dict[int | None, str] = {
    errno.ENOSPC: "free some space or choose another place",
    errno.EDQUOT: "free some space or choose another place",
    errno.EFBIG: "choose a drive that allows larger files",
    errno.EIO: _CHECK_THE_DRIVE,
    errno.ENODEV: _CHECK_THE_DRIVE,
    errno.ENXIO: _CHECK_THE_DRIVE,
    errno.ENOENT: _CHECK_THE_DRIVE,
}


def cannot_write(path: Path, code: int | None, reason: str | None, kept: str = "") -> FacewireError:
    """`code` and `reason` are the system's errno and its text."""
    parts = f"cannot write {path} ({reason})", kept, _CURES.get(code, "choose another place")
    return FacewireError("; ".join(part for part in parts if part))


class DeferredFailure:
    """Holds a recording's first write error until the call is over, so that the call goes on."""

    def __init__(self) -> None:
        self._error: FacewireError | None = None

    @property
    def has_failed(self) -> bool:
        return self._error is not None

    @contextmanager
    def catching(self) -> Iterator[None]:
        try:
            yield
        except FacewireError as error:
            if self._error is None:
                self._error = error
                log.warning("Recording has stopped, and all else goes on: %s.", error)

    def raise_if_failed(self) -> None:
        if self._error:
            raise FacewireError(f"the recording stopped early: {self._error}") from self._error
