"""The settings that the command line remembers between calls: a small TOML file."""

import codecs
import logging
import os
from collections.abc import Callable
from pathlib import Path

import platformdirs
import tomlkit
from tomlkit.exceptions import TOMLKitError

from facewire import settings
from facewire.files.outputs import write_atomically, writing
from shared.errors import FacewireError

log = logging.getLogger("facewire")

VERSION = 1
MOST_BYTES = 64 << 10
NONE = "none"
KEYS: dict[str, Callable[[str], object]] = {
    "name": settings.check_name,
    "server": settings.room_servers,
    "stun": lambda text: settings.ice_servers(text, None),
    "turn": lambda text: settings.ice_servers(None, text),
    "bitrate": lambda text: settings.check_bitrate(settings.parse_bitrate(text)),
}
"""Each with its check."""


def config_file() -> Path:
    if moved := os.environ.get("FACEWIRE_CONFIG"):
        return Path(moved)
    return platformdirs.user_config_path("facewire", appauthor=False) / "config.toml"


class Config:
    def __init__(self, *, blank: bool = False) -> None:
        """A `blank` one leaves the user's file unread."""
        self._path = config_file()
        self._document = tomlkit.document() if blank else _read(self._path)

    def or_remembered(self, key: str, given: str | None) -> str | None:
        """What was `given` on the command line comes first, and "none" there sets nothing."""
        if given is None and key in self._document:
            try:
                if not isinstance(value := self._document[key], str | int | float):
                    raise FacewireError(f"{key} must be text in quotes")
                if (given := str(value).strip() or NONE) != NONE:
                    KEYS[key](given)
            except FacewireError as error:
                raise FacewireError(f"in {self._path}: {error}") from error
        return None if given == NONE else given

    def set(self, key: str, value: str) -> None:
        """Comments, and keys of a later release, stay as they are."""
        self._document.setdefault("version", VERSION)
        if value in (NONE, ""):
            self._document.pop(key, None)
        else:
            KEYS[key](value)
            self._document[key] = value
        with writing(self._path):
            self._path.parent.mkdir(0o700, parents=True, exist_ok=True)
        write_atomically(self._path, tomlkit.dumps(self._document).encode())


def _read(path: Path) -> tomlkit.TOMLDocument:
    try:
        with path.open("rb") as file:
            data = file.read(MOST_BYTES + 1)
        if len(data) > MOST_BYTES:
            raise FacewireError(f"{path} is over {MOST_BYTES >> 10} KiB; mend it or delete it")
        document = tomlkit.parse(_text(data))
    except FileNotFoundError:
        return tomlkit.document()
    except OSError as error:
        raise FacewireError(f"cannot read {path} ({error.strerror}); check its rights") from error
    except (TOMLKitError, UnicodeError, RecursionError) as error:
        line = f" at line {error.line}" if hasattr(error, "line") else ""
        raise FacewireError(
            f'{path} is not valid TOML{line}; write settings as name = "Value", or delete it'
        ) from error
    if str(document.get("version", VERSION)) != str(VERSION):
        raise FacewireError(f"{path} is not of version {VERSION}; update facewire, or delete it")
    for key in sorted(document.keys() - {"version", *KEYS}):
        log.warning("Ignoring '%s' in %s; the settings are: %s.", key, path, ", ".join(KEYS))
    return document


def _text(data: bytes) -> str:
    """As editors save it: with a byte-order mark, as UTF-16 or Windows-1252, with any line ends."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = data.decode("utf-16")
    else:
        try:
            text = data.decode("utf-8-sig")
        except UnicodeDecodeError:
            text = data.decode("cp1252")
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\u00a0", " ")
