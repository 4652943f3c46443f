"""What other trackers send, built from their own descriptions of it."""

import struct

import numpy as np
from pythonosc.osc_bundle_builder import IMMEDIATELY, OscBundleBuilder
from pythonosc.osc_message_builder import OscMessageBuilder
from scipy.spatial.transform import Rotation

from sender.trackers.external.openseeface import AT_REST, BIAS, LANDMARK_GROUPS, MODEL_TILT
from shared.shapes.arkit import weights_of, with_gaze
from shared.shapes.to_points import face_from_shapes, pose_from_angles

CAPTURE = """\
Timecode,BlendShapeCount,EyeBlinkLeft,JawOpen,MouthRight,HeadYaw,HeadPitch,HeadRoll
09:59:59:56.500,61,0.25,0.5,0.0,0.1,-0.2,0.3
09:59:59:58.500,61,0.5,0.25,0.0,0.1,-0.2,0.3
10:00:00:00.500,61,1.0,0.0,0.75,0.1,-0.2,0.3
"""


def performance(time):
    """It talks, smiles, winks, glances and turns, each at a pace of its own."""
    jaw, smile, wink, look = np.sin(time * np.array([7, 2, 5, 3]))
    named = {"jawOpen": 0.6 * jaw, "mouthSmile": smile, "eyeBlinkLeft": 4 * wink - 2.5}
    weights = with_gaze(weights_of(named | {"cheekPuff": time / 4}), np.array([20 * look, -6]))
    return face_from_shapes(time, weights, pose_from_angles(15 * np.sin(time), 5, -3))


def live_link_packet(values=None):
    """`values` by their places among the 61; with none, the packet of an app that sees no face."""
    names = b"".join(struct.pack(">i", len(name)) + name for name in (b"0" * 36, b"iPhone"))
    header = b"\x06" + names + struct.pack(">ifii", 1000, 0.5, 60, 1)
    if values is None:
        return header
    return header + struct.pack(">B61f", 61, *(values.get(place, 0) for place in range(61)))


def vmc_packet(*messages):
    bundle = OscBundleBuilder(IMMEDIATELY)
    for address, *arguments in messages:
        message = OscMessageBuilder(f"/VMC/Ext/{address}")
        for argument in arguments:
            message.add_arg(argument)
        bundle.add_content(message.build())
    return bundle.build().dgram


def open_see_face_packet(pose, *, gap=0.0, eyes_open=(1, 1), person=0):
    """Of the generic face, with its head behind the camera as the real solver leaves it."""
    shape, pixels = AT_REST - BIAS, np.zeros((68, 2))
    shape[-1] = shape[-2] - (0, gap, 0)
    for landmarks, pixel in zip(LANDMARK_GROUPS, pose.project(shape), strict=True):
        pixels[list(landmarks)] = pixel
    axes = np.array([[0, 1, 0], [-1, 0, 0], [0, 0, -1]])
    rotation = axes @ pose.rotation @ MODEL_TILT.T @ np.diag([-1, 1, 1])
    quaternion = Rotation.from_matrix(rotation.T).as_quat()
    head = struct.pack("<di4fBf", 1e9, person, 640, 480, *eyes_open, 1, 5)
    rest = [*quaternion, 180, 0, 90, 0, 0, -3, *np.ones(68), *pixels.ravel(), *np.zeros(224)]
    return head + np.array(rest, "<f4").tobytes()
