"""Where the markers lie on a rig, and their RBF weights: sections 5.1 and 5.2 of the paper."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.spatial.distance import cdist

from receiver.animation.inference import NEGLIGIBLE, skin_graph
from receiver.animation.rig import FaceRig
from shared.arrays import Floats, Indices
from shared.mirrors.markers import INNER_LIPS, LAYOUT, MARKER, REGIONS, SPAN_MM
from shared.points import GENERIC_FACE, POINT
from shared.rbf import Rbf

FIXED_BEYOND = 0.5
"""Eye spans. Skin this far from every marker never moves."""
FIXED_POINTS = 40
"""Vertices of that skin that are added to each RBF as fixed centres."""
SHARED_WITHIN = 0.33
"""Eye spans over the skin. A region also uses other markers this near, so that borders agree."""
BORDER_SHARPNESS = 3
"""The exponent of the inverse-distance weights that blend the regions."""
_ON_POINTS = {
    "lip_upper": "lip_upper",
    "lip_lower": "lip_lower",
    **{f"mouth_corner_{side}": f"mouth_{side}" for side in ("right", "left")},
    **{
        f"lip_{lip}_side_{side}": f"lip_{lip}_{side}"
        for lip in ("upper", "lower")
        for side in ("right", "left")
    },
}
_UPPER, _LOWER = ("upper_lip", "upper_mouth", "nose"), ("lower_lip", "lower_mouth", "jaw")


def kernel(distances: Floats) -> Floats:
    """The paper's exp(-r / 64), with r in millimetres."""
    return np.exp(-distances * SPAN_MM / 64)


def marker_vertices(rig: FaceRig) -> Indices:
    """Equation 17 carries the generic face onto the rig's 22 points, and its markers with it."""
    fitted = Rbf(GENERIC_FACE, kernel, affine=True).weights(LAYOUT) @ rig.vertices[rig.points]
    outward = np.zeros(len(rig.vertices))
    corners = rig.vertices[rig.skin]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    np.add.at(outward, rig.skin, normals[:, 2:])
    # The inside of the mouth is skin too, and lies just behind the chin and cheeks.
    skin = np.flatnonzero(outward > 0)
    vertices = skin[cdist(fitted, rig.vertices[skin]).argmin(axis=1)]
    # Nearness cannot tell one lip from the other.
    vertices[[MARKER[name] for name in _ON_POINTS]] = rig.points[
        [POINT[name] for name in _ON_POINTS.values()]
    ]
    for markers, arc in zip(INNER_LIPS, rig.lips_inside, strict=True):
        vertices[markers] = arc[np.abs(rig.vertices[arc, 0] - fitted[markers, :1]).argmin(axis=1)]
    return np.asarray(vertices)


def marker_weights(rig: FaceRig, markers: Indices) -> sparse.csr_array:
    """Vertices × markers. Each region has an equation 17 of its own, blended at the borders."""
    graph, places = skin_graph(rig.vertices, rig.skin).matrix(), rig.vertices.astype(float)
    distances = dijkstra(graph, indices=markers)
    is_skin = np.isfinite(distances[0])
    still = np.flatnonzero(is_skin & (distances.min(axis=0) > FIXED_BEYOND))
    # The two eye regions have no markers: their lids are hypothetical points, moved elsewhere.
    unmoved = np.append(still, rig.lids)
    rims = rig.lids[:, :, :: rig.lids.shape[2] // 3].ravel()
    edge = still[distances.min(axis=0)[still] < 1.5 * FIXED_BEYOND]
    fixed = np.unique(np.append(edge[_farthest_point_sample(places[edge], FIXED_POINTS)], rims))

    skin = np.flatnonzero(is_skin)
    weights = np.zeros((len(places), len(markers)))
    total = _inverse_distance(dijkstra(graph, indices=unmoved, min_only=True)[skin])
    for region in np.unique(REGIONS):
        own = distances[region == REGIONS].min(axis=0)
        included = own[markers] < SHARED_WITHIN
        if region in _UPPER + _LOWER:  # lips touch, but must not drag each other
            across = np.isin(REGIONS, _LOWER if region in _UPPER else _UPPER)
            included &= ~across | np.isin(markers, rig.lips_outside[0, [0, -1]])
        rbf = Rbf(places[np.append(markers[included], fixed)], kernel, affine=True)
        influence = _inverse_distance(own[skin])
        weights[np.ix_(skin, included)] += (
            influence * rbf.weights(places[skin])[:, : included.sum()]
        )
        total += influence
    weights[skin] /= total
    weights[rig.riders[:, 0]] = weights[rig.riders[:, 1]]
    return sparse.csr_array(np.where(np.abs(weights) < NEGLIGIBLE / 4, 0, weights).astype("f4"))


def _inverse_distance(distances: Floats) -> Floats:
    return np.asarray((distances[:, None] + 1e-3) ** -BORDER_SHARPNESS)


def _farthest_point_sample(places: Floats, count: int) -> list[int]:
    chosen, distances = [], np.full(len(places), np.inf)
    for _ in range(count):
        chosen.append(int(distances.argmax()))
        distances = np.minimum(distances, np.linalg.norm(places - places[chosen[-1]], axis=1))
    return chosen
