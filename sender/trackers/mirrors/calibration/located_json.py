"""Parses a JSON object with the line of each key and value, for error messages."""

import json
import re
from dataclasses import dataclass

from shared.errors import printable

_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*"|[\[\]{}:,]|[^\s\[\]{}:,"]+')
_LOOSE_KEY = re.compile(r"(?:^|[{,])\s*\W?([A-Za-z_]\w*)\W? *[: ]", re.MULTILINE)


class JsonLineError(Exception):
    """Its text is the fault and the cure."""

    def __init__(self, line: int, message: str) -> None:
        super().__init__(message)
        self.line = line


@dataclass(frozen=True)
class JsonEntry:
    line: int
    value: object
    scalar_lines: list[int]
    """The line of each number, string or word in the value, in order."""


def decode(data: bytes) -> str:
    """UTF-8, 16 or 32, with or without a byte-order mark, and any line ends."""
    text = data.decode(json.detect_encoding(data), errors="replace")
    return re.sub("\r\n?", "\n", text).replace("\N{NO-BREAK SPACE}", " ")


def read_entries(text: str) -> dict[str, JsonEntry]:
    try:
        # As floats, because Python refuses to read an integer of thousands of digits.
        document = json.loads(text, parse_int=float)
    except json.JSONDecodeError as error:
        raise _syntax_error(text, error) from error
    except RecursionError as error:
        raise JsonLineError(1, "its brackets are nested too deeply; remove them") from error
    if not isinstance(document, dict):
        raise JsonLineError(1, "it is not one object; put only { and } round the keys")
    entries: dict[str, JsonEntry] = {}
    depth, line, counted_to, expects_key, key = 0, 1, 0, True, ""
    for match in _TOKEN.finditer(text):
        token = match[0]
        line, counted_to = line + text.count("\n", counted_to, match.start()), match.start()
        if token in "[]{}:,":
            depth += (token in "[{") - (token in "]}")
            expects_key = depth == 1 and token in "{,"
        elif not expects_key:
            entries[key].scalar_lines.append(line)
        elif (key := json.loads(token)) in entries:
            first = entries[key].line
            raise JsonLineError(line, f"{quoted(key)} is also on line {first}; keep one of the two")
        else:
            entries[key] = JsonEntry(line, document[key], [])
    return entries


def quoted(key: str) -> str:
    return f"'{printable(key, 40)}'"


def _syntax_error(text: str, error: json.JSONDecodeError) -> JsonLineError:
    before, rest = text[: error.pos].rstrip(), text[error.pos :]
    # The parser notices a missing or spare comma only at the next token, often a line later.
    line, line_before = error.lineno, before.count("\n") + 1
    if not rest.strip():
        line, fault = line_before, "the file ends too soon; restore the rest, up to its closing }"
    elif error.msg.startswith(("Unterminated string", "Invalid control")):
        fault = 'a quotation mark is missing; close the text with "'
    elif rest.startswith(("//", "/*", "#")):
        fault = "JSON has no comments; remove this one"
    elif rest[0] in "'\u2018\u2019\u201c\u201d\u201e":
        fault = "these quotation marks are not JSON's; use straight double ones, \""
    elif re.match(r",\s*[\]}]", rest) or (before.endswith(",") and rest[0] in "]},"):
        line, fault = line_before, "there is a comma too many; remove it"
    elif re.search(r"[0-9],$", text[: error.pos]) and rest[0].isdigit():
        fault = "a number has a comma in it; write it like 1234.5"
    elif error.msg.startswith("Expecting ','") and rest[0] in '"[':
        line, fault = line_before, "a comma is missing after the value; add it"
    elif error.msg.startswith("Expecting ','") and rest[0] == ":":
        # A list that was left open has swallowed the next key.
        line = before[: before.rfind(",")].count("\n") + 1
        fault = "a list is not closed; add its ]"
    elif error.msg.startswith("Expecting ':'"):
        line, fault = line_before, "a ':' is missing; write \"key\": value"
    elif error.msg.startswith("Expecting property"):
        fault = 'a key was expected; write "key": value, with the key in double quotation marks'
    elif error.msg.startswith("Extra data") or not before:
        fault = "there is text outside the braces; keep all keys between one { and one }"
    else:
        fault = (
            f"column {error.colno} is not JSON; "
            "write numbers like -0.5, part them with commas, and close every ["
        )
    keys = _LOOSE_KEY.findall("\n".join(text.split("\n")[:line]))
    return JsonLineError(line, f"near {quoted(keys[-1])}, {fault}" if keys else fault)
