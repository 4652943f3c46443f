"""The classic frame: 64 bytes that decode on their own. docs/protocol.md has the layout."""

import math
import zlib
from dataclasses import dataclass

import numpy as np

from protocol.messages import ProtocolError
from shared.arrays import Floats, clamp
from shared.face import LOW_CONFIDENCE, FaceState
from shared.points import GENERIC_FACE, POINT_NAMES
from shared.pose import FLIP_Y, Pose, rotation_matrix

FRAME_BYTES = 64
VERSION = 1
TICKS_PER_SECOND = 3000
"""A frame lasts a whole number of ticks at 10, 12, 15, 20, 24, 25, 30, 50 and 60 a second."""
SEQUENCE_BITS, TIME_BITS = 16, 24


@dataclass(frozen=True)
class QuantisedField:
    """Holds `lowest` + code × `step`; values beyond its range are clamped."""

    name: str
    bits: int
    lowest: float = 0.0
    step: float = 1.0

    def code(self, value: float) -> int:
        return int(clamp(round((value - self.lowest) / self.step), 0, (1 << self.bits) - 1))

    def value(self, code: int) -> float:
        return self.lowest + code * self.step


def _point_fields(name: str) -> tuple[QuantisedField, QuantisedField]:
    """A point's offset from the generic face's. The lower lip's range is shifted down."""
    bits = 7 if name.startswith(("eye", "iris", "nose")) else 8
    half_range, drop = 2 ** (bits - 9), 0.25 if name.startswith("lip_lower") else 0.0
    return QuantisedField(f"{name}_x", bits, -half_range, 1 / 256), QuantisedField(
        f"{name}_y", bits, -half_range - drop, 1 / 256
    )


LIP_GAP = QuantisedField("lip_gap", 7, 0.0, 1 / 200)
NOT_MEASURED = LIP_GAP.value(127)
POINT_FIELDS = [field for name in POINT_NAMES for field in _point_fields(name)]
FIELDS = [
    QuantisedField("version", 8),
    QuantisedField("sequence", SEQUENCE_BITS),
    QuantisedField("time", TIME_BITS),
    QuantisedField("found", 1),
    QuantisedField("doubtful", 22),
    QuantisedField("yaw", 10, -90, 180 / 1024),
    QuantisedField("pitch", 10, -90, 180 / 1024),
    QuantisedField("roll", 11, -180, 360 / 2048),
    QuantisedField("x", 13, -1, 1 / 4096),
    QuantisedField("y", 13, -1, 1 / 4096),
    QuantisedField("log_scale", 11, -7, 1 / 256),
    QuantisedField("gaze_yaw", 8, -64, 0.5),
    QuantisedField("gaze_pitch", 8, -64, 0.5),
    QuantisedField("closure_right", 5, 0, 1 / 31),
    QuantisedField("closure_left", 5, 0, 1 / 31),
    LIP_GAP,
    *POINT_FIELDS,
]


def encode(state: FaceState, sequence: int) -> bytes:
    values: dict[str, float] = {
        "version": VERSION,
        "sequence": sequence % (1 << SEQUENCE_BITS),
        "time": round(state.time * TICKS_PER_SECOND) % (1 << TIME_BITS),
    }
    if state.found:
        values |= _face_values(state)
    packed = 0
    for field in FIELDS:
        packed = packed << field.bits | (
            field.code(values[field.name]) if field.name in values else 0
        )
    body = packed.to_bytes(FRAME_BYTES - 1, "big")
    return body + _check(body)


def decode(frame: bytes, picture: tuple[int, int], neutral: Floats) -> tuple[int, FaceState]:
    """The sequence number and the state. The number and the state's time are still wrapped."""
    if len(frame) != FRAME_BYTES or frame[0] != VERSION or frame[-1:] != _check(frame[:-1]):
        raise ProtocolError("a frame is not a classic frame")
    packed, values = int.from_bytes(frame[:-1], "big"), {}
    for field in reversed(FIELDS):
        values[field.name] = field.value(packed & (1 << field.bits) - 1)
        packed >>= field.bits
    sequence, time = int(values["sequence"]), values["time"] / TICKS_PER_SECOND
    if not values["found"]:
        return sequence, FaceState(time, picture=picture)
    pose = _pose(values, picture)
    offsets = np.array([values[field.name] for field in POINT_FIELDS]).reshape(-1, 2)
    return sequence, FaceState(
        time=time,
        found=True,
        picture=picture,
        points=pose.project(GENERIC_FACE) + offsets @ _roll(pose).T * FLIP_Y * pose.scale,
        confidence=np.array([float(bit == "0") for bit in f"{int(values['doubtful']):022b}"]),
        pose=pose,
        gaze_yaw=values["gaze_yaw"],
        gaze_pitch=values["gaze_pitch"],
        closure_right=values["closure_right"],
        closure_left=values["closure_left"],
        lip_gap=None if values["lip_gap"] == NOT_MEASURED else values["lip_gap"],
        neutral=neutral,
    )


def _face_values(state: FaceState) -> dict[str, float]:
    pose, (width, height), side = state.pose, state.picture, max(state.picture)
    doubtful = "".join("01"[int(low)] for low in state.confidence < LOW_CONFIDENCE)
    values = {
        "found": 1,
        "doubtful": int(doubtful, 2),
        "yaw": pose.yaw,
        "pitch": pose.pitch,
        "roll": pose.roll,
        "x": (pose.x - width / 2) / side,
        "y": (pose.y - height / 2) / side,
        "log_scale": math.log2(pose.scale / side),
        "gaze_yaw": state.gaze_yaw,
        "gaze_pitch": state.gaze_pitch,
        "closure_right": state.closure_right,
        "closure_left": state.closure_left,
        "lip_gap": NOT_MEASURED
        if state.lip_gap is None
        else min(state.lip_gap, LIP_GAP.value(126)),
    }
    # Offsets are from the pose as it will be decoded, which cancels its quantisation error.
    values = {f.name: f.value(f.code(values[f.name])) for f in FIELDS if f.name in values}
    pose = _pose(values, state.picture)
    offsets = (state.points - pose.project(GENERIC_FACE)) * FLIP_Y / pose.scale @ _roll(pose)
    return values | {f.name: v for f, v in zip(POINT_FIELDS, offsets.ravel().tolist(), strict=True)}


def _pose(values: dict[str, float], picture: tuple[int, int]) -> Pose:
    side = max(picture)
    x, y = picture[0] / 2 + values["x"] * side, picture[1] / 2 + values["y"] * side
    return Pose(
        values["yaw"], values["pitch"], values["roll"], x, y, side * 2 ** values["log_scale"]
    )


def _roll(pose: Pose) -> Floats:
    return rotation_matrix(0, 0, pose.roll)[:2, :2]


def _check(body: bytes) -> bytes:
    return bytes([zlib.crc32(body) & 0xFF])
