"""The settings that the command line remembers between calls: a small TOML file."""

import codecs
import logging
import os
from collections.abc import Callable
from pathlib import Path
from typing import get_args

import platformdirs
import tomlkit
from tomlkit.exceptions import TOMLKitError

from facewire import settings
from facewire.files.config_errors import line_of, locate_syntax_error, suggested_keys, tables_in
from facewire.files.outputs import write_atomically, writing
from shared.audio.devices import Kind, choose, list_devices
from shared.errors import FacewireError, printable

log = logging.getLogger("facewire")

VERSION = 1
MOST_BYTES = 64 << 10
NONE = "none"


def _check_device_name(name: str) -> None:
    if name.isdecimal() or not name.isprintable():
        raise FacewireError(
            "a device is remembered by its name, since numbers change; "
            "write a name that 'facewire doctor' lists"
        )


KEYS: dict[str, Callable[[str], object]] = {
    "name": settings.check_name,
    "server": settings.room_servers,
    "stun": lambda text: settings.ice_servers(text, None),
    "turn": lambda text: settings.ice_servers(None, text),
    "bitrate": lambda text: settings.check_bitrate(settings.parse_bitrate(text)),
    "microphone": _check_device_name,
    "speaker": _check_device_name,
}
"""Each with its check."""


def config_file() -> Path:
    if moved := os.environ.get("FACEWIRE_CONFIG"):
        return Path(moved)
    return platformdirs.user_config_path("facewire", appauthor=False) / "config.toml"


class Config:
    """A slip is refused when its setting is needed, so that `set` can still mend it."""

    def __init__(self, *, blank: bool = False) -> None:
        """A `blank` one leaves the user's file unread."""
        self._path = config_file()
        self._text = "" if blank else _read(self._path)
        try:
            self._document = tomlkit.parse(self._text)
        except (TOMLKitError, RecursionError) as error:
            line, complaint = locate_syntax_error(self._text)
            raise FacewireError(f"{self._place(line)}: {complaint}") from error
        if str(self._document.get("version", VERSION)) != str(VERSION):
            raise self._refusal(
                "version", f"this is not version {VERSION}; update facewire, or delete the file"
            )
        self._misplaced: dict[str, str] = {}
        """For each setting that is not in effect, the misspelt key or the table meant for it."""
        for stray in [key for key in self._document if key not in ("version", *KEYS)]:
            meant = suggested_keys(stray, self._document[stray], KEYS) - self._document.keys()
            self._misplaced |= dict.fromkeys(meant, stray)
            if not meant:  # it may be of a later release
                log.warning(
                    "Ignoring '%s' in %s; the settings are: %s.",
                    printable(stray),
                    self._place(line_of(stray, self._text)),
                    ", ".join(KEYS),
                )

    def or_remembered(self, key: str, given: str | None) -> str | None:
        """What was `given` on the command line comes first, and "none" there sets nothing."""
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

    def set(self, key: str, value: str) -> None:
        """Comments, and keys of a later release, stay as they are."""
        self._document.setdefault("version", VERSION)
        if stray := self._misplaced.pop(key, None):
            tables = tables_in(self._document[stray])
            for table in tables:
                table.pop(key, None)
            if not any(tables):
                del self._document[stray]
        if value in (NONE, ""):
            self._document.pop(key, None)
        else:
            for kind in get_args(Kind):
                if key == kind:
                    value = choose(kind, list_devices(kind), value).name
            KEYS[key](value)
            self._document[key] = value
        with writing(self._path):
            self._path.parent.mkdir(0o700, parents=True, exist_ok=True)
        write_atomically(self._path, tomlkit.dumps(self._document).encode())

    def _remembered(self, key: str) -> str:
        if stray := self._misplaced.get(key):
            if tables_in(self._document[stray]):
                raise self._refusal(
                    stray, f"{key} is inside the table [{stray}]; remove the table's name"
                )
            raise self._refusal(stray, f"there is no setting '{stray}'; write {key}")
        value = self._document.get(key, NONE)
        if isinstance(value, bool) or not isinstance(value, str | int | float):
            raise self._refusal(key, f'{key} must be text in quotes; write {key} = "Value"')
        text = str(value).strip() or NONE
        try:
            if text != NONE:
                KEYS[key](text)
        except FacewireError as error:
            raise self._refusal(key, str(error).replace(f"--{key}", key)) from error
        return text

    def _refusal(self, key: str, complaint: str) -> FacewireError:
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
