"""NAME.rig.json: what `facewire calibrate` measured."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sender.mirrors.geometry import Lens, Mirrors
from sender.sources.frame import LONGEST_SIDE
from shared.arrays import Floats, unit
from shared.errors import FacewireError, printable

FORMAT, VERSION = "facewire mirror rig", 1
MOST_BYTES = 65_536
CURE = "make a new one with 'facewire calibrate'"


@dataclass(frozen=True)
class Calibration:
    lens: Lens
    mirrors: Mirrors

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


def read_calibration(path: Path) -> Calibration:
    try:
        with path.open("rb") as file:
            data = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise FacewireError(f"cannot read {path} ({error.strerror}); check the name") from error
    try:
        document = json.loads(data) if len(data) <= MOST_BYTES else None
    except (ValueError, RecursionError):
        document = None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise FacewireError(f"{path} is not the calibration of a mirror rig; {CURE}")
    if (version := document.get("version")) != VERSION:
        raise FacewireError(
            f"{path} is of version {printable(repr(version), 20)}, and this facewire reads "
            f"{VERSION}; upgrade, or {CURE}"
        )
    try:
        return _unpacked(document)
    except ValueError as error:
        raise FacewireError(f"{path} has no usable '{error}'; {CURE}") from error


def _unpacked(document: dict[str, Any]) -> Calibration:
    def numbers(key: str, shape: tuple[int, ...], least: float, most: float) -> Floats:
        try:
            values = np.array(document[key], float)
        except (KeyError, TypeError, ValueError, OverflowError):
            raise ValueError(key) from None
        if values.shape != shape or not ((values >= least) & (values <= most)).all():
            raise ValueError(key)
        return values

    width, height = numbers("size", (2,), 16, LONGEST_SIDE).astype(int).tolist()
    k1, k2 = numbers("distortion", (2,), -100, 100).tolist()
    centre = complex(*numbers("centre", (2,), -LONGEST_SIDE, 2 * LONGEST_SIDE))
    lens = Lens((width, height), float(numbers("focal", (), 50, 100_000)), centre, (k1, k2))
    normals = numbers("mirror_normals", (2, 3), -1, 1)
    if np.abs(np.linalg.norm(normals, axis=1) - 1).max() > 0.01 or normals[0] @ normals[1] > 0.99:
        raise ValueError("mirror_normals")
    return Calibration(lens, Mirrors(unit(normals), numbers("mirror_distances", (2,), 1, 20_000)))
