"""Live Link Face's 61 values, and the UDP packet that its app sends them in."""

import math
import struct

import numpy as np

from protocol.messages import ProtocolError
from shared.arrays import Floats
from shared.face import FaceState
from shared.shapes.arkit import BLEND_SHAPE, BLEND_SHAPES, gaze_of
from shared.shapes.to_points import face_from_shapes, pose_from_angles

TURNS = tuple(
    part + axis for part in ("Head", "LeftEye", "RightEye") for axis in ("Yaw", "Pitch", "Roll")
)
NAMES = (*(name[0].upper() + name[1:] for name in BLEND_SHAPES), *TURNS)
"""The column names of the app's CSV files. A packet has the same order."""
SHAPE_COUNT = len(BLEND_SHAPES)
VERSION = 6
LONGEST_NAME = 1024
"""In bytes."""
FRAME_TIME_BYTES = 16
HEAD_SIGNS = np.array([1.0, 1.0, -1.0])
"""The head's yaw is toward its own left, its pitch up, and its roll toward its own right.

Epic publishes no signs; docs/integrations.md gives the evidence for these.
"""
EYE_SIGNS = np.array([-1.0, -1.0])
"""An eye's yaw is toward the person's right, and its pitch down: both opposite to the head's."""

# The app's files call these four by the wrong side: "MouthLeft" rises with "MouthStretchRight".
# Unreal's own list of the packet's values has them the other way round, as they are taken here.
_SWAPPED = {"jawLeft": "jawRight", "jawRight": "jawLeft"}
_SWAPPED |= {"mouthLeft": "mouthRight", "mouthRight": "mouthLeft"}
_ORDER = [BLEND_SHAPE[_SWAPPED.get(name, name)] for name in BLEND_SHAPES]


def face_of(values: Floats, time: float) -> FaceState:
    """From the values of `NAMES`. The eyes' angles only repeat the `eyeLook` shapes."""
    weights, head = values[_ORDER], values[SHAPE_COUNT : SHAPE_COUNT + 3]
    if not (np.abs(weights) <= 2).all():
        raise ProtocolError("a blend shape is not a number from 0 to 1")
    if not (np.abs(head) <= 2 * math.pi).all():
        raise ProtocolError("the head's angles are not in radians")
    angles = np.clip(np.degrees(head) * HEAD_SIGNS, (-90, -90, -180), (90, 90, 180))
    return face_from_shapes(time, weights, pose_from_angles(*angles.tolist()))


def values_of(weights: Floats, angles: Floats) -> Floats:
    """The values of `NAMES`, given the head's yaw, pitch and roll in degrees."""
    eye = np.append(gaze_of(weights) * EYE_SIGNS, 0.0)
    return np.append(weights[_ORDER], np.radians([angles * HEAD_SIGNS, eye, eye]))


def read_packet(packet: bytes, time: float) -> FaceState:
    if packet[:1] != bytes([VERSION]):
        raise ProtocolError(f"it is not of Live Link's version {VERSION}, the ARKit mode's")
    offset = 1
    for _ in ("device", "subject"):
        length = int.from_bytes(packet[offset : offset + 4], "big")
        if length > LONGEST_NAME:
            raise ProtocolError("a name in it is too long")
        offset += 4 + length
    offset += FRAME_TIME_BYTES
    if len(packet) == offset:  # what the app sends while it sees nobody
        return FaceState(time)
    count = packet[offset] if len(packet) > offset else len(NAMES)
    if len(packet) != offset + 1 + 4 * count:
        raise ProtocolError("it is cut short, or goes on past its end")
    if count == 0:
        return FaceState(time)
    if not SHAPE_COUNT <= count <= len(NAMES):
        raise ProtocolError(f"it has {count} values, not {len(NAMES)}")
    values = np.zeros(len(NAMES))
    values[:count] = struct.unpack_from(f">{count}f", packet, offset + 1)
    return face_of(values, time)
