"""Live Link Face recordings (.csv) on disk."""

import codecs
import io
import logging
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import TextIO

from facewire.files.outputs import writing
from protocol.external.livelink import face_of
from protocol.external.livelink_csv import HEADER, LiveLinkColumns, LiveLinkRow, line_of, rate_of
from protocol.messages import ProtocolError
from shared.errors import FacewireError
from shared.face import FaceState

log = logging.getLogger("facewire")

SUFFIXES = (".csv", ".tsv", ".txt")
LONGEST_LINE = 16_384
"""Characters."""
MOST_TITLE_LINES = 30
"""Lines searched for the header."""
MOST_CONSECUTIVE_BAD_LINES = 500
"""Reading stops after this many empty or damaged lines."""
ROWS_FOR_RATE = 600
"""Rows from which the frame rate is estimated."""
LONGEST_PAUSE_SECONDS = 10.0
"""A timecode that jumps further, or backward, marks a splice or midnight, and is not waited for."""
ADVICE = "use the CSV file that Live Link Face exports in its ARKit mode"


def is_livelink_csv(path: Path) -> bool:
    return path.suffix.lower() in SUFFIXES and path.is_file()


class LiveLinkCsvReader:
    """Reads a recording once through. A damaged row is skipped, with one warning for them all."""

    def __init__(self, path: Path) -> None:
        self._path, self._size = path, path.stat().st_size
        self._first_error = ""
        """What is wrong with the first damaged row."""
        self._skipped, self.share_read = 0, 0.0
        with ExitStack() as opened:
            self._bytes = opened.enter_context(path.open("rb"))
            encoding = _encoding(self._bytes.peek(4))
            self._text = io.TextIOWrapper(self._bytes, encoding, errors="replace")
            lines = self._lines()
            rows = self._rows(lines, self._header(lines))
            if not (first := list(islice(rows, ROWS_FOR_RATE))):
                raise self._error(self._first_error or "it has no rows under its header")
            self._rate, self._all = rate_of([row for row, _ in first]), chain(first, rows)
            opened.pop_all()

    def faces(self) -> Iterator[FaceState]:
        time, last = 0.0, None
        for row, state in self._all:
            stamp = row.second + row.frame / self._rate
            if stamp == last:
                continue
            if last is not None:
                time += (
                    stamp - last if 0 < stamp - last <= LONGEST_PAUSE_SECONDS else 1 / self._rate
                )
            last, self.share_read = stamp, min(1.0, self._bytes.tell() / self._size)
            yield replace(state, time=time)

    def close(self) -> None:
        if self._skipped and not self._text.closed:
            rows = (
                "1 damaged row was" if self._skipped == 1 else f"{self._skipped} damaged rows were"
            )
            log.warning("In %s, %s skipped (%s).", self._path, rows, self._first_error)
        self._text.close()

    def _lines(self) -> Iterator[tuple[int, str]]:
        for number, line in enumerate(iter(lambda: self._text.readline(LONGEST_LINE), ""), 1):
            if len(line) == LONGEST_LINE:
                raise self._error(f"line {number} has over {LONGEST_LINE:,} characters")
            yield number, line

    def _header(self, lines: Iterator[tuple[int, str]]) -> LiveLinkColumns:
        try:
            for _, line in islice(lines, MOST_TITLE_LINES):
                if columns := LiveLinkColumns.of(line):
                    return columns
        except ProtocolError as error:
            raise self._error(str(error)) from error
        raise self._error("it has no header with Timecode and blend shapes such as JawOpen")

    def _rows(
        self, lines: Iterator[tuple[int, str]], columns: LiveLinkColumns
    ) -> Iterator[tuple[LiveLinkRow, FaceState]]:
        last_good, before = 0, None
        for number, line in lines:
            try:
                if row := columns.row(line, before):
                    yield row, FaceState(0.0) if row.values is None else face_of(row.values, 0.0)
                    last_good, before = number, row.values
            except ProtocolError as error:
                self._first_error = self._first_error or f"line {number}: {error}"
                self._skipped += 1
            if number - last_good > MOST_CONSECUTIVE_BAD_LINES:
                # A spreadsheet may leave a million empty rows at the end.
                if self._skipped > MOST_CONSECUTIVE_BAD_LINES / 2:
                    self._skipped = 0
                    raise self._error(self._first_error)
                return

    def _error(self, cause: str) -> FacewireError:
        return FacewireError(f"cannot play {self._path} ({cause}); {ADVICE}")


class LiveLinkCsvWriter:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._file: TextIO | None = None

    def write(self, state: FaceState) -> None:
        with writing(self._path):
            if self._file is None:
                self._file = self._path.open("w", encoding="ascii", newline="", buffering=1)
                self._file.write(HEADER + "\n")
            self._file.write(line_of(state) + "\n")

    def close(self) -> None:
        if self._file:
            with writing(self._path):
                self._file.close()


def _encoding(start: bytes) -> str:
    """All that is read is ASCII, so only the width of a character matters."""
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if 0 in start[:2]:
        return "utf-16-le" if start[0] else "utf-16-be"
    return "utf-8-sig"
