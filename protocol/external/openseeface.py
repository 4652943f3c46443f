"""The UDP packet of OpenSeeFace's facetracker: one record for each face that it sees."""

import math
from dataclasses import dataclass

import numpy as np
import scipy  # which loads its parts only when they are used

from protocol.control import LONGEST_SIDE
from protocol.messages import ProtocolError
from shared.arrays import Floats

LANDMARKS = 68
"""The usual 68, less the inner corners of the mouth, and then the right pupil and the left."""
RECORD = np.dtype(
    [
        ("time", "<f8"),
        ("id", "<i4"),
        ("picture", "<f4", 2),
        ("eyes_open", "<f4", 2),
        ("has_pose", "u1"),
        ("pose_error", "<f4"),
        ("quaternion", "<f4", 4),
        ("euler", "<f4", 3),
        ("translation", "<f4", 3),
        ("confidence", "<f4", LANDMARKS),
        ("pixels", "<f4", (LANDMARKS, 2)),
        ("points", "<f4", (LANDMARKS + 2, 3)),
        ("features", "<f4", 14),
    ]
)
# Its camera's axes are down, right and away, and its model's x is toward the person's right.
_FROM_CAMERA = np.array([[0.0, 1.0, 0.0], [-1.0, 0.0, 0.0], [0.0, 0.0, -1.0]])
_TO_MODEL = np.diag([-1.0, 1.0, 1.0])


@dataclass(frozen=True)
class OpenSeeFaceRecord:
    person: int
    picture: tuple[int, int]
    rotation: Floats
    """Of the head, as `shared.pose` has it."""
    pixels: Floats
    eyes_open: Floats
    """Right and left: 1 when as open as usual, and 0 at the narrowest that it has seen."""


def parse_face_record(packet: bytes) -> OpenSeeFaceRecord | None:
    """The record of the face with the lowest ID. None if its pose could not be fitted."""
    if not packet or len(packet) % RECORD.itemsize:
        raise ProtocolError(f"it has {len(packet):,} bytes, where a face has {RECORD.itemsize:,}")
    records = np.frombuffer(packet, RECORD)
    record = records[records["id"].argmin()]
    if not record["has_pose"]:
        return None

    def numbers(name: str) -> Floats:
        with np.errstate(invalid="ignore"):
            values = np.array(record[name], float)
        if not (np.abs(values) <= LONGEST_SIDE).all():
            raise ProtocolError("a number in it is out of range")
        return values

    width, height = numbers("picture").astype(int).tolist()
    quaternion, position = numbers("quaternion"), numbers("translation")
    if min(width, height) < 1 or not 0.5 < math.hypot(*quaternion) < 2:
        raise ProtocolError("it has no picture size or no rotation")
    # The quaternion is of the inverse rotation.
    seen = scipy.spatial.transform.Rotation.from_quat(quaternion).inv().as_matrix()
    # Its solver mostly settles on a head behind the camera, which projects upside down.
    side = math.copysign(1.0, position[2])
    seen = np.diag([side, side, 1.0]) @ _rotation_toward(side * position) @ seen
    return OpenSeeFaceRecord(
        int(record["id"]),
        (width, height),
        _FROM_CAMERA @ seen @ _TO_MODEL,
        numbers("pixels"),
        numbers("eyes_open"),
    )


def _rotation_toward(position: Floats) -> Floats:
    """Turns the camera to look at `position`. Our poses are measured from the line of sight."""
    x, y, z = position.tolist()
    off_axis = math.hypot(x, y)
    turn = math.atan2(off_axis, z) / max(off_axis, 1e-9)
    return np.asarray(
        scipy.spatial.transform.Rotation.from_rotvec([y * turn, -x * turn, 0.0]).as_matrix()
    )
