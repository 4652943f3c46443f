"""A face as the OSC bundles that a VMC performer sends to a marionette (protocol.vmc.info).

Its axes are Unity's, which are left-handed: x to the model's right, y up, z out of the face.
"""

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass

import scipy  # which loads its parts only when they are used
from pythonosc.osc_bundle_builder import IMMEDIATELY
from pythonosc.parsing import osc_types

from shared.arrays import Floats
from shared.pose import rotation_matrix
from shared.shapes.arkit import BLEND_SHAPES
from shared.shapes.vrm import OLD_NAMES, presets_of

LARGEST_DATAGRAM = 1200
"""In bytes. Never fragmented, even over IPv6 or a VPN."""
NECK_SHARE = 0.35
"""The share of the head's rotation that the neck bone takes."""
BONE_OFFSETS = {
    "Neck": (0.0, 0.13, -0.02),
    "Head": (0.0, 0.08, 0.01),
    "LeftEye": (-0.02, 0.06, 0.02),
    "RightEye": (0.02, 0.06, 0.02),
}
"""Metres from each bone's parent. A receiver may apply them, and zeros would fold up its model."""
LOADED, CALIBRATED, NORMAL_MODE = 1, 3, 0
_BUNDLE = b"#bundle\0" + osc_types.write_date(IMMEDIATELY)


@dataclass(frozen=True)
class VmcFrame:
    time: float
    is_tracked: bool
    angles: Floats
    """The head's yaw, pitch and roll in degrees, signed as in `shared.pose`."""
    gaze: Floats
    weights: Floats
    """In the order of `BLEND_SHAPES`."""


def _arkit(weights: Floats) -> dict[str, float]:
    return dict(zip(BLEND_SHAPES, weights.tolist(), strict=True))


def _perfect_sync(weights: Floats) -> dict[str, float]:
    """With a capital, as in the list that the protocol cites. Some receivers match case."""
    names = (name[0].upper() + name[1:] for name in BLEND_SHAPES)
    return dict(zip(names, weights.tolist(), strict=True))


def _presets(weights: Floats) -> dict[str, float]:
    """By their names in VRM 0.x, which the protocol asks even of a sender with VRM 1.0."""
    shape = dict(zip(BLEND_SHAPES, weights.tolist(), strict=True))
    presets = presets_of(weights) | {
        "lookUp": (shape["eyeLookUpLeft"] + shape["eyeLookUpRight"]) / 2,
        "lookDown": (shape["eyeLookDownLeft"] + shape["eyeLookDownRight"]) / 2,
        "lookLeft": (shape["eyeLookOutLeft"] + shape["eyeLookInRight"]) / 2,
        "lookRight": (shape["eyeLookInLeft"] + shape["eyeLookOutRight"]) / 2,
    }
    return {OLD_NAMES.get(name, name.title()): weight for name, weight in presets.items()}


NAMING_SCHEMES: dict[str, Callable[[Floats], dict[str, float]]] = {
    "arkit": _arkit,
    "perfect-sync": _perfect_sync,
    "vrm": _presets,
}
"""The naming schemes in which expressions can be sent."""


def pack_vmc_frame(frame: VmcFrame, naming_schemes: Collection[str]) -> list[bytes]:
    datagrams = [_BUNDLE]
    for message in _messages(frame, naming_schemes):
        element = osc_types.write_int(len(message)) + message
        if len(datagrams[-1]) + len(element) > LARGEST_DATAGRAM:
            datagrams.append(_BUNDLE)
        datagrams[-1] += element
    return datagrams


def _messages(frame: VmcFrame, naming_schemes: Collection[str]) -> Iterator[bytes]:
    yield _message("OK", LOADED, CALIBRATED, NORMAL_MODE, int(frame.is_tracked))
    yield _message("T", float(frame.time))
    yield _message("Root/Pos", "root", 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0)
    whole, eye = _turn(frame.angles), _turn([*frame.gaze, 0.0])
    # Parts of one turn share its axis, so together they make exactly the whole.
    neck, head = whole**NECK_SHARE, whole ** (1 - NECK_SHARE)
    for (bone, offset), turn in zip(BONE_OFFSETS.items(), (neck, head, eye, eye), strict=True):
        x, y, z, w = turn.as_quat(canonical=True).tolist()
        yield _message("Bone/Pos", bone, *offset, x, -y, -z, w)  # Unity's x is ours mirrored
    for scheme in naming_schemes:
        for name, weight in NAMING_SCHEMES[scheme](frame.weights).items():
            yield _message("Blend/Val", name, float(weight))
    yield _message("Blend/Apply")


def _turn(angles: Iterable[float]) -> "scipy.spatial.transform.Rotation":
    return scipy.spatial.transform.Rotation.from_matrix(rotation_matrix(*angles))


def _message(address: str, *values: str | int | float) -> bytes:
    """python-osc's builder parses all that it builds, which takes several times as long."""
    tags, arguments = ",", b""
    for value in values:
        if isinstance(value, str):
            tags, arguments = tags + "s", arguments + osc_types.write_string(value)
        elif isinstance(value, int):
            tags, arguments = tags + "i", arguments + osc_types.write_int(value)
        else:
            tags, arguments = tags + "f", arguments + osc_types.write_float(value)
    return osc_types.write_string(f"/VMC/Ext/{address}") + osc_types.write_string(tags) + arguments
