"""Text messages on standard error, and the one that is being typed."""

import sys

from rich.cells import cell_len

from facewire.calling.texts import sender_label
from facewire.cli.terminal import status_line, tell, terminal_columns
from protocol.control import LONGEST_TEXT, plain_name
from shared.errors import printable

PROMPT = "> "
CONTINUED = "    | "
"""Begins each further row of a text, so that a row that wraps cannot pass for another line."""


def tell_text(number: int | None, name: str, text: str) -> None:
    """`number` is None for our own."""
    line = f"{sender_label(number, name)}: {text}"
    with status_line.set_aside():
        for row in rows_of(line, terminal_columns()) if sys.stderr.isatty() else [line]:
            tell(row)


def rows_of(line: str, columns: int) -> list[str]:
    """Breaks at a space in the last half of a row, if there is one."""
    rows, prefix = [], ""
    while (count := max(1, _fitting(line, columns - len(prefix)))) < len(line):
        count = line.rfind(" ", count // 2, count + 1) + 1 or count
        rows.append(prefix + line[:count].rstrip())
        line, prefix = line[count:], CONTINUED
    return [*rows, prefix + line] if line else rows


def show_draft(draft: str) -> None:
    """Its end, if it is wider than the terminal."""
    text = printable(plain_name(f".{draft}.")[1:-1], len(draft))  # the dots keep its spaces
    over = len(text) - LONGEST_TEXT
    prompt = f"({over} too many) {PROMPT}" if over > 0 else PROMPT
    shown = _fitting(text[::-1], terminal_columns() - len(prompt))
    status_line.show_draft(prompt + text[len(text) - shown :] if text else "")


def _fitting(text: str, columns: int) -> int:
    """How many characters fit. Terminals disagree on widths, so each takes at least a cell."""
    for count, char in enumerate(text):
        if (columns := columns - max(1, cell_len(char))) < 0:
            return count
    return len(text)
