"""Turns the bytes of standard input into lines, with the usual keys for correcting them."""

import codecs
import re

LONGEST_DRAFT = 4096
"""Characters that are kept of one line, so that input with no line ends cannot fill memory."""
ESCAPE, ERASE_LINE, ERASE_WORD = "\x1b", "\x15", "\x17"
BACKSPACES = "\b\x7f"
UNFINISHED_KEY = re.compile(r"\x1b(\[[ -?]{0,16}|O)?")
"""The start of what an arrow or a function key sends."""


class LineEditor:
    def __init__(self, encoding: str, *, edits: bool) -> None:
        """Unless it `edits`, only line ends have a meaning."""
        self._decoder, self._edits = codecs.getincrementaldecoder(encoding)("replace"), edits
        self._key = ""
        self.draft = ""
        """The line so far."""

    def feed(self, data: bytes) -> list[str]:
        """Gives the lines that `data` completes, without the empty ones."""
        lines = []
        for char in self._decoder.decode(data):
            if char in "\r\n":
                lines += self.finish()
            elif self._edits:
                self._edit(char)
            elif char != "\ufeff":  # PowerShell begins a pipe with this byte order mark
                self._append(char)
        if self._key == ESCAPE:  # the Esc key itself: a sequence comes in one piece
            self._key = ""
        return lines

    def finish(self) -> list[str]:
        line, self.draft, self._key = self.draft.strip(), "", ""
        return [line] if line else []

    def _edit(self, char: str) -> None:
        if self._key or char == ESCAPE:
            self._key = self._key + char if UNFINISHED_KEY.fullmatch(self._key + char) else ""
        elif char in BACKSPACES:
            self.draft = self.draft[:-1]
        elif char == ERASE_LINE:
            self.draft = ""
        elif char == ERASE_WORD:
            self.draft = "".join(self.draft.rstrip().rpartition(" ")[:2])
        elif char == "\t" or char >= " ":
            self._append(char.expandtabs(1))

    def _append(self, char: str) -> None:
        if len(self.draft) < LONGEST_DRAFT:
            self.draft += char
