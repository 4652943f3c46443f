"""Reading faces from a VMC protocol sender, which streams a VRM model's bones and expressions."""

import math
from functools import reduce

import numpy as np
import scipy  # which loads its parts only when they are used

from protocol.external.osc import Arguments, messages_in
from protocol.messages import ProtocolError
from shared.arrays import Floats, clamp
from shared.face import FaceState
from shared.pose import rotation_angles
from shared.shapes.arkit import BLEND_SHAPE, BLEND_SHAPES, LOOKS, blend_shape_named, with_gaze
from shared.shapes.to_points import face_from_shapes, pose_from_angles
from shared.shapes.vrm import preset_named, shapes_of

SPINE = ("Spine", "Chest", "UpperChest", "Neck", "Head")
"""Each bone is the parent of the next. The hips are left out: they may face any way."""
EYES = ("LeftEye", "RightEye")
FROM_UNITY = np.array([1.0, -1.0, -1.0, 1.0])
"""Unity's x points to the model's right, and ours to its left."""
LONGEST_NAME = 64
_ALWAYS_DRIVEN = [BLEND_SHAPE[name] for name in ("jawOpen", "eyeBlinkLeft", "eyeBlinkRight")]
"""Shapes that any ARKit tracker soon moves."""


class VmcReader:
    """A value holds until it is sent again, and a frame may be spread over many packets."""

    def __init__(self) -> None:
        self._weights, self._presets = np.zeros(len(BLEND_SHAPES)), dict[str, float]()
        self._bones: dict[str, Floats] = dict.fromkeys((*SPINE, *EYES), np.eye(3))
        self._is_tracking, self._head_pending, self._drives_arkit = True, False, False

    def read_packet(self, packet: bytes, time: float) -> FaceState | None:
        """None until a frame is complete."""
        # Parsed whole first, so that no part of a malformed packet is applied.
        ended = [self._handle(*message) for message in list(messages_in(packet))]
        if not any(ended):
            return None
        return self._face(time) if self._is_tracking else FaceState(time)

    def _handle(self, address: str, arguments: Arguments) -> bool:
        """Applies a message, and returns whether it ends a frame. Unknown forms are ignored."""
        match address, arguments:
            case "/VMC/Ext/Blend/Val", [str(name), float(value), *_] if len(name) <= LONGEST_NAME:
                self._set_expression(name, value)
            case "/VMC/Ext/Bone/Pos", [
                str(bone),
                _,
                _,
                _,
                float(x),
                float(y),
                float(z),
                float(w),
                *_,
            ]:
                if bone in self._bones:
                    self._bones[bone] = _rotation(x, y, z, w)
                if bone == "Head":  # with a sender of bones alone, a frame ends at the next one
                    was_pending, self._head_pending = self._head_pending, True
                    return was_pending
            case "/VMC/Ext/Blend/Apply", _:
                self._head_pending = False
                return True
            case "/VMC/Ext/OK", [loaded, *more]:
                self._is_tracking = loaded != 0 and more[2:3] != [0]
                return not self._is_tracking
        return False

    def _set_expression(self, name: str, value: float) -> None:
        if not math.isfinite(value):
            raise ProtocolError("an expression's weight is not a number")
        if preset := preset_named(name):
            self._presets[preset] = clamp(value, 0, 1)
        elif (number := blend_shape_named(name)) is not None:
            self._weights[number] = clamp(value, 0, 1)

    def _face(self, time: float) -> FaceState:
        # A model's ARKit shapes are sent even if nothing drives them. Once they are seen to be
        # driven, the presets can only be a coarser copy.
        self._drives_arkit |= bool(self._weights[_ALWAYS_DRIVEN].any())
        weights: Floats = self._weights
        if not self._drives_arkit:
            weights = np.maximum(weights, shapes_of(self._presets))
        if not weights[LOOKS].any():
            gaze = np.mean([rotation_angles(self._bones[eye])[:2] for eye in EYES], axis=0)
            weights = with_gaze(weights, gaze)
        head = reduce(np.matmul, (self._bones[bone] for bone in SPINE))
        return face_from_shapes(time, weights, pose_from_angles(*rotation_angles(head)))


def _rotation(*quaternion: float) -> Floats:
    if not 0.5 < math.hypot(*quaternion) < 2:
        raise ProtocolError("a bone's rotation is not a unit quaternion")
    return np.asarray(
        scipy.spatial.transform.Rotation.from_quat(FROM_UNITY * quaternion).as_matrix()
    )
