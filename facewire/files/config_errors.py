"""Locates a mistake in the settings file, and suggests the key that was meant."""

import re
import tomllib
from collections.abc import Collection
from difflib import get_close_matches

LEAST_SIMILARITY = 0.75
"""Of difflib's ratio: one wrong letter in four, or two letters swapped."""
CURLY_QUOTES = "\u2018\u2019\u201c\u201d\u201e\u00ab\u00bb"
MOST_SEARCHED_LINES = 1000


def locate_syntax_error(text: str) -> tuple[int, str]:
    """The line and the complaint. The line is never quoted, since it may hold a password.

    A parser reports an open quote or a duplicate key at some later line. The error is on the line
    after the longest prefix of the file that is valid.
    """
    lines = text.split("\n")[:MOST_SEARCHED_LINES]
    number = next(
        n for n in range(len(lines), 0, -1) if not _parse_error("\n".join(lines[: n - 1]))
    )
    if _parse_error("\n".join(lines[:number])).startswith(("Cannot overwrite", "Cannot declare")):
        return number, "this setting is given twice; remove one of the two lines"
    line = lines[number - 1]
    if any(quote in line for quote in CURLY_QUOTES):
        return number, 'curly quotes are not valid TOML; use straight ones, as in name = "Value"'
    if "\\" in line:
        return number, "a backslash is not valid here; write it twice"
    return number, 'this is not valid TOML; write each setting on its own line, as name = "Value"'


def line_of(key: str, text: str) -> int | None:
    """Where `key` is set, or opens a table."""
    found = re.search(rf"""(?m)^[ \t\[]*["']?{re.escape(key)}["']?[ \t]*[=.\]]""", text)
    return text.count("\n", 0, found.start()) + 1 if found else None


def tables_in(value: object) -> list[dict[str, object]]:
    """`value` itself if it is a table, or the tables in it if it is an array."""
    items = value if isinstance(value, list) else [value]
    return [item for item in items if isinstance(item, dict)]


def suggested_keys(unknown: str, value: object, known: Collection[str]) -> set[str]:
    """The settings that an unknown key misspells, or that an unknown table holds."""
    if tables := tables_in(value):
        return {key for table in tables for key in table if key in known}
    plain = re.sub(r"[-_ ]", "", unknown).casefold()
    # A longer key, such as microphone_gain, is more likely to come from a later release.
    of_like_length = [key for key in known if abs(len(key) - len(plain)) <= 1]
    return set(get_close_matches(plain, of_like_length, 1, LEAST_SIMILARITY))


def _parse_error(text: str) -> str:
    try:
        tomllib.loads(text)
    except (RecursionError, ValueError) as error:
        return str(error)
    return ""
