"""Writing C3D, with floating-point positions in Intel byte order and no analog channels."""

import struct
from collections.abc import Sequence

import numpy as np

from protocol.mocap.trajectories import MarkerTrajectories

BLOCK = 512
"""In bytes."""
MOST_FRAMES = 65_535
"""The header counts them in 16 bits."""
KEY, INTEL = 0x50, 84
SCALE = -0.1
"""A negative scale says that positions are floats. Its magnitude is the unit of residuals."""
MEASURED, MODELLED, INVALID = 1.0, 0.0, -1.0
"""A point's fourth word. C3D marks a position that was inferred with a residual of 0."""
_TEXT, _INTEGER, _FLOAT = -1, 2, 4

Value = int | float | str | Sequence[str]


def pack_c3d(trajectories: MarkerTrajectories) -> bytes:
    frames, count, _ = trajectories.places.shape
    blocks = len(_parameters(trajectories, 0)) // BLOCK
    start = 2 + blocks  # blocks count from 1, and the header is the first
    header = struct.pack(
        "<BBHHHHHfHHf", 2, KEY, count, 0, 1, frames, 0, SCALE, start, 0, trajectories.rate
    )
    known = np.isfinite(trajectories.places).all(axis=2)
    residuals = np.where(known, np.where(trajectories.views > 1, MEASURED, MODELLED), INVALID)
    points = np.dstack([np.nan_to_num(trajectories.places), residuals]).astype("<f4")
    return _padded(header) + _parameters(trajectories, start) + _padded(points.tobytes())


def _parameters(trajectories: MarkerTrajectories, start: int) -> bytes:
    groups: dict[str, dict[str, Value]] = {
        "POINT": {
            "USED": len(trajectories.names),
            "FRAMES": len(trajectories.places),
            "DATA_START": start,
            "SCALE": SCALE,
            "RATE": float(trajectories.rate),
            "UNITS": "mm",
            "X_SCREEN": "+X",
            "Y_SCREEN": "+Y",
            "LABELS": trajectories.names,
            "DESCRIPTIONS": [name.replace("_", " ") for name in trajectories.names],
        },
        "ANALOG": {"USED": 0, "RATE": 0.0, "GEN_SCALE": 1.0},
        "FORCE_PLATFORM": {"USED": 0},
        "MANUFACTURER": {"SOFTWARE": "facewire"},
    }
    records = b""
    for number, (group, parameters) in enumerate(groups.items(), 1):
        records += _record(-number, group, b"")
        for name, value in parameters.items():
            records += _record(number, name, _value(value))
    records += bytes(2)  # a name of no length ends them
    return _padded(bytes([1, KEY, -(-(4 + len(records)) // BLOCK), INTEL]) + records)


def _record(group: int, name: str, body: bytes) -> bytes:
    """It ends with an empty description, and says how far away the next record is."""
    lead = struct.pack("<bb", len(name), group) + name.encode("ascii")
    return lead + struct.pack("<H", 2 + len(body) + 1) + body + bytes(1)


def _value(value: Value) -> bytes:
    """Its type, how many dimensions it has, their sizes, and the data."""
    if isinstance(value, int):
        return struct.pack("<bBH", _INTEGER, 0, value)
    if isinstance(value, float):
        return struct.pack("<bBf", _FLOAT, 0, value)
    if isinstance(value, str):
        return struct.pack("<bBB", _TEXT, 1, len(value)) + value.encode("ascii")
    width = max(map(len, value))
    text = "".join(each.ljust(width) for each in value)
    return struct.pack("<bBBB", _TEXT, 2, width, len(value)) + text.encode("ascii")


def _padded(data: bytes) -> bytes:
    return data + bytes(-len(data) % BLOCK)
