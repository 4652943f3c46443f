"""The settings that the command line remembers between calls: a small TOML file."""

import codecs
import logging
import os
from pathlib import Path
from typing import get_args

import platformdirs
import tomlkit
from tomlkit.exceptions import TOMLKitError

from facewire.calling.options import STORED_SETTINGS
from facewire.files.config_errors import line_of, locate_syntax_error, suggested_keys, tables_in
from facewire.files.outputs import write_atomically, writing
from facewire.settings import NONE
from shared.audio.devices import Kind, choose, list_devices
from shared.errors import FacewireError, printable

log = logging.getLogger("facewire")

VERSION = 1
MOST_BYTES = 64 << 10


def config_file() -> Path:
    if moved := os.environ.get("FACEWIRE_CONFIG"):
        return Path(moved)
    return platformdirs.user_config_path("facewire", appauthor=False) / "config.toml"


class Config:
    """A bad value raises only when its setting is read, so that `set` can still replace it."""

    def __init__(self) -> None:
        self._path = config_file()
        self._text = _read(self._path)
        try:
            self._document = tomlkit.parse(self._text)
        except (TOMLKitError, RecursionError) as error:
            line, complaint = locate_syntax_error(self._text)
            raise FacewireError(f"{self._place(line)}: {complaint}") from error
        if str(self._document.get("version", VERSION)) != str(VERSION):
            raise self._error_at(
                "version", f"this is not version {VERSION}; update facewire, or delete the file"
            )
        self._misplaced: dict[str, str] = {}
        """For each setting that is not in effect, the misspelt key or the table meant for it."""
        for unknown in [key for key in self._document if key not in ("version", *STORED_SETTINGS)]:
            meant = (
                suggested_keys(unknown, self._document[unknown], STORED_SETTINGS)
                - self._document.keys()
            )
            self._misplaced |= dict.fromkeys(meant, unknown)
            if not meant:  # a later release may have added it
                log.warning(
                    "Ignoring '%s' in %s; the settings are: %s.",
                    printable(unknown),
                    self._place(line_of(unknown, self._text)),
                    ", ".join(STORED_SETTINGS),
                )

    def or_remembered(self, key: str, given: str | None) -> str | None:
        """`given`, or else the stored value. "none" in either place gives None."""
        if given is None:
            given = self._remembered(key)
        return None if given == NONE else given

    def sound_device(self, kind: Kind, given: str | None) -> str | None:
        """As `or_remembered`, but a remembered device that is absent gives way to the default."""
        name = self.or_remembered(kind, given)
        if given is None and name is not None:
            try:
                choose(kind, list_devices(kind), name)
            except FacewireError:
                log.warning(
                    "The remembered %s '%s' was not found, so the default is used.", kind, name
                )
                return None
        return name

    def usable(self, key: str) -> str | None:
        """The stored value, unless it names a sound device that is absent."""
        for kind in get_args(Kind):
            if key == kind:
                return self.sound_device(kind, None)
        return self.or_remembered(key, None)

    def set(self, key: str, value: str) -> None:
        """Comments, and keys added by a later release, stay as they are."""
        self._document.setdefault("version", VERSION)
        if unknown := self._misplaced.pop(key, None):
            tables = tables_in(self._document[unknown])
            for table in tables:
                table.pop(key, None)
            if not any(tables):
                del self._document[unknown]
        if value in (NONE, ""):
            self._document.pop(key, None)
        else:
            for kind in get_args(Kind):
                if key == kind:
                    value = choose(kind, list_devices(kind), value).name
            STORED_SETTINGS[key](value)
            self._document[key] = value
        with writing(self._path):
            self._path.parent.mkdir(0o700, parents=True, exist_ok=True)
        write_atomically(self._path, tomlkit.dumps(self._document).encode())

    def _remembered(self, key: str) -> str:
        if unknown := self._misplaced.get(key):
            if tables_in(self._document[unknown]):
                raise self._error_at(
                    unknown, f"{key} is inside the table [{unknown}]; remove the table's name"
                )
            raise self._error_at(unknown, f"there is no setting '{unknown}'; write {key}")
        value = self._document.get(key, NONE)
        if isinstance(value, bool) or not isinstance(value, str | int | float):
            raise self._error_at(key, f'{key} must be text in quotes; write {key} = "Value"')
        text = str(value).strip() or NONE
        try:
            if text != NONE:
                STORED_SETTINGS[key](text)
        except FacewireError as error:
            raise self._error_at(key, str(error).replace(f"--{key}", key)) from error
        return text

    def _error_at(self, key: str, complaint: str) -> FacewireError:
        return FacewireError(
            f"{self._place(line_of(key, self._text))}: {printable(complaint, 400)}"
        )

    def _place(self, line: int | None) -> str:
        return f"{self._path}, line {line}" if line else str(self._path)


def _read(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(MOST_BYTES + 1)
        if len(data) > MOST_BYTES:
            raise FacewireError(f"{path} is over {MOST_BYTES >> 10} KiB; mend it or delete it")
        return _text(data)
    except FileNotFoundError:
        return ""
    except OSError as error:
        raise FacewireError(f"cannot read {path} ({error.strerror}); check its rights") from error
    except UnicodeError as error:
        raise FacewireError(f"{path} is not text; save it as UTF-8, or delete it") from error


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
