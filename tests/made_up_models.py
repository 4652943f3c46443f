"""Small glTF and VRM files, written here by the specification and not by the product."""

import io
import json
import struct

import meshopt
import numpy as np
from PIL import Image

RED, GREEN, BLUE, WHITE = (255, 0, 0, 255), (0, 255, 0, 255), (0, 0, 255, 255), (255,) * 4
_COMPONENTS = {"int8": 5120, "uint8": 5121, "int16": 5122, "uint16": 5123, "float32": 5126}
_TYPES = {1: "SCALAR", 2: "VEC2", 3: "VEC3", 4: "VEC4", 16: "MAT4"}
UNLIT = {"KHR_materials_unlit": {}}


class Gltf:
    def __init__(self, compressed=False):
        self.json, self.binary, self.compressed = {"asset": {"version": "2.0"}}, b"", compressed

    def add(self, kind, **entry):
        self.json.setdefault(kind, []).append(entry)
        return len(self.json[kind]) - 1

    def view(self, data, **more):
        start, self.binary = len(self.binary), self.binary + data + bytes(-len(data) % 4)
        return self.add("bufferViews", buffer=0, byteOffset=start, byteLength=len(data), **more)

    def array(self, rows, kind="float32", **more):
        rows = np.array(rows, kind).reshape(len(rows), -1)
        shape = {"count": len(rows), "type": _TYPES[rows.shape[1]]}
        if self.compressed and rows[0].nbytes % 4 == 0:
            view = self.view(meshopt.encode_gltf_buffer(rows, "ATTRIBUTES"))
            packed = {"mode": "ATTRIBUTES", "count": len(rows), "byteStride": rows[0].nbytes}
            packed |= self.json["bufferViews"][view]
            self.json["bufferViews"][view]["extensions"] = {"EXT_meshopt_compression": packed}
        else:
            view = self.view(rows.tobytes())
        return self.add(
            "accessors", bufferView=view, componentType=_COMPONENTS[kind], **shape, **more
        )

    def sparse(self, rows):
        rows = np.array(rows, "float32")
        moved = np.flatnonzero(rows.any(axis=1)).astype("uint16")
        indices = {"bufferView": self.view(moved.tobytes()), "componentType": 5123}
        values = {"bufferView": self.view(rows[moved].tobytes())}
        changes = (
            {"count": len(moved), "indices": indices, "values": values} if len(moved) else None
        )
        return self.add(
            "accessors", componentType=5126, count=len(rows), type="VEC3", sparse=changes
        )

    def material(self, texels, form="PNG", **more):
        Image.fromarray(np.array(texels, np.uint8)).save(file := io.BytesIO(), form, lossless=True)
        source = {"source": self.add("images", bufferView=self.view(file.getvalue()))}
        source = {"extensions": {"EXT_texture_webp": source}} if form == "WEBP" else source
        pbr = {"baseColorTexture": {"index": self.add("textures", **source)}}
        return self.add("materials", **{"pbrMetallicRoughness": pbr, "extensions": UNLIT} | more)

    def card(self, centre, size, material, targets=(), joint=None, facing=1):
        """A primitive: a rectangle that faces +z."""
        corners = np.array([(-1, -1, 0), (1, -1, 0), (1, 1, 0), (-1, 1, 0)]) * (*size, 0) / 2
        uv = [(0, 65535), (65535, 65535), (65535, 0), (0, 0)]
        attributes = {
            "POSITION": self.array((corners + centre) * (facing, 1, facing)),
            "TEXCOORD_0": self.array(uv, "uint16", normalized=True),
        }
        if joint is not None:
            attributes["JOINTS_0"] = self.array([(joint, 0, 0, 0)] * 4, "uint8")
            attributes["WEIGHTS_0"] = self.array([(255, 0, 0, 0)] * 4, "uint8", normalized=True)
        return {
            "attributes": attributes,
            "indices": self.array([0, 1, 2, 0, 2, 3], "uint16"),
            "material": material,
            "targets": [{"POSITION": self.sparse(each)} for each in targets],
        }

    def show(self, *primitives, **more):
        return self.add("nodes", mesh=self.add("meshes", primitives=list(primitives)), **more)

    def packed(self):
        text = json.dumps({"buffers": [{"byteLength": len(self.binary)}]} | self.json).encode()
        text += b" " * (-len(text) % 4)
        body = struct.pack("<I4s", len(text), b"JSON") + text
        body += struct.pack("<I4s", len(self.binary), b"BIN\0") + self.binary
        return struct.pack("<4sII", b"glTF", 2, 12 + len(body)) + body


BONES = {
    "Head": (0, 1.5, 0),
    "LeftEye": (0.05, 1.63, 0.06),
    "RightEye": (-0.05, 1.63, 0.06),
    "LeftArm": (0.1, 1.45, 0),
    "LeftForeArm": (0.3, 1.45, 0),
    "RightArm": (-0.1, 1.45, 0),
    "RightForeArm": (-0.3, 1.45, 0),
}
VRM_BONES = "head leftEye rightEye leftUpperArm leftLowerArm rightUpperArm rightLowerArm"
_CHILDREN = {0: [1, 2], 3: [4], 5: [6]}
ARKIT = "eyeBlinkLeft", "eyeBlinkRight", "jawOpen"
ARM = (255, 255, 0, 255)


def robot(names=ARKIT, facing=1, compressed=False, form="PNG"):
    """A white face with a red left eye, a green right one and a blue mouth, and a yellow arm.

    Its three targets shut each eye and open the mouth, and a fourth moves nothing.
    """
    file, places = Gltf(compressed), np.array(list(BONES.values())) * (facing, 1, facing)
    parents = {child: parent for parent, children in _CHILDREN.items() for child in children}
    for number, name in enumerate(BONES):
        place = places[number] - (places[parents[number]] if number in parents else 0)
        file.add(
            "nodes", name=name, translation=place.tolist(), children=[*_CHILDREN.get(number, ())]
        )
    binds = np.tile(np.eye(4), (len(places), 1, 1))
    binds[:, 3, :3] = -places
    skin = file.add("skins", joints=list(range(7)), inverseBindMatrices=file.array(binds))
    shut, open_ = [(0, 0, 0)] * 2 + [(0, -0.04, 0)] * 2, [(0, -0.04, 0)] * 2 + [(0, 0, 0)] * 2
    parts = [
        ((0, 1.6, 0.07), (0.22, 0.26), WHITE, 0, {}),
        ((0, 1.6, -0.07), (0.22, 0.26), WHITE, 0, {}),
        ((0.05, 1.63, 0.08), (0.03, 0.04), RED, 1, {0: shut}),
        ((-0.05, 1.63, 0.08), (0.03, 0.04), GREEN, 2, {1: shut}),
        ((0, 1.54, 0.08), (0.08, 0.01), BLUE, 0, {2: open_}),
        ((0.3, 1.45, 0), (0.4, 0.04), ARM, 3, {}),
    ]
    cards = []
    for centre, size, colour, joint, moves in parts:
        targets = [moves.get(number, np.zeros((4, 3))) for number in range(4)]
        cards.append(
            file.card(centre, size, file.material([[colour]], form), targets, joint, facing)
        )
    file.show(*cards, skin=skin)
    file.json["meshes"][0]["extras"] = {"targetNames": list(names)}
    return file


def vrm1(meta=(), **more):
    file = robot(names=())
    presets = {
        name: {"morphTargetBinds": [{"node": 7, "index": n, "weight": 1} for n in targets]}
        for name, targets in {
            "blinkLeft": [0],
            "blinkRight": [1],
            "blink": [0, 1],
            "aa": [2],
        }.items()
    }
    file.json["extensions"] = {
        "VRMC_vrm": {
            "meta": {"name": "Robot", "authors": ["facewire"], **dict(meta)},
            "humanoid": {"humanBones": {b: {"node": n} for n, b in enumerate(VRM_BONES.split())}},
            "expressions": {"preset": presets},
            **more,
        }
    }
    return _unnamed(file)


def vrm0(meta=()):
    file = robot(names=(), facing=-1)
    groups = [
        {
            "name": name,
            "presetName": name,
            "binds": [{"mesh": 0, "index": n, "weight": 100} for n in targets],
        }
        for name, targets in {"blink_l": [0], "blink_r": [1], "blink": [0, 1], "a": [2]}.items()
    ]
    file.json["extensions"] = {
        "VRM": {
            "meta": {"title": "Robot", "author": "facewire", **dict(meta)},
            "humanoid": {
                "humanBones": [{"bone": b, "node": n} for n, b in enumerate(VRM_BONES.split())]
            },
            "blendShapeMaster": {"blendShapeGroups": groups},
        }
    }
    return _unnamed(file)


def _unnamed(file):
    for node in file.json["nodes"]:
        node.pop("name", None)
    return file


def where(picture, colour):
    """The x and y of each pixel of about that colour."""
    near = np.abs(picture[..., :3].astype(int) - colour[:3]).max(axis=2) < 30
    return np.argwhere(near)[:, ::-1]
