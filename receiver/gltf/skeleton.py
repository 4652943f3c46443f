"""A model's nodes: their world transforms, the humanoid bones, and a pose with lowered arms."""

import re
from enum import IntEnum
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from receiver.gltf.document import Document, malformed, too_large
from shared.arrays import Floats, unit

MOST_NODES = 3_000
HANGING_DEGREES = 14.0
"""The lowered arms' angle from the vertical, which clears the hips."""
HALF_TURN = np.diag([-1.0, 1.0, -1.0, 1.0])
# By VRM's names for them. Patterns see a name in lower case, with no prefix and no punctuation.
_SIDED = {"Eye": "(?:face)?eye", "UpperArm": "(?:upper)?arm", "LowerArm": "forearm|lowerarm|elbow"}
_BONES = {"head": "head", "neck": "neck(?:0?1|twist01)?"} | {
    side + bone: f"(?:{side}|{side[0]})(?:{pattern})|(?:{pattern})(?:{side}|{side[0]})"
    for bone, pattern in _SIDED.items()
    for side in ("left", "right")
}
_PREFIX = r"^(?:.*[:|]|mixamorig\d*|(?:def|org|bip0*1|cc_base|j_bip_c|j_bip|j_adj)[ _-])"


class Limb(IntEnum):
    """The parts that a face moves. Every node belongs to one."""

    BODY, NECK, HEAD, RIGHT_EYE, LEFT_EYE = range(5)


LIMB_BONES = {"neck": Limb.NECK, "head": Limb.HEAD}
LIMB_BONES |= {"rightEye": Limb.RIGHT_EYE, "leftEye": Limb.LEFT_EYE}


class Skeleton:
    def __init__(self, document: Document) -> None:
        if (count := document.count("nodes")) > MOST_NODES:
            raise too_large(f"{MOST_NODES:,} nodes")
        self.nodes = [document.entry("nodes", number) for number in range(count)]
        self._parents = _parents(document, self.nodes)
        self.bones = _humanoid(document) or _by_name(document, self.nodes)
        self.world = np.empty((count, 4, 4))
        """Of a model that faces +z, with its arms down."""
        self.limbs = np.zeros(count, int)
        limbs = {self.bones[bone]: limb for bone, limb in LIMB_BONES.items() if bone in self.bones}
        for number, parent in self._parents.items():
            local = _local(self.nodes[number])
            self.world[number] = local if parent is None else self.world[parent] @ local
            self.limbs[number] = limbs.get(number, 0 if parent is None else self.limbs[parent])
        if not np.isfinite(self.world).all():
            raise malformed("it holds a number that is not finite")
        left, right = self.place("leftUpperArm"), self.place("rightUpperArm")
        has_arms = left is not None and right is not None
        if left[0] < right[0] if has_arms else document.extension("VRM"):  # type: ignore[index]
            self.world = HALF_TURN @ self.world
        self._lower_arm("left", 1.0)
        self._lower_arm("right", -1.0)
        scene = document.json.get("scene", 0)
        roots = document.entry("scenes", scene).nodes if document.count("scenes") else None
        self.shown = self._under({document.number("nodes", root) for root in roots or range(count)})

    def place(self, bone: str) -> Floats | None:
        return self.world[self.bones[bone], :3, 3].copy() if bone in self.bones else None

    def _under(self, roots: set[int]) -> list[int]:
        for number, parent in self._parents.items():
            if parent in roots:
                roots.add(number)
        return sorted(roots)

    def _lower_arm(self, side: str, outward: float) -> None:
        shoulder, elbow = self.place(f"{side}UpperArm"), self.place(f"{side}LowerArm")
        if shoulder is None or elbow is None:
            return
        now, angle = unit(elbow - shoulder), np.radians(HANGING_DEGREES)
        hanging = np.array([outward * np.sin(angle), -np.cos(angle), 0.0])
        if now[1] > hanging[1]:
            turn = np.eye(4)
            axis = unit(np.cross(now, hanging))
            turn[:3, :3] = Rotation.from_rotvec(axis * np.arccos(now @ hanging)).as_matrix()
            turn[:3, 3] = shoulder - turn[:3, :3] @ shoulder
            arm = self._under({self.bones[f"{side}UpperArm"]})
            self.world[arm] = turn @ self.world[arm]


def _parents(document: Document, nodes: list[Any]) -> dict[int, int | None]:
    """Each node comes after its parent."""
    children = [document.number("nodes", child) for node in nodes for child in node.children or ()]
    order = sorted(set(range(len(nodes))) - set(children))
    parents: dict[int, int | None] = dict.fromkeys(order)
    for number in order if len(set(children)) == len(children) else ():
        order += (own := nodes[number].children or [])
        parents |= dict.fromkeys(own, number)
    if len(parents) < len(nodes) or len(set(children)) < len(children):
        raise malformed("its nodes do not form a tree")
    return parents


def _local(node: Any) -> Floats:
    if node.matrix:
        return np.array(node.matrix, float).reshape(4, 4).T
    matrix = np.eye(4)
    turn = Rotation.from_quat(node.rotation).as_matrix() if node.rotation else np.eye(3)
    matrix[:3, :3], matrix[:3, 3] = turn * (node.scale or 1), node.translation or 0
    return matrix


def _humanoid(document: Document) -> dict[str, int]:
    vrm0 = document.extension("VRM").get("humanoid", {}).get("humanBones", ())
    bones = document.extension("VRMC_vrm").get("humanoid", {}).get("humanBones")
    return {
        name: document.number("nodes", bone["node"])
        for name, bone in (bones or {bone["bone"]: bone for bone in vrm0}).items()
        if name in _BONES and bone.get("node", -1) != -1
    }


def _by_name(document: Document, nodes: list[Any]) -> dict[str, int]:
    """A skin's joints come first, since a mesh may be called "head" too."""
    joints = {each for skin in document.json.get("skins", ()) for each in skin["joints"]}
    bones: dict[str, int] = {}
    for number in sorted(range(len(nodes)), key=lambda number: number not in joints):
        name = re.sub(_PREFIX, "", (nodes[number].name or "")[:100].lower())
        for bone, pattern in _BONES.items():
            is_bone = number in joints or nodes[number].mesh is None
            if is_bone and re.fullmatch(pattern, re.sub(r"[ _.-]", "", name)):
                bones.setdefault(bone, number)
    return bones
