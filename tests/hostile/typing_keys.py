"""Standard input, as text messages. What is accepted must be fit to send and to print."""

from rich.cells import cell_len

from facewire.calling.texts import checked_text
from facewire.cli.texts.line_editor import LONGEST_DRAFT, LineEditor
from facewire.cli.texts.printing import CONTINUED, rows_of
from protocol.control import LONGEST_TEXT


def typed_lines(messages):
    for edits in (True, False):
        editor = LineEditor("utf-8", edits=edits)
        lines = [line for data in messages for line in editor.feed(data)]
        assert len(editor.draft) <= LONGEST_DRAFT
        for text in map(checked_text, lines + editor.finish()):
            assert text.isprintable() and len(text) <= LONGEST_TEXT
            rows = rows_of(text, 30)
            assert all(cell_len(row) <= 30 for row in rows)
            assert all(row.startswith(CONTINUED) for row in rows[1:])


def examples():
    keys = [b"helo\x7flo \x1b[1;5D\x1bOP", b"you\x17all\r", "\ufeff你好 שלום 👍 ".encode() * 9]
    return {typed_lines: [keys]}
