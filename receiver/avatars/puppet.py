"""A portrait's dense mesh moved by the 22 points alone, by region inference (Wei et al. 2004)."""

from dataclasses import replace
from functools import cache

import numpy as np

from receiver.animation.inference import InferenceRegion, infer_weights, ring_region, skin_graph
from receiver.animation.lip_sync import speaking
from receiver.animation.lips import RING, UPPER_SHARE, places_by_angle
from receiver.animation.parameters import REST, AnimationParameters
from shared.arrays import Floats, clamp, within
from shared.face import FaceState, between
from shared.mesh import BROW_ARCS, IRIS_RINGS, LIDS, LIPS_INSIDE, LIPS_OUTSIDE, VERTICES, lip_gap
from shared.mesh_basis import mesh_basis
from shared.points import BROWS, EYE_CORNERS, GENERIC_FACE, MOUTH, NOSE, POINT_COUNT, POINT_NAMES
from shared.pose import Pose
from shared.proportions import region_sizes
from shared.warp.mesh import TRIANGLES_FILE, shoulders_of

SKIN = IRIS_RINGS.min()
"""The number of skin vertices. The irises' come after them."""
CHIN = np.array([176, 148, 152, 377, 400])
JAW_SHARE = 0.85
"""The share of the lower lip's movement that the chin follows."""
WIDEST_GAP = 0.6
"""Eye spans between the lips."""
FURTHEST = np.array([0.25, 0.7])
"""Eye spans that a point may move in x and y."""
IRIS_PER_DEGREE = 1 / 500
"""Eye spans that an iris moves for each degree of gaze."""
DEPTH_SPREAD = 0.3
"""Eye spans over which each point's depth correction spreads."""
ANGLE_LIMITS = np.array([45.0, 35.0, 45.0])
"""Degrees of yaw, pitch and roll."""
_ALONG_LID = np.linspace(0, 1, LIDS.shape[2])[:, None]
_GAP_PROFILE = np.sin(np.linspace(0, np.pi, LIPS_INSIDE.shape[1])) ** 0.7


class PortraitDeformer:
    def __init__(self, portrait: FaceState) -> None:
        self._portrait, self._mesh = portrait, with_depth_pattern(portrait)
        measured = mesh_basis().points(self._mesh)
        self._points, self._gap = measured[:POINT_COUNT], lip_gap(measured)
        self._closure = np.array([portrait.closure_right, portrait.closure_left])
        self._gaze = np.array([portrait.gaze_yaw, portrait.gaze_pitch])

    def __call__(self, parameters: AnimationParameters, *, borrowed: bool) -> FaceState:
        """The face is placed where the camera saw it or, if `borrowed`, where the portrait is."""
        seen = parameters.face
        yaw, pitch, roll = within(parameters.angles, 0.0, ANGLE_LIMITS).tolist()
        if borrowed or seen is None:
            rest, reference = self._points, self._portrait
            pose = _posed_on_portrait(Pose(yaw, pitch, roll), reference.pose, parameters.shift)
        else:
            rest, reference = seen.neutral.copy(), seen
            rest[:, :2] -= 0.0 if seen.trim is None else seen.trim  # ours are read off a mesh
            pose = replace(seen.pose, yaw=yaw, pitch=pitch, roll=roll)
        scaled = parameters.offsets * region_sizes(rest) / region_sizes(GENERIC_FACE)
        moves = within(scaled + (rest - self._points)[:, :2], 0.0, FURTHEST)
        right, left = parameters.closure.tolist()
        return replace(
            reference,
            pose=pose,
            closure_right=right,
            closure_left=left,
            mesh=self._moved(moves, parameters),
        )

    def _moved(self, moves: Floats, parameters: AnimationParameters) -> Floats:
        mesh = self._mesh.copy()
        lips = _outer_lips().weights @ moves[MOUTH][RING]
        outside = lips.reshape(*LIPS_OUTSIDE.shape, 2)
        inside = outside.copy()
        # Lips thin and swell, so the gap between them is set from `lip_gap`.
        middle = LIPS_INSIDE.shape[1] // 2
        gap = self._gap + inside[0, middle, 1] - inside[1, middle, 1]
        wider = clamp(min(parameters.lip_gap, WIDEST_GAP) - float(gap), -0.08, 0.08)
        inside[..., 1] += wider * np.outer([UPPER_SHARE, UPPER_SHARE - 1], _GAP_PROFILE)
        upper, lower = mesh[LIPS_INSIDE, 1] + inside[..., 1]
        inside[1, :, 1] += np.minimum(0, upper - lower)
        jaw = JAW_SHARE * inside[1, middle] * (0.5, 1)

        corners = moves[EYE_CORNERS].reshape(2, 2, 1, 1, 2)
        lids = np.repeat(corners[:, 0] + (corners[:, 1] - corners[:, 0]) * _ALONG_LID, 2, axis=1)
        shutting = (parameters.closure - self._closure) / np.maximum(1 - self._closure, 0.5)
        shutting = np.clip(shutting, -0.3, 1)[:, None, None]
        closing = (mesh[LIDS[:, 1], :2] - mesh[LIDS[:, 0], :2]) * shutting
        lids += closing[:, None] * np.array([0.8, -0.15])[:, None, None]

        controls = [moves[BROWS], moves[NOSE], outside, inside, jaw, lids]
        mesh[:SKIN, :2] += _weights() @ np.concatenate([each.reshape(-1, 2) for each in controls])
        looking = (parameters.gaze - self._gaze) * IRIS_PER_DEGREE
        mesh[IRIS_RINGS, :2] += corners.mean(axis=1)[:, 0] + looking
        return mesh


def _posed_on_portrait(turn: Pose, portrait: Pose, shift: Floats) -> Pose:
    """The head turns on the portrait's neck, since the picture ends not far below that."""
    x, y, growth = (np.tanh(shift / 0.3) * (0.1, -0.03, 0.1)).tolist()
    pose = replace(turn, x=0.0, y=0.0, scale=portrait.scale * np.exp(growth))
    neck = shoulders_of(portrait)[:2] + portrait.scale * np.array([x, y])
    x, y = (neck - shoulders_of(pose)[:2]).tolist()
    return replace(pose, x=x, y=y)


def eased_face(deformer: PortraitDeformer, parameters: AnimationParameters) -> FaceState:
    """The owner's face: as tracked while it is in view, and eased to rest once it is lost."""
    seen = parameters.face
    if seen is None or seen.mesh is None:
        return deformer(parameters, borrowed=False)
    if parameters.presence >= 1:
        return seen
    resting = speaking(replace(REST, face=seen), parameters.speech)
    return between(deformer(resting, borrowed=False), seen, parameters.presence)


def with_depth_pattern(face: FaceState) -> Floats:
    """The face's mesh with its depth pattern applied, still projecting to the same pixels."""
    assert face.mesh is not None
    squares = ((face.mesh[:, None, :2] - GENERIC_FACE[:, :2]) ** 2).sum(axis=2)
    nearness = np.exp(-squares / DEPTH_SPREAD**2) / (squares + 1e-3)
    deeper = nearness @ (face.neutral - GENERIC_FACE)[:, 2] / (nearness.sum(axis=1) + 1)
    mesh = face.mesh + np.outer(deeper, (0, 0, 1))
    mesh[:, :2] = face.pose.unproject(face.pose.project(face.mesh), mesh)
    return mesh


@cache
def _outer_lips() -> InferenceRegion:
    knots = GENERIC_FACE[MOUTH][RING, 0][[[0, 1, 2, 3, 4], [0, 5, 6, 7, 4]]]
    along = places_by_angle(mesh_basis().mean[LIPS_OUTSIDE, 0])
    return ring_region(LIPS_OUTSIDE, along, places_by_angle(knots), 0.0)


@cache
def _weights() -> Floats:
    """Skin vertices × controls, in the order in which `PortraitDeformer` lists them."""
    mean = mesh_basis().mean[:SKIN]

    def given(vertices: np.ndarray, reach: float) -> InferenceRegion:
        return InferenceRegion(vertices.ravel(), np.eye(vertices.size), vertices.ravel(), reach)

    def brow(side: int) -> InferenceRegion:
        arc, ends = BROW_ARCS[side], GENERIC_FACE[BROWS][2 * side : 2 * side + 2, 0]
        along = np.interp(mean[arc, 0], ends, [0, 1])
        return InferenceRegion(arc, np.column_stack([1 - along, along]), arc[[0, -1]], 0.45)

    regions = [
        brow(0),
        brow(1),
        given(np.array([VERTICES[name][0] for name in POINT_NAMES[NOSE]]), 0.35),
        given(np.stack([LIPS_OUTSIDE, LIPS_INSIDE]), 0.6),
        InferenceRegion(CHIN, np.ones((len(CHIN), 1)), CHIN[2:3], 0.9),
        given(LIDS[0], 0.2),
        given(LIDS[1], 0.2),
    ]
    return infer_weights(skin_graph(mean, np.load(TRIANGLES_FILE)), regions)
