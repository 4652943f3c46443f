"""Finding a model's head, and bringing the model into head space."""

from dataclasses import dataclass, replace

import numpy as np

from receiver.gltf.document import ModelError
from receiver.gltf.meshes import GltfMesh
from receiver.gltf.skeleton import Limb
from receiver.renderers.scene import CAMERA_DISTANCE, FIELD, LOOK_AT_HEIGHT
from shared.arrays import Floats, Mask, smoothstep

HEAD_HEIGHT = 2.5
"""Eye spans from chin to crown."""
CHIN = -1.25
"""The chin's height relative to the eyes, in eye spans."""
FACE_DEPTH = 0.35
"""Eye spans from the eyes forward to the front of the face."""
MORPHED_HEIGHT = 2.3
"""The height, in eye spans, of the area that a face's morph targets move."""
PIVOT = np.array([0.0, -0.85, -0.85])
"""The neck's pivot in head space, for a model with no bones."""
FURTHEST = 0.6 * CAMERA_DISTANCE
"""Eye spans from the origin. Geometry beyond this could pass behind the camera."""
LOWEST_SEEN = LOOK_AT_HEIGHT - FIELD / 2 - 1.0
"""The height in head space below which nothing comes into view."""


@dataclass(frozen=True)
class Placement:
    origin: Floats
    span: float

    def __call__(self, points: Floats) -> Floats:
        return np.asarray((points - self.origin) / self.span, np.float32)

    def of(self, mesh: GltfMesh) -> GltfMesh:
        morphs = mesh.morphs.copy()
        morphs.data = np.clip(np.nan_to_num(morphs.data / self.span), -2, 2).astype(np.float32)
        return replace(mesh, positions=self(mesh.positions), morphs=morphs)


def head_share(mesh: GltfMesh) -> Floats:
    return np.asarray(mesh.limbs[:, Limb.HEAD :].sum(axis=1) + mesh.limbs[:, Limb.NECK] / 2)


def by_bones(mesh: GltfMesh, joint: Floats | None) -> Placement | None:
    """Measures the head along its midline, clear of long hair and tall ears."""
    head = mesh.positions[head_share(mesh) > 0.95]
    if joint is None or len(head) < 4 or (tall := head[:, 1].max() - joint[1]) <= 0:
        return None
    if np.ptp(head[:, 2]) < 0.05 * tall:  # a flat card is better shown with all the rest
        return None
    middle = head[np.abs(head[:, 0] - joint[0]) < 0.15 * tall]
    front = middle[middle[:, 2] > joint[2] + 0.1 * tall]
    if len(front) < 4 or np.ptp(front[:, 1]) < 0.5 * tall:  # a box has no vertex down its middle
        middle = front = head
    chin = max(front[:, 1].min(), joint[1] - 0.6 * tall)
    span = max(middle[:, 1].max() - chin, min(np.ptp(head[:, 0]), 2 * tall) * 0.8) / HEAD_HEIGHT
    origin = joint[0], chin - CHIN * span, front[:, 2].max() - FACE_DEPTH * span
    return Placement(np.array(origin), float(span))


def by_morphs(mesh: GltfMesh) -> Placement | None:
    """With no bones, the face is what its morph targets move."""
    moves = abs(mesh.morphs).sum(axis=1).reshape(-1, 3).sum(axis=1)
    face = mesh.positions[moves > 0.02 * moves.max()]
    if not len(face) or not (size := max(np.ptp(face[:, 1]), 1.2 * np.ptp(face[:, 0]))):
        return None
    (x, y, _), span = (face.min(axis=0) + face.max(axis=0)) / 2, float(size) / MORPHED_HEIGHT
    return Placement(np.array([x, y + 0.4 * span, face[:, 2].max() - FACE_DEPTH * span]), span)


def by_extent(mesh: GltfMesh, share: float = 1.0) -> Placement:
    """Fills the picture with this share of the model, from its top."""
    top, bottom = mesh.positions[:, 1].max(), mesh.positions[:, 1].min()
    part = mesh.positions[mesh.positions[:, 1] >= top - (top - bottom) * share]
    lowest, highest = part.min(axis=0), part.max(axis=0)
    size = max((highest - lowest).max(), 0) if share == 1 else (top - bottom) * share
    if not 0 < size < np.inf:
        raise ModelError("it has no size; choose a model of a character")
    span = float(size) / (0.8 * FIELD)
    return Placement((lowest + highest) / 2 - (0, LOOK_AT_HEIGHT * span, 0), span)


def with_shoulders(placement: Placement) -> Placement:
    """Zooms out: a head with no face is hard to recognise unless some of the body shows."""
    return Placement(placement.origin - (0, placement.span, 0), 1.6 * placement.span)


def with_neck(mesh: GltfMesh) -> GltfMesh:
    """For a model in head space that has no bones: the head ends along the jaw."""
    _, y, z = mesh.positions.T
    share = smoothstep(-0.55, 0.0, y - np.interp(z, [-1.2, -0.2], [-0.8, CHIN - 0.1]))
    limbs = np.zeros_like(mesh.limbs)
    limbs[:, Limb.HEAD] = 1 if y.min() > 2 * CHIN + 0.6 else share
    limbs[:, Limb.BODY] = 1 - limbs[:, Limb.HEAD]
    return replace(mesh, limbs=limbs)


def cull_out_of_view(mesh: GltfMesh) -> GltfMesh:
    """Without what is below the picture, or near enough to pass behind the camera."""
    corners = mesh.positions[mesh.triangles]
    near = np.linalg.norm(corners, axis=2).max(axis=1) < FURTHEST
    kept: Mask = near & (corners[:, :, 1].max(axis=1) > LOWEST_SEEN)
    used, triangles = np.unique(mesh.triangles[kept], return_inverse=True)
    by_vertex = {k: v[used] for k, v in vars(mesh).items() if k not in ("triangles", "morphs")}
    morphs = mesh.morphs.tocsr()[(3 * used[:, None] + np.arange(3)).ravel()].tocsc()
    return GltfMesh(**by_vertex, triangles=triangles.reshape(-1, 3), morphs=morphs)
