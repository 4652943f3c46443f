"""Rigs a mesh that has no morph targets, by region inference (Wei et al. 2004).

The features are found by running the face tracker on a rendering of the mesh.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial import KDTree

from receiver.animation.geodesics import EdgeGraph
from receiver.animation.inference import InferenceRegion, infer_weights, skin_graph
from receiver.animation.parameters import REST, AnimationParameters
from receiver.avatars.character.gaze import EYES
from receiver.avatars.puppet import CHIN, PortraitDeformer
from receiver.gltf.meshes import GltfMesh
from receiver.renderers.scene import CAMERA_DISTANCE
from shared.arrays import Floats, Indices, Mask
from shared.face import FaceState
from shared.mesh import BROW_ARCS, IRIS_RINGS, LIDS, LIPS_INSIDE, LIPS_OUTSIDE, VERTICES
from shared.points import NOSE, POINT_NAMES

_NOSE = np.array([VERTICES[name][0] for name in POINT_NAMES[NOSE]])
ARCS = (
    (BROW_ARCS[0], 0.45),
    (BROW_ARCS[1], 0.45),
    (_NOSE, 0.35),
    (np.unique(LIPS_OUTSIDE), 0.6),
    (CHIN, 0.9),
)
"""Each region but the eyes: the tracker's vertices that control it, and its reach in eye spans."""
CONTROLS = np.concatenate([*(vertices for vertices, _ in ARCS), LIDS.ravel()])
LID_REACH = 0.2
"""Eye spans over the skin within which a lid moves other vertices."""
LID_RIM = 0.02
"""Eye spans round the tracked lids within which skin counts as the eye's rim."""
LID_THICKNESS = 0.12
"""Eye spans behind the rim within which skin counts as lid."""
MOST_NODES = 2500
"""Vertices, besides the features, on which the inference is run."""
LID_OVERLAP = 1.2
"""Gain on the upper lid's travel, so that the eye shuts fully."""
LID_BULGE = 0.55
"""The upper lid's forward movement per unit of drop, which keeps it outside the eyeball."""
ATTACH_DISTANCE = 0.08
"""Eye spans. A separate piece of mesh this near the skin moves with it."""
LARGEST_ATTACHED = 1.3
"""Eye spans. A larger piece is not taken for teeth, an eyeball, a brow or lashes."""
OVERBITE = 0.05
"""Eye spans. A piece in the mouth whose centre is this far below the lips is lower teeth."""


class AutoRig:
    def __init__(self, mesh: GltfMesh, face: FaceState, landmarks: Floats) -> None:
        """`landmarks` are where the camera saw the vertices of `face.mesh`, at no depth."""
        self._deformer = PortraitDeformer(face)
        self._rest = self._tracked_mesh(REST)
        # Texture seams split a skin into pieces, which must move as one.
        _, first, self._welded = np.unique(
            np.rint(mesh.positions * 2000), axis=0, return_index=True, return_inverse=True
        )
        vertices = mesh.positions[first].astype(float)
        graph = skin_graph(vertices, self._welded[mesh.triangles]).matrix()
        _, self._pieces = connected_components(graph)
        seen = vertices[:, :2] * CAMERA_DISTANCE / (CAMERA_DISTANCE - vertices[:, 2:])
        off_nose = np.linalg.norm(seen - landmarks[_NOSE[2], :2], axis=1)
        nose = np.argmax(vertices[:, 2] - 3 * off_nose)
        skin = self._pieces == self._pieces[nose]
        landmarks = np.add(landmarks, (0, 0, vertices[nose, 2] - landmarks[_NOSE[2], 2]))
        front = np.flatnonzero(skin & (vertices[:, 2] > -1))
        seen = np.column_stack([seen, vertices[:, 2]])
        regions = [_arc(seen, front, landmarks[controls], reach) for controls, reach in ARCS]
        weights = _weights(graph, regions + [_lids(seen, front, eye) for eye in landmarks[LIDS]])
        self.eyeballs = self._loose_pieces(vertices, skin, landmarks, weights)
        """For each eye, which vertices are its ball."""
        weights[self._welded[mesh.limbs[:, EYES].sum(axis=1) > 0.9]] = 0
        self._matrix = sparse.csr_array(weights[self._welded].astype(np.float32))

    def moves(self, parameters: AnimationParameters) -> Floats:
        moves = self._tracked_mesh(parameters) - self._rest
        moves[LIDS[:, 0, 1:-1], 1] *= LID_OVERLAP
        moves[LIDS[:, 0, 1:-1], 2] = LID_BULGE * np.maximum(0, -moves[LIDS[:, 0, 1:-1], 1])
        return np.asarray(self._matrix @ moves[CONTROLS].astype(np.float32))

    def _tracked_mesh(self, parameters: AnimationParameters) -> Floats:
        mesh = self._deformer(parameters, borrowed=True).mesh
        assert mesh is not None
        return mesh

    def _loose_pieces(
        self, vertices: Floats, skin: Mask, landmarks: Floats, weights: Floats
    ) -> list[Mask]:
        """Lower teeth go with the chin, and brows and lashes with the skin under them."""
        count = self._pieces.max() + 1
        lowest, highest = np.full((count, 3), np.inf), np.full((count, 3), -np.inf)
        np.minimum.at(lowest, self._pieces, vertices)
        np.maximum.at(highest, self._pieces, vertices)
        centre, size = (lowest + highest)[self._pieces] / 2, (highest - lowest)[self._pieces]
        small = ~skin & (size.max(axis=1) < LARGEST_ATTACHED)
        from_lips = centre - landmarks[LIPS_INSIDE[:, 5]].mean(axis=0)
        in_mouth = small & (np.abs(from_lips - (0, 0, -0.45)) < (0.4, 0.3, 0.42)).all(axis=1)
        lower_teeth = in_mouth & (from_lips[:, 1] < -OVERBITE)
        weights[np.ix_(lower_teeth, np.isin(CONTROLS, CHIN))] = 1 / len(CHIN)
        is_round = small & (size[:, 1] > 0.6 * size[:, 0]) & (size[:, 1] > 0.1)
        eyeballs = [
            is_round & (np.abs(centre - iris - (0, 0, -0.1)) < (0.08, 0.08, 0.25)).all(axis=1)
            for iris in landmarks[IRIS_RINGS[:, 0]]
        ]
        attached = np.flatnonzero(small & ~in_mouth & ~eyeballs[0] & ~eyeballs[1])
        distances, anchors = KDTree(vertices[skin]).query(vertices[attached])
        near = distances < ATTACH_DISTANCE
        weights[attached[near]] = weights[np.flatnonzero(skin)[anchors][near]]
        return [ball[self._welded] for ball in eyeballs]


def _arc(seen: Floats, front: Indices, targets: Floats, reach: float) -> InferenceRegion:
    """The skin's foremost vertex at each of `targets`. On a coarse mesh, several may share one."""
    x, y, z = seen[front].T
    own = front[[np.argmin(np.hypot(x - aim[0], y - aim[1]) - 0.25 * z) for aim in targets]]
    shares = own[:, None] == own
    return InferenceRegion(own, shares / shares.sum(axis=1, keepdims=True), own, reach)


def _lids(seen: Floats, front: Indices, arcs: Floats) -> InferenceRegion:
    """All the skin along an eye's rim, so that a lid closes as one curve."""
    rim = _arc(seen, front, arcs.reshape(-1, 3), LID_REACH).vertices
    near = np.union1d(rim, front[seen[front, 2] > np.median(seen[rim, 2]) - LID_THICKNESS])
    (x, y, _), (left, right) = seen[near].T, arcs[0, [0, -1], 0]
    upper, lower = (np.interp(x, arc[:, 0], arc[:, 1]) for arc in arcs)
    on_rim = (left < x) & (x < right) & (lower - LID_RIM < y) & (y < upper + LID_RIM)
    on_rim |= np.isin(near, rim)
    sides, knots = (y > (upper + lower) / 2, y <= (upper + lower) / 2), np.eye(arcs.shape[1])
    weights = [
        np.interp(x, arc[:, 0], knot) * side
        for arc, side in zip(arcs, sides, strict=True)
        for knot in knots
    ]
    return InferenceRegion(near[on_rim], np.column_stack(weights)[on_rim], rim, LID_REACH)


def _weights(graph: sparse.csr_array, regions: list[InferenceRegion]) -> Floats:
    """Vertices × `CONTROLS`. The inference is quadratic, so a fine mesh is subsampled."""
    features = np.unique(np.concatenate([each.vertices for each in regions]))
    reach = dijkstra(graph, indices=features, min_only=True, limit=1.0)
    near = np.random.default_rng(0).permutation(np.flatnonzero(np.isfinite(reach)))
    nodes = np.union1d(features, near[:MOST_NODES])
    away, _, owners = dijkstra(graph, True, nodes, True, limit=1.0, min_only=True)
    owned, cells = np.isfinite(away), np.searchsorted(nodes, owners)
    edges = graph.tocoo()
    across = owned[edges.row] & owned[edges.col] & (cells[edges.row] != cells[edges.col])
    start, end = edges.row[across], edges.col[across]
    lengths = edges.data[across] + away[start] + away[end]
    order = np.argsort(lengths)
    pairs, shortest = np.unique([cells[start[order]], cells[end[order]]], axis=1, return_index=True)
    coarse = sparse.csr_array((lengths[order][shortest], tuple(pairs)), (len(nodes),) * 2)

    regions = [replace(each, vertices=cells[each.vertices]) for each in regions]
    cell_graph = EdgeGraph(coarse.data, coarse.indices, coarse.indptr)
    weights = infer_weights(cell_graph, regions).astype(np.float32)[cells] * owned[:, None]
    if len(between := np.setdiff1d(near, nodes)):
        neighbours = (graph[between] > 0).astype(np.float32)
        for _ in range(8):
            weights[between] = neighbours @ weights / neighbours.sum(axis=1)[:, None]
    return np.asarray(weights)
