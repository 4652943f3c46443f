"""All of a model's meshes as one, skinned into its resting pose."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from receiver.gltf.accessors import Accessors
from receiver.gltf.document import Document, ModelError, malformed, too_large
from receiver.gltf.skeleton import Limb, Skeleton
from shared.arrays import Floats, Indices, unit

MOST_TRIANGLES = 500_000
MOST_PRIMITIVES = 1_000
MOST_MOVES = 15_000_000
"""Non-zero numbers in the morph targets that are used."""
LIST, STRIP, FAN = 4, 5, 6

Morph = dict[tuple[int, int], float]
"""A weighted sum of morph targets: each one's weight, keyed by (mesh, target)."""


@dataclass(frozen=True, eq=False)
class GltfMesh:
    positions: Floats
    normals: Floats
    """Zero where the file gives none."""
    uv: Floats
    colours: Floats
    """Linear RGB."""
    limbs: Floats
    """Each vertex's share of each `Limb`."""
    material_of: Indices
    """For each vertex; -1 is the default one."""
    triangles: Indices
    morphs: sparse.csc_array
    """Every vertex's x, y and z from the weight of each morph."""


def target_names(document: Document) -> Iterator[tuple[int, int, str]]:
    """Mesh, target and name. glTF has no place for names, so exporters have agreed on `extras`."""
    for number, mesh in enumerate(document.json.get("meshes", ())):
        for holder in (mesh, *mesh["primitives"][:1]):
            if isinstance(extras := holder.get("extras"), dict) and extras.get("targetNames"):
                yield from ((number, n, name) for n, name in enumerate(extras["targetNames"]))
                break


def read_mesh(
    document: Document, arrays: Accessors, skeleton: Skeleton, morphs: Sequence[Morph]
) -> GltfMesh:
    drawn = [
        (number, primitive)
        for number in skeleton.shown
        if (mesh := skeleton.nodes[number].mesh) is not None
        for primitive in document.entry("meshes", mesh).primitives
        if primitive.mode in (LIST, STRIP, FAN) and "POSITION" in primitive.attributes
    ]
    if len(drawn) > MOST_PRIMITIVES:
        raise too_large(f"{MOST_PRIMITIVES:,} meshes")
    sizes = [
        document.entry(
            "accessors", each.attributes["POSITION"] if each.indices is None else each.indices
        )
        for _, each in drawn
    ]
    corners = (
        size.count * (1 if each.mode == LIST else 3)
        for size, (_, each) in zip(sizes, drawn, strict=True)
    )
    if sum(corners) > 3 * MOST_TRIANGLES:
        raise too_large(f"{MOST_TRIANGLES:,} triangles")
    parts: list[GltfMesh] = []
    for number, primitive in drawn:
        parts.append(_Primitive(document, arrays, skeleton, number, primitive).baked(morphs))
        if sum(part.morphs.nnz for part in parts) > MOST_MOVES:
            raise too_large(f"{MOST_MOVES:,} numbers in its face's morph targets")
    if not any(len(part.triangles) for part in parts):
        raise ModelError("it has no triangles to draw; choose a model of a character")
    starts = np.cumsum([0] + [len(part.positions) for part in parts])
    by_vertex = "positions", "normals", "uv", "colours", "limbs", "material_of"
    return GltfMesh(
        **{name: np.concatenate([getattr(part, name) for part in parts]) for name in by_vertex},
        triangles=np.concatenate([part.triangles + starts[n] for n, part in enumerate(parts)]),
        morphs=sparse.vstack([part.morphs for part in parts], "csc", np.float32),
    )


class _Primitive:
    def __init__(
        self, document: Document, arrays: Accessors, skeleton: Skeleton, node: int, primitive: Any
    ) -> None:
        self._document, self._arrays, self._skeleton = document, arrays, skeleton
        self._node, self._primitive = node, primitive
        self._attributes = primitive.attributes
        count = document.entry("accessors", self._attributes["POSITION"]).count
        indices = primitive.indices
        corners = np.arange(count) if indices is None else arrays.wholes(indices)[:, 0]
        if corners.max(initial=-1) >= count:
            raise malformed("a triangle has a corner that is not there")
        # Primitives often share one array of vertices, of which each uses a few.
        self._used, corners = np.unique(corners, return_inverse=True)
        self._triangles = _triangles(corners, primitive.mode)

    def baked(self, morphs: Sequence[Morph]) -> GltfMesh:
        node, count = self._skeleton.nodes[self._node], len(self._used)
        placement, limbs = self._skinning(node)
        linear, positions = placement[:, :, :3], self._attribute("POSITION", np.zeros(3))
        own = self._document.json["nodes"][self._node].get("weights")
        resting = dict(enumerate(own or self._document.entry("meshes", node.mesh).weights or ()))
        driven = {key for morph in morphs for key in morph}
        resting = {n: w for n, w in resting.items() if (node.mesh, n) not in driven}
        positions = np.einsum("nij,nj->ni", linear, positions + self._moves(resting))
        columns = [sparse.csc_array((3 * count, 0))]
        for morph in morphs:
            if own := {n: weight for (mesh, n), weight in morph.items() if mesh == node.mesh}:
                moves = np.einsum("nij,nj->ni", linear, self._moves(own))
                columns.append(sparse.csc_array(moves.reshape(-1, 1)))
            else:
                columns.append(sparse.csc_array((3 * count, 1)))
        x, y, z = linear.transpose(2, 0, 1)
        cofactors = np.stack([np.cross(y, z), np.cross(z, x), np.cross(x, y)], axis=2)
        handedness = -1 if (x * cofactors[:, :, 0]).sum() < 0 else 1
        normals = np.einsum("nij,nj->ni", cofactors, self._attribute("NORMAL", np.zeros(3)))
        number = self._primitive.material
        material = None if number is None else self._document.entry("materials", number)
        return GltfMesh(
            positions + placement[:, :, 3],
            handedness * unit(normals / max(np.abs(normals).max(initial=0), 1e-30)),
            self._attribute(f"TEXCOORD_{_uv_set(material)}", np.zeros(2)),
            self._attribute("COLOR_0", np.ones(3)),
            limbs,
            np.full(count, -1 if number is None else number),
            self._triangles[:, ::handedness],
            sparse.hstack(columns, "csc"),
        )

    def _attribute(self, name: str, default: Floats) -> Floats:
        values = np.tile(default.astype(np.float32), (len(self._used), 1))
        if name in self._attributes:
            values[:] = self._arrays.floats(self._attributes[name], self._used)[:, : len(default)]
        return values

    def _moves(self, weights: dict[int, float]) -> Floats:
        moves, targets = np.zeros((len(self._used), 3), np.float32), self._primitive.targets or []
        for number, weight in weights.items():
            if weight and number < len(targets) and "POSITION" in targets[number]:
                moves += weight * self._arrays.floats(targets[number]["POSITION"], self._used)
        return moves

    def _skinning(self, node: Any) -> tuple[Floats, Floats]:
        """Each vertex's 3 × 4 matrix, and its limbs."""
        skeleton, count = self._skeleton, len(self._used)
        self._arrays.spend(300 * count)
        is_skinned = node.skin is not None and "JOINTS_0" in self._attributes
        joints = [self._node]
        binds: Floats = np.eye(4)
        weights: Floats = np.ones((count, 1))
        which: Indices = np.zeros((count, 1), np.intp)
        if is_skinned:
            skin = self._document.entry("skins", node.skin)
            joints = [self._document.number("nodes", joint) for joint in skin.joints]
            if skin.inverseBindMatrices is not None:
                stored = self._arrays.floats(skin.inverseBindMatrices)[: len(joints)]
                binds = stored.reshape(-1, 4, 4).transpose(0, 2, 1)
            sets = [n for n in range(2) if f"JOINTS_{n}" in self._attributes]
            named, used = self._attributes, self._used
            which = np.hstack([self._arrays.wholes(named[f"JOINTS_{n}"], used) for n in sets])
            weights = np.hstack([self._arrays.floats(named[f"WEIGHTS_{n}"], used) for n in sets])
            weights = np.maximum(weights, 0)
            weights[weights.sum(axis=1) == 0, 0] = 1
            which, weights = which * (weights > 0), weights / weights.sum(axis=1, keepdims=True)
        matrices = (skeleton.world[joints] @ binds)[:, :3].reshape(-1, 12)
        by_joint = np.hstack([matrices, np.eye(len(Limb))[skeleton.limbs[joints]]])
        blend = np.zeros((count, by_joint.shape[1]), np.float32)
        for joint, weight in zip(which.T, weights.T, strict=True):
            blend += weight[:, None] * by_joint[joint]
        return blend[:, :12].reshape(-1, 3, 4), blend[:, 12:]


def _triangles(corners: Indices, mode: int) -> Indices:
    if mode == LIST:
        return corners[: len(corners) // 3 * 3].reshape(-1, 3)
    first = np.arange(max(0, len(corners) - 2))
    if mode == FAN:
        return corners[np.column_stack([first + 1, first + 2, 0 * first])]
    return corners[np.column_stack([first, first + 1 + first % 2, first + 2 - first % 2])]


def _uv_set(material: Any) -> int:
    texture = material and material.pbrMetallicRoughness
    texture = texture and texture.baseColorTexture
    return int(texture.texCoord or 0) if texture else 0
