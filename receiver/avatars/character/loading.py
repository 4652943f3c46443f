"""From a model's bytes to a character."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from receiver.animation.neck import Neck
from receiver.avatars.character import placing
from receiver.avatars.character.auto_rig import AutoRig
from receiver.avatars.character.character import Character
from receiver.avatars.character.gaze import EYES, EyeBones
from receiver.avatars.character.morph_names import (
    driven_expressions,
    is_from_vroid,
    map_morph_names,
)
from receiver.avatars.character.placing import PIVOT, Placement
from receiver.avatars.character.shading import CharacterShading
from receiver.gltf.accessors import Accessors
from receiver.gltf.document import Document, ModelError, malformed, reading, too_large
from receiver.gltf.expressions import gaze_ranges
from receiver.gltf.images import read_images
from receiver.gltf.licence import read_licence
from receiver.gltf.materials import read_material
from receiver.gltf.meshes import GltfMesh, read_mesh
from receiver.gltf.skeleton import Limb, Skeleton
from receiver.renderers.lighting import Lighting
from receiver.renderers.scene import FIELD, LOOK_AT_HEIGHT, RenderScene
from shared.arrays import Floats, Picture
from shared.face import FaceState
from shared.points import GENERIC_FACE, POINT

FaceFinder = Callable[[RenderScene], FaceState]
"""Draws a scene in a square picture, and tracks that."""
SHARES_TRIED = 1.0, 0.45, 0.2
"""Shares of a boneless model's height to seek a face in: it may be a head, a bust or a figure."""
FAINTEST_MORPH = 0.01
"""A morph that moves less than this share of the largest one's movement counts as empty."""
MOST_LAYERS = 100
"""Overdraw: how many times the triangles' bounding boxes may cover the area round the head."""
MOST_MATERIALS = 256


def load_character(data: bytes, find_face: FaceFinder, *, whole: bool = False) -> Character:
    """Unless `whole`, what lies below the picture is left out."""
    with reading(), np.errstate(all="ignore"):
        return _CharacterLoader(Document(data), find_face).character(whole)


class _CharacterLoader:
    def __init__(self, document: Document, find_face: FaceFinder) -> None:
        self._document, self._find_face = document, find_face
        self._arrays, self._skeleton = Accessors(document), Skeleton(document)
        known = map_morph_names(document)
        morphs, names = [each.morph for each in known.values()], list(known)
        mesh = read_mesh(document, self._arrays, self._skeleton, morphs)
        moves = abs(mesh.morphs).max(axis=0).toarray().ravel() if known else np.zeros(0)
        shows = moves > FAINTEST_MORPH * moves.max(initial=0)
        working = [
            name for name, seen in zip(names, shows, strict=True) if seen or known[name].looks
        ]
        self._expressions = {name: known[name] for name in driven_expressions(working)}
        mesh = replace(
            mesh, morphs=mesh.morphs[:, [names.index(each) for each in self._expressions]]
        )
        if not np.isfinite(mesh.positions).all():
            raise malformed("it holds a number that is not finite")
        self._mesh = _with_normals(mesh)
        self._images: dict[int, Picture] = {}

    def character(self, whole: bool) -> Character:
        mesh, skeleton = self._mesh, self._skeleton
        placement = on_bones = placing.by_bones(mesh, skeleton.place("head"))
        placement, face = placement or placing.by_morphs(mesh), None
        if not self._expressions:
            views = [placement] if placement else [placing.by_extent(mesh, s) for s in SHARES_TRIED]
            placement, face = next(filter(None, map(self._tracked, views)), (placement, None))
        if placement and not (face or self._expressions):
            placement = placing.with_shoulders(placement)
        has_head, placement = placement is not None, placement or placing.by_extent(mesh)
        mesh = placement.of(mesh)
        if not len((seen := placing.cull_out_of_view(mesh)).triangles):
            raise ModelError("nothing of it lies near its head; check its head bone")
        mesh, pivot = mesh if whole else seen, PIVOT
        shading = self._shading(mesh)
        if on_bones:
            joints = [skeleton.place(bone) for bone in ("head", "neck")]
            pivot = placement(np.mean([each for each in joints if each is not None], axis=0))
            pivot = np.clip(pivot, -3, 3)
        elif has_head:
            mesh = placing.with_neck(mesh)
        else:
            limbs = np.eye(len(Limb), dtype=np.float32)[[Limb.HEAD] * len(mesh.positions)]
            mesh, pivot = replace(mesh, limbs=limbs), np.array([0, LOOK_AT_HEIGHT, 0])
        auto_rig = AutoRig(mesh, *face) if face else None
        by_expression, ranges = gaze_ranges(self._document)
        eyes = None if by_expression else self._eyes(mesh, placement, auto_rig, ranges)
        return Character(
            mesh,
            shading,
            self._expressions,
            Neck(pivot, placing.head_share(mesh)),
            eyes,
            ranges if by_expression and ranges is not None else np.ones(4),
            auto_rig,
            read_licence(self._document),
        )

    def _shading(self, mesh: GltfMesh) -> CharacterShading:
        if len(numbers := np.unique(mesh.material_of).tolist()) > MOST_MATERIALS:
            raise too_large(f"{MOST_MATERIALS} materials")
        toon = is_from_vroid(self._document)
        materials = {number: read_material(self._document, number, toon) for number in numbers}
        wanted = {each.image for each in materials.values()}
        wanted |= {each.glow_image for each in materials.values() if each.glow.any()}
        missing = [each for each in wanted if each is not None and each not in self._images]
        self._images |= read_images(self._document, self._arrays, missing)
        sides = np.ptp(np.clip(mesh.positions[mesh.triangles, :2], -FIELD, FIELD), axis=1)
        if sides.prod(axis=1).sum() > MOST_LAYERS * (2 * FIELD) ** 2:
            raise too_large(f"{MOST_LAYERS} layers of triangles across the picture")
        return CharacterShading(mesh, materials, self._images, list(self._expressions.values()))

    def _tracked(self, rough: Placement) -> tuple[Placement, tuple[FaceState, Floats]] | None:
        """A placement on the face, the face, and its mesh there; None if there is no face."""
        mesh, face = self._render_and_track(rough)
        if face.mesh is None:
            return None
        span = face.pose.scale * FIELD / face.picture[0]
        eyes = _in_scene(np.array([face.pose.x, face.pose.y]), face)
        aside = np.linalg.norm(mesh.positions[:, :2] - eyes, axis=1)
        bridge = mesh.positions[np.argmax(mesh.positions[:, 2] - 3 * aside), 2]
        origin = np.append(eyes, bridge - GENERIC_FACE[POINT["nose_bridge"], 2] * span)
        view = Placement(rough.origin + origin * rough.span, rough.span * span)
        _, face = self._render_and_track(view)
        if face.mesh is None:
            return None
        seen = _in_scene(face.pose.project(face.mesh), face)
        return view, (face, np.column_stack([seen, face.mesh @ face.pose.rotation[2]]))

    def _render_and_track(self, view: Placement) -> tuple[GltfMesh, FaceState]:
        mesh = placing.cull_out_of_view(view.of(self._mesh))
        if not len(mesh.triangles):
            return mesh, FaceState(0.0)
        scene = self._shading(mesh).scene(mesh.positions, mesh.normals, np.zeros(0))
        return mesh, self._find_face(scene)

    def _eyes(
        self, mesh: GltfMesh, placement: Placement, auto_rig: AutoRig | None, ranges: Floats | None
    ) -> EyeBones | None:
        right, left = self._skeleton.place("rightEye"), self._skeleton.place("leftEye")
        if right is not None and left is not None and mesh.limbs[:, EYES].any():
            if "eyeLookOutLeft" in (names := list(self._expressions)):
                moves = mesh.morphs[:, [names.index("eyeLookOutLeft")]].toarray().reshape(-1, 3)
                if np.abs(moves[mesh.limbs[:, Limb.LEFT_EYE] > 0.9]).max(initial=0) > 0.02:
                    return None  # its morph targets turn the eyes already
            return EyeBones(mesh, np.clip(placement(np.array([right, left])), -3, 3), ranges)
        if not (auto_rig and all(ball.any() for ball in auto_rig.eyeballs)):
            return None
        centres = []
        for eye, ball in zip(EYES, auto_rig.eyeballs, strict=True):
            mesh.limbs[ball] = np.eye(len(Limb))[eye]
            lowest, highest = mesh.positions[ball].min(axis=0), mesh.positions[ball].max(axis=0)
            centres.append(highest - (highest - lowest)[[0, 1, 0]] / 2)
        return EyeBones(mesh, np.array(centres), None)


def _in_scene(pixels: Floats, face: FaceState) -> Floats:
    return np.add((pixels / face.picture - 0.5) * (FIELD, -FIELD), (0, LOOK_AT_HEIGHT))


def _with_normals(mesh: GltfMesh) -> GltfMesh:
    normals = np.nan_to_num(mesh.normals).astype(np.float32)
    if (missing := ~normals.any(axis=1)).any():
        size = max(float(np.abs(mesh.positions).max()), 1e-30)
        normals[missing] = Lighting(mesh.triangles, len(normals)).normals(mesh.positions / size)[
            missing
        ]
    return replace(mesh, normals=np.clip(np.nan_to_num(normals), -1, 1))
