"""The lines of a Live Link Face recording, as the app writes them or a spreadsheet leaves them."""

import csv
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from protocol.external.livelink import NAMES, SHAPE_COUNT, TURNS, values_of
from protocol.messages import ProtocolError
from shared.arrays import Floats
from shared.face import FaceState
from shared.shapes.arkit import blend_shape_named

HEADER = ",".join(["Timecode", "BlendShapeCount", *NAMES])
RATE = 60
RATES = (RATE, 30, 25, 24, 50, 120)
"""Frames in a second of timecode. A file does not say which."""
DELIMITERS = ",;\t|"
_TIMECODE = re.compile(r"(\d{1,2})[:;](\d\d?)[:;](\d\d?)[:;](\d{1,3}(?:[.,]\d{1,12})?)", re.ASCII)
_HEAD_ANGLES = {name.lower(): SHAPE_COUNT + number for number, name in enumerate(TURNS[:3])}
"""The eyes' angles are not needed."""


@dataclass(frozen=True)
class LiveLinkRow:
    second: int
    frame: float
    values: Floats | None
    """Those of `NAMES`, or None where the app saw no face."""


@dataclass(frozen=True)
class LiveLinkColumns:
    """Where a file keeps each value. One that it lacks is 0."""

    delimiter: str
    width: int
    timecode: int
    count: int | None
    column_of: dict[int, int]
    """The column for each index in `NAMES`."""

    @classmethod
    def of(cls, line: str) -> "LiveLinkColumns | None":
        """None unless `line` names a timecode and a blend shape."""
        if "time" not in line.lower():
            return None
        for delimiter in DELIMITERS:
            names = _cells(line, delimiter)
            letters = [re.sub(r"[\W_]", "", name).lower() for name in names]
            column_of: dict[int, int] = {}
            for column, (name, plain) in enumerate(zip(names, letters, strict=True)):
                if (index := _HEAD_ANGLES.get(plain, blend_shape_named(name))) is None:
                    continue
                if index in column_of:
                    raise ProtocolError(f"it has two columns for {NAMES[index]}")
                column_of[index] = column
            if "timecode" in letters and min(column_of, default=SHAPE_COUNT) < SHAPE_COUNT:
                count = letters.index("blendshapecount") if "blendshapecount" in letters else None
                return cls(delimiter, len(names), letters.index("timecode"), count, column_of)
        return None

    def row(self, line: str, before: Floats | None = None) -> LiveLinkRow | None:
        """None for a blank, a comment or a repeated header. An empty cell stays as `before`."""
        cells = _cells(line, self.delimiter)
        if not any(cells) or cells[0].startswith("#"):
            return None
        if any(cells[self.width :]):
            raise ProtocolError("it has more cells than the header")
        is_short = len(cells) <= max(self.column_of.values())
        cells += [""] * (self.width - len(cells))
        if not (stamp := _TIMECODE.fullmatch(cells[self.timecode])):
            if LiveLinkColumns.of(line) == self:
                return None
            raise ProtocolError("its Timecode is not HH:MM:SS:FF")
        second = 3600 * int(stamp[1]) + 60 * int(stamp[2]) + int(stamp[3])
        frame = _number(stamp[4], "Timecode")
        if self.count is not None and re.fullmatch(r"0([.,]0*)?", cells[self.count]):
            return LiveLinkRow(second, frame, None)
        if is_short:
            raise ProtocolError("it is cut short")
        values = np.zeros(len(NAMES)) if before is None else before.copy()
        for index, column in self.column_of.items():
            if cells[column]:
                values[index] = _number(cells[column], NAMES[index])
        return LiveLinkRow(second, frame, values)


def rate_of(rows: Sequence[LiveLinkRow]) -> int:
    """The rate under which the rows are most evenly spaced."""
    seconds, frames = np.array([(row.second, row.frame) for row in rows]).T

    def unevenness(rate: int) -> int:
        steps = np.diff(seconds * rate + frames)
        return int((np.abs(steps - np.median(steps)) > 0.5).sum()) if len(steps) else 0

    return min((rate for rate in RATES if rate > frames.max()), key=unevenness, default=RATE)


def line_of(state: FaceState) -> str:
    """A face's CSV line. Without blend shapes, its BlendShapeCount is 0."""
    frames, thousandths = divmod(round(state.time * RATE * 1000), 1000)
    seconds, frame = divmod(frames, RATE)
    clock = f"{seconds // 3600 % 24:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
    values: Floats = np.zeros(len(NAMES))
    count = 0
    if state.found and state.blend_shapes is not None:
        angles = np.array([state.pose.yaw, state.pose.pitch, state.pose.roll])
        count, values = len(NAMES), values_of(state.blend_shapes, angles)
    numbers = (f"{value:z.10f}" for value in values.tolist())
    return ",".join([f"{clock}:{frame:02}.{thousandths:03}", str(count), *numbers])


def _cells(line: str, delimiter: str) -> list[str]:
    line = unicodedata.normalize("NFKC", line).replace("\N{MINUS SIGN}", "-")
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error as error:
        raise ProtocolError("it is not CSV") from error
    return [cell.strip().lstrip("'") for cell in cells]


def _number(cell: str, name: str) -> float:
    """No value reaches 1,000, so a comma can only be a decimal one."""
    if cell[-1] in ")-":  # accounting formats: (1.5) and 1.5-
        cell = "-" + cell[:-1].removeprefix("(")
    try:
        return float(cell.replace(",", "."))
    except ValueError as error:
        raise ProtocolError(f"its {name} is not a number") from error
