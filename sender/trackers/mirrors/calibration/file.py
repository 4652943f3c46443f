"""NAME.rig.json: what `facewire calibrate` measured."""

import json
import logging
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path

import numpy as np

from sender.sources.frame import LONGEST_SIDE
from sender.trackers.mirrors.calibration.located_json import (
    JsonEntry,
    JsonLineError,
    decode,
    quoted,
    read_entries,
)
from sender.trackers.mirrors.geometry import CameraIntrinsics, MirrorPlanes
from shared.arrays import Floats, unit
from shared.errors import FacewireError, printable

log = logging.getLogger("facewire")

FORMAT, VERSION = "facewire mirror rig", 1
MOST_BYTES = 65_536
CURE = "make a new one with 'facewire calibrate'"
EXAMPLES = {
    "format": f'"{FORMAT}"',
    "version": str(VERSION),
    "size": "[720, 480]",
    "focal": "1200.5",
    "centre": "[360.0, 240.0]",
    "distortion": "[-0.1, 0.02]",
    "mirror_normals": "[[-0.94, 0, -0.34], [0.94, 0, -0.34]]",
    "mirror_distances": "[450.0, 450.0]",
}
"""Every key, with a value of the right shape."""
NORMAL_LENGTH_SLACK = 0.01
MOST_PARALLEL_COSINE = 0.99


@dataclass(frozen=True)
class RigCalibration:
    lens: CameraIntrinsics
    mirrors: MirrorPlanes

    def pack(self) -> bytes:
        lens, mirrors = self.lens, self.mirrors
        document = {
            "format": FORMAT,
            "version": VERSION,
            "size": lens.size,
            "focal": round(lens.focal, 4),
            "centre": [round(lens.centre.real, 4), round(lens.centre.imag, 4)],
            "distortion": np.round(lens.distortion, 6).tolist(),
            "mirror_normals": mirrors.normals.round(8).tolist(),
            "mirror_distances": mirrors.distances.round(4).tolist(),
        }
        lines = (f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in document.items())
        return ("{\n" + ",\n".join(lines) + "\n}\n").encode()


def read_calibration(path: Path) -> RigCalibration:
    try:
        with path.open("rb") as file:
            data = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise FacewireError(f"cannot read {path} ({error.strerror}); check the name") from error
    text = decode(data)
    if len(data) > MOST_BYTES or not (FORMAT in text or "mirror_" in text):
        raise FacewireError(f"{path} is not the calibration of a mirror rig; {CURE}")
    try:
        entries = read_entries(text)
        calibration = _unpacked(entries)
    except JsonLineError as fault:
        raise FacewireError(f"{path}, line {fault.line}: {fault}, or {CURE}") from fault
    for key, entry in entries.items():
        if key not in EXAMPLES:
            log.warning("%s, line %d: %s is unknown, and ignored.", path, entry.line, quoted(key))
    return calibration


def _unpacked(entries: dict[str, JsonEntry]) -> RigCalibration:
    _check_format(entries)
    size = _numbers(entries, "size", 16, LONGEST_SIDE)
    if (size % 1).any():
        raise JsonLineError(entries["size"].line, "'size' has a fraction; give whole pixels")
    width, height = size.astype(int).tolist()
    focal = float(_numbers(entries, "focal", 50, 100_000))
    centre = complex(*_numbers(entries, "centre", -LONGEST_SIDE, 2 * LONGEST_SIDE))
    k1, k2 = _numbers(entries, "distortion", -100, 100).tolist()
    mirrors = MirrorPlanes(_normals(entries), _numbers(entries, "mirror_distances", 1, 20_000))
    return RigCalibration(CameraIntrinsics((width, height), focal, centre, (k1, k2)), mirrors)


def _check_format(entries: dict[str, JsonEntry]) -> None:
    if (entry := _entry(entries, "format")).value != FORMAT:
        raise JsonLineError(
            entry.line,
            f"by its 'format', this is not the calibration of a mirror rig; write \"{FORMAT}\"",
        )
    if (version := float(_numbers(entries, "version", VERSION, 1e6))) != VERSION:
        raise JsonLineError(
            entries["version"].line,
            f"it is of version {version:g}, and this facewire reads {VERSION}; upgrade",
        )


def _normals(entries: dict[str, JsonEntry]) -> Floats:
    normals, entry = _numbers(entries, "mirror_normals", -1, 1), entries["mirror_normals"]
    for row, length in enumerate(np.linalg.norm(normals, axis=1)):
        if abs(length - 1) > NORMAL_LENGTH_SLACK:
            raise JsonLineError(
                entry.scalar_lines[3 * row],
                f"normal {row + 1} of 'mirror_normals' has length {length:.3f}; make that 1",
            )
    if normals[0] @ normals[1] > MOST_PARALLEL_COSINE:
        raise JsonLineError(
            entry.line, "both 'mirror_normals' point the same way; check their signs"
        )
    return unit(normals)


def _entry(entries: dict[str, JsonEntry], key: str) -> JsonEntry:
    if key in entries:
        return entries[key]
    unknown = {each.lower(): each for each in entries if each not in EXAMPLES}
    for near in get_close_matches(key, unknown, n=1):
        written = unknown[near]
        raise JsonLineError(entries[written].line, f"{quoted(written)} is not a key; write '{key}'")
    earlier = list(EXAMPLES)[: list(EXAMPLES).index(key)]
    line = max((entries[each].line for each in earlier if each in entries), default=1)
    raise JsonLineError(line, f"'{key}' is missing after this line; add it, like {_example(key)}")


def _numbers(entries: dict[str, JsonEntry], key: str, least: float, most: float) -> Floats:
    entry, shape = _entry(entries, key), np.shape(json.loads(EXAMPLES[key]))
    values = [entry.value]
    for length in shape:
        rows = [row for row in values if isinstance(row, list) and len(row) == length]
        if len(rows) < len(values):
            wanted = " lists of ".join(map(str, shape))
            raise JsonLineError(
                entry.line, f"'{key}' must be {wanted} numbers; write it like {_example(key)}"
            )
        values = [value for row in rows for value in row]
    for value, line in zip(
        values, [*entry.scalar_lines, *[entry.line] * len(values)], strict=False
    ):
        if not isinstance(value, float) or np.isnan(value):
            shown = printable(json.dumps(value), 30)
            raise JsonLineError(
                line, f"'{key}' has {shown} in place of a number; write it like {_example(key)}"
            )
        if not least <= value <= most:
            raise JsonLineError(
                line, f"'{key}' has {value:g}, which is out of range; give {least:g} to {most:g}"
            )
    return np.array(values, float).reshape(shape)


def _example(key: str) -> str:
    return f'"{key}": {EXAMPLES[key]}'
