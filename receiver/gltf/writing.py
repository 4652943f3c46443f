"""An avatar and its animation as one binary glTF file."""

import json
from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from receiver.gltf.accessors import COMPONENTS, WIDTHS
from receiver.gltf.document import BINARY_CHUNK, CHUNK, HEADER, JSON_CHUNK, MAGIC
from receiver.gltf.materials import WRAPS
from receiver.renderers.scene import AlphaMode, Surface, SurfaceMaterial
from shared.arrays import Floats, unit

JOINTS = "Body", "Head", "RightEye", "LeftEye"
PARENTS = 0, 0, 1, 1
METRES_PER_SPAN = 0.09
VERTICES, INDICES, REPEAT = 34962, 34963, 10497
_COMPONENT_OF = {np.dtype(kind): number for number, kind in COMPONENTS.items()}
_TYPE_OF = {width: name for name, width in WIDTHS.items()}


@dataclass(frozen=True, eq=False)
class ExportedModel:
    """In head space. Colours are linear."""

    surface: Surface
    positions: Floats
    normals: Floats
    colours: Floats
    paint_colours: Floats
    """RGBA for each material."""
    shares: Floats
    """Skinning weights: vertices × `JOINTS`."""
    joints: Floats
    """The position of each of `JOINTS`."""
    credit: str = ""


@dataclass(frozen=True, eq=False)
class AnimationClip:
    times: Floats
    rotations: Floats
    """For each time, a matrix for each joint but the body."""
    targets: dict[str, Floats]
    weights: Floats
    """Times × targets."""


def pack_glb(model: ExportedModel, clip: AnimationClip) -> bytes:
    file, floor = _GlbBuilder(), (0, model.positions[:, 1].min(), 0)
    joints, surface = (model.joints - floor) * METRES_PER_SPAN, model.surface
    shares = np.maximum(model.shares, 0).astype(np.float32)
    shares /= shares.sum(axis=1, keepdims=True)
    normals = unit(np.where(model.normals.any(axis=1, keepdims=True), model.normals, 1.0))
    attributes = {
        "POSITION": (model.positions - floor) * METRES_PER_SPAN,
        "NORMAL": normals,
        "TEXCOORD_0": surface.uv,
        "COLOR_0": np.clip(model.colours, 0, 1),
        "JOINTS_0": (np.arange(len(JOINTS)) * (shares > 0)).astype(np.uint8),
        "WEIGHTS_0": shares,
    }
    common: dict[str, Any] = {
        "attributes": {name: file.array(values, VERTICES) for name, values in attributes.items()}
    }
    mesh: dict[str, Any] = {"name": "Avatar", "primitives": []}
    if targets := clip.targets:
        common["targets"] = [
            {"POSITION": file.sparse(t * METRES_PER_SPAN)} for t in targets.values()
        ]
        mesh["extras"] = {"targetNames": list(targets)}
    for number, paint in enumerate(surface.paints):
        corners = surface.triangles[surface.paint_of == number].astype(np.uint32).reshape(-1, 1)
        if len(corners):
            material = file.material(paint, model.paint_colours[number])
            indices = file.array(corners, INDICES)
            mesh["primitives"].append(common | {"indices": indices, "material": material})

    for number, (name, parent) in enumerate(zip(JOINTS, PARENTS, strict=True)):
        place = joints[number] - (joints[parent] if number else 0)
        file.add("nodes", {"name": name, "translation": place.tolist()})
        if number:
            file.json["nodes"][parent].setdefault("children", []).append(number)
    binds = np.tile(np.eye(4), (len(JOINTS), 1, 1))
    binds[:, 3, :3] = -joints
    skin = {
        "joints": list(range(len(JOINTS))),
        "inverseBindMatrices": file.array(binds.reshape(-1, 16)),
    }
    parts = {"mesh": file.add("meshes", mesh), "skin": file.add("skins", skin)}
    node = file.add("nodes", {"name": "Avatar", **parts})
    file.json["scene"] = file.add("scenes", {"nodes": [0, node]})
    file.add("animations", _animation(file, clip, node))
    if model.credit:
        file.json["asset"]["copyright"] = model.credit
    return file.packed()


def _animation(file: "_GlbBuilder", clip: AnimationClip, mesh_node: int) -> dict[str, Any]:
    # Times must rise, even once rounded.
    times, kept = np.unique(clip.times.astype(np.float32), return_index=True)
    tracks: list[tuple[int, str, Floats]] = [
        (joint + 1, "rotation", Rotation.from_matrix(each[kept]).as_quat(canonical=True))
        for joint, each in enumerate(clip.rotations.swapaxes(0, 1))
    ]
    if clip.targets:
        tracks.append((mesh_node, "weights", clip.weights[kept].reshape(-1, 1)))
    clock = file.array(times[:, None])
    return {
        "name": "Take",
        "samplers": [{"input": clock, "output": file.array(values)} for _, _, values in tracks],
        "channels": [
            {"sampler": number, "target": {"node": node, "path": path}}
            for number, (node, path, _) in enumerate(tracks)
        ],
    }


class _GlbBuilder:
    def __init__(self) -> None:
        self.json: dict[str, Any] = {"asset": {"version": "2.0", "generator": "facewire"}}
        self._binary = bytearray()

    def add(self, kind: str, entry: dict[str, Any]) -> int:
        self.json.setdefault(kind, []).append(entry)
        return len(self.json[kind]) - 1

    def array(self, values: NDArray[Any], target: int | None = None) -> int:
        values = values.astype(np.float32) if values.dtype.kind == "f" else values
        view = self._view(values.tobytes(), target)
        return self.add("accessors", _described(values) | {"bufferView": view})

    def sparse(self, values: Floats) -> int:
        values = values.astype(np.float32)
        rows = np.union1d(np.flatnonzero(values.any(axis=1)), [0]).astype(np.uint32)
        indices = {
            "bufferView": self._view(rows.tobytes()),
            "componentType": _COMPONENT_OF[rows.dtype],
        }
        stored = {"bufferView": self._view(values[rows].tobytes())}
        changes = {"count": len(rows), "indices": indices, "values": stored}
        return self.add("accessors", _described(values) | {"sparse": changes})

    def material(self, paint: SurfaceMaterial, colour: Floats) -> int:
        _, png = cv2.imencode(".png", cv2.cvtColor(paint.texture, cv2.COLOR_RGBA2BGRA))
        image = self.add(
            "images", {"bufferView": self._view(png.tobytes()), "mimeType": "image/png"}
        )
        numbers = {wrap: number for number, wrap in WRAPS.items()}
        across, down = (numbers.get(wrap, REPEAT) for wrap in paint.wraps)
        sampler = self.add("samplers", {"wrapS": across, "wrapT": down})
        pbr = {
            "baseColorTexture": {
                "index": self.add("textures", {"source": image, "sampler": sampler})
            },
            "baseColorFactor": np.clip(colour, 0, 1).tolist(),
            "metallicFactor": 0,
            "roughnessFactor": 0.8,
        }
        kind = {"alphaMode": paint.alpha.name, "doubleSided": paint.two_sided}
        cutoff = {"alphaCutoff": max(paint.cutoff, 0)} if paint.alpha is AlphaMode.MASK else {}
        return self.add("materials", {"pbrMetallicRoughness": pbr, **kind, **cutoff})

    def packed(self) -> bytes:
        text = json.dumps(self.json | {"buffers": [{"byteLength": len(self._binary)}]}).encode()
        return glb(text, bytes(self._binary))

    def _view(self, data: bytes, target: int | None = None) -> int:
        view = {"buffer": 0, "byteOffset": len(self._binary), "byteLength": len(data)}
        self._binary += data + bytes(-len(data) % 4)
        return self.add("bufferViews", view | ({"target": target} if target else {}))


def glb(text: bytes, binary: bytes) -> bytes:
    text, binary = text + b" " * (-len(text) % 4), binary + bytes(-len(binary) % 4)
    chunks = (
        CHUNK.pack(len(text), JSON_CHUNK) + text + CHUNK.pack(len(binary), BINARY_CHUNK) + binary
    )
    return HEADER.pack(MAGIC, 2, HEADER.size + len(chunks)) + chunks


def _described(values: NDArray[Any]) -> dict[str, Any]:
    return {
        "componentType": _COMPONENT_OF[values.dtype],
        "type": _TYPE_OF[values.shape[1]],
        "count": len(values),
        "min": values.min(axis=0).tolist(),
        "max": values.max(axis=0).tolist(),
    }
