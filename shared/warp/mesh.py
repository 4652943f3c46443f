"""The warp mesh: the face, grids in its eyes and mouth, and rings for hair and shoulders.

Every avatar has the same triangles. A view's texture coordinates are the mesh's positions for that
view's face, so `WarpMesh.deform` is part of the avatar format, and never changes.
"""

import math
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

import cv2
import numpy as np

from shared.arrays import Floats, Indices, eased, smoothstep, unit
from shared.face import FaceState
from shared.jit import jit
from shared.mesh import LIDS, OVAL, VERTEX_COUNT
from shared.mesh_basis import mesh_basis
from shared.pose import Pose
from shared.warp.openings import MOUTH, OPENINGS, VERTEX_END, openings_filled

TRIANGLES_FILE = Path(__file__).with_name("face_triangles.npy")
RING_REACH = np.array([0.07, 0.17, 0.32, 0.52, 0.8, 1.2, 1.8, 2.8, 5.0, 12.0])
"""How far each ring lies beyond the face's oval, in eye spans."""
RINGS = VERTEX_END + np.arange(len(RING_REACH) * len(OVAL)).reshape(-1, len(OVAL))
FACE_CENTRE = np.array([0.0, -0.3])
SKULL_DEPTH = -0.72
"""Where the head is widest, and so where its outline lies."""
SKULL_REACHES = np.linspace(0.2, 0.75, 12)
"""How far beyond the oval that depth may be reached."""
NECK = np.array([0.0, -1.45, -0.85])
"""The point about which the head turns on the shoulders."""


@cache
def triangles() -> Indices:
    inner = np.concatenate([OVAL[None], RINGS[:-1]])
    inner_next, outer_next = np.roll(inner, -1, axis=1), np.roll(RINGS, -1, axis=1)
    bands = np.stack([inner, RINGS, inner_next, inner_next, RINGS, outer_next], axis=-1)
    parts = [np.load(TRIANGLES_FILE), bands.reshape(-1, 3), *(o.triangles() for o in OPENINGS)]
    return np.concatenate(parts).astype(np.int32)


@cache
def skin_normals() -> Floats:
    """Normals of an ellipsoid round the mean face. The mesh's own vary too fast at the lips."""
    return unit((mesh_basis().mean - (*FACE_CENTRE, SKULL_DEPTH)) * (1.6, 0.8, 0.7))


@dataclass(frozen=True, eq=False)
class PosedMesh:
    """The warp mesh, deformed for one face."""

    places: Floats
    """Each vertex's pixel, and its nearness to the camera in eye spans."""
    mesh: Floats
    """The face in head space, after stiffening and with shut lids closed."""

    @cached_property
    def lip_gaps(self) -> Floats:
        return MOUTH.gaps(self.mesh)


class WarpMesh:
    def __init__(self, face: FaceState, outline: Floats, glasses: bool) -> None:
        """`face` is the portrait's, and fixes hairline and glasses. `outline` is in pixels."""
        assert face.mesh is not None
        mean = mesh_basis().mean
        self._portrait = portrait = np.asarray(face.mesh, float)
        self._flexibility = np.tile(1 - _stiffness(mean, glasses)[:, None], 3)
        reach = RING_REACH[:, None]
        outward = unit(mean[OVAL, :2] - FACE_CENTRE)
        flat = portrait[OVAL, :2] + reach[..., None] * outward
        height = (mean[OVAL, :2] + reach[..., None] * outward)[..., 1]
        depth_share = smoothstep(0.0, 1.0, reach / _skull_reach(face, outline, outward))
        depth = portrait[OVAL, 2] + (SKULL_DEPTH - portrait[OVAL, 2]) * depth_share
        # The neck begins right under the jaw; long hair blends from head to shoulders.
        under_jaw = smoothstep(-0.55, -1.0, mean[OVAL, 1]) * smoothstep(-0.1, 0.36, reach)
        near = smoothstep(0.75, 0.0, reach)
        on_head = (1 - under_jaw) * smoothstep(-1.7, -0.4, height + 0.9 * near)
        follows_oval = smoothstep(0.45, -0.1, reach) * on_head
        self._rings = np.dstack([flat, depth, depth_share, on_head, follows_oval])

    def deform(self, face: FaceState, shoulders: Floats | None = None) -> PosedMesh:
        """`shoulders` stands in for `shoulders_of(face.pose)`."""
        assert face.mesh is not None
        pose, rotation = face.pose, face.pose.rotation
        mesh = self._portrait + (face.mesh - self._portrait) * self._flexibility
        for (upper, lower), closure in zip(
            LIDS, (face.closure_right, face.closure_left), strict=True
        ):
            if shut := eased(0.6, 0.95, closure):
                mesh[upper] += (mesh[lower] - mesh[upper]) * (0.85 * shut)
        to_pixels = rotation * ((pose.scale,), (-pose.scale,), (1.0,))
        places = np.empty((RINGS[-1, -1] + 1, 3))
        places[:VERTEX_COUNT] = mesh @ to_pixels.T + (pose.x, pose.y, 0.0)
        places[VERTEX_COUNT:VERTEX_END] = openings_filled(places)
        neck = shoulders_of(pose) if shoulders is None else np.asarray(shoulders, float)
        head = float(pose.x), float(pose.y), float(pose.scale), math.radians(pose.roll)
        _place_rings(places, self._rings, self._portrait[OVAL], to_pixels, head, neck)
        return PosedMesh(places, mesh)


@jit(nogil=True)
def _place_rings(
    places: Floats,
    rings: Floats,
    oval: Floats,
    to_pixels: Floats,
    head: tuple[float, float, float, float],
    neck: Floats,
) -> None:
    """`oval` is the portrait's. `head` is its pixel, its scale and its roll in radians."""
    cos, sin = head[2] * math.cos(head[3]), head[2] * math.sin(head[3])
    for ring in range(len(RING_REACH)):
        for n, (oval_x, oval_y, oval_z) in enumerate(oval):
            x, y, depth, depth_share, on_head, follows_oval = rings[ring, n]
            # A round head's outline is as wide from any side, so far rings turn with roll alone.
            outline = cos * x + sin * y, sin * x - cos * y
            body = neck[0] + (x - NECK[0]) * neck[2], neck[1] - (y - NECK[1]) * neck[2]
            for axis in range(2):
                per_x, per_y, per_z = to_pixels[axis]
                rigid = per_x * x + per_y * y
                turned = head[axis] + per_z * depth + rigid + (outline[axis] - rigid) * depth_share
                at_rest = head[axis] + per_x * oval_x + per_y * oval_y + per_z * oval_z
                shift = (places[OVAL[n], axis] - at_rest) * follows_oval
                places[RINGS[ring, n], axis] = body[axis] + (turned - body[axis]) * on_head + shift
            places[RINGS[ring, n], 2] = places[OVAL[n], 2] - 3 * RING_REACH[ring]


def shoulders_of(pose: Pose) -> Floats:
    """The neck's pixel, and the scale there."""
    return np.append(pose.project(NECK[None])[0], pose.scale)


def _skull_reach(face: FaceState, outline: Floats, outward: Floats) -> Floats:
    """Distance from each vertex of the oval to the silhouette, which is less for short hair."""
    assert face.mesh is not None
    rays = face.mesh[OVAL] + SKULL_REACHES[:, None, None] * np.pad(outward, ((0, 0), (0, 1)))
    edge = outline.astype(np.float32)
    pixels = face.pose.project(rays.reshape(-1, 3)).tolist()
    inside = np.reshape(
        [cv2.pointPolygonTest(edge, at, False) > 0 for at in pixels], rays.shape[:2]
    )
    reach = SKULL_REACHES[inside[:-1].cumprod(axis=0).sum(axis=0)]
    reach = sum(np.roll(reach, shift) for shift in range(-2, 3)) / 5
    # At the ears, so steep a slope in depth would stretch them to a point.
    above_ears = smoothstep(-0.1, 0.25, mesh_basis().mean[OVAL, 1])
    return np.asarray(1 / (above_ears / reach + (1 - above_ears) / SKULL_REACHES[-1]))


def _stiffness(mean: Floats, glasses: bool) -> Floats:
    """The tracker only guesses the top of the oval, and glasses do not bend with the skin."""
    stiff = np.maximum(
        smoothstep(0.33, 0.58, mean[:, 1]),
        smoothstep(0.62, 0.76, np.abs(mean[:, 0])) * smoothstep(-0.15, 0.15, mean[:, 1]),
    )
    if glasses:
        to_lids = np.linalg.norm(mean[:, None, :2] - mean[LIDS.ravel(), :2], axis=2).min(axis=1)
        rims = smoothstep(-0.46, -0.3, mean[:, 1]) * smoothstep(0.05, 0.11, to_lids)
        stiff = np.maximum(stiff, rims)
    return stiff
