"""Where downloads and compiled code are kept."""

import os
import stat
import sys
import tempfile
from pathlib import Path

from platformdirs import user_cache_path


def cache_folder() -> Path:
    return Path(os.environ.get("FACEWIRE_CACHE") or user_cache_path("facewire", appauthor=False))


def writable_cache_folder() -> Path | None:
    """The cache folder, or a temporary one where the home folder is read-only."""
    if _can_write(folder := cache_folder()):
        return folder
    try:
        folder = Path(tempfile.gettempdir(), "facewire-cache")
    except OSError:
        return None
    if sys.platform == "win32":  # each user has a temporary folder of their own
        return folder if _can_write(folder) else None
    folder = folder.with_name(f"{folder.name}-{os.getuid()}")
    return folder if _can_write(folder, 0o700) and _is_private(folder, os.getuid()) else None


def _can_write(folder: Path, mode: int = 0o777) -> bool:
    try:
        folder.mkdir(mode, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _is_private(folder: Path, user: int) -> bool:
    """Cached code is run, so no other user may have prepared the folder, or write to it."""
    facts = folder.lstat()
    return stat.S_ISDIR(facts.st_mode) and facts.st_uid == user and not facts.st_mode & 0o022
