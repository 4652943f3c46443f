"""Dynamic growing inference (section 4.2 of Wei et al. 2004), precomputed as weights.

Every step of the inference is a weighted sum, so running it on weights instead of on movements
gives a matrix that does the whole of it in one product.
"""

from dataclasses import dataclass
from itertools import islice

import numpy as np

from receiver.animation.geodesics import EdgeGraph
from shared.arrays import Floats, Indices, smoothstep

NEAREST = 6
"""Neighbours that a vertex is inferred from: N in the paper, which finds under ten enough."""
NEIGHBOURHOOD = 0.25
"""Eye spans over the skin within which those neighbours are sought."""
SMOOTHING_PASSES = 4
NEGLIGIBLE = 2e-3
"""Weights below this are dropped, to keep the matrix sparse."""


@dataclass(frozen=True, eq=False)
class InferenceRegion:
    """Feature vertices whose movement is known, and how far over the skin their influence goes."""

    vertices: Indices
    weights: Floats
    """Feature vertices × this region's controls."""
    controls: Indices
    """The vertex that each control moves exactly."""
    reach: float


def skin_graph(vertices: Floats, triangles: Indices) -> EdgeGraph:
    """Edge lengths. Distances go over the skin, so that one lip or lid does not drag the other."""
    edges = np.concatenate([triangles[:, :2], triangles[:, 1:], triangles[:, ::2]])
    both_ways = np.concatenate([edges, edges[:, ::-1]]) @ np.array([len(vertices), 1])
    start, end = np.divmod(np.unique(both_ways), len(vertices))
    lengths = np.linalg.norm(vertices[start] - vertices[end], axis=1) + 1e-9
    return EdgeGraph(lengths, end, np.searchsorted(start, np.arange(len(vertices) + 1)))


def infer_weights(graph: EdgeGraph, regions: list[InferenceRegion]) -> Floats:
    """Vertices × the controls of all regions, in order."""
    furthest = max(region.reach for region in regions)
    distances = np.array([graph.distances(region.vertices, furthest) for region in regions])
    blocks = []
    for number, region in enumerate(regions):
        own = distances[number]
        # A region's influence ends at its reach, or sooner at another region's features.
        limit = np.minimum(region.reach, own + np.delete(distances, number, axis=0).min(axis=0))
        fade = smoothstep(1.0, 0.0, np.minimum(own, region.reach) / np.maximum(limit, 1e-9))
        blocks.append(_grow(graph, region, own) * fade[:, None])
    weights = np.concatenate(blocks, axis=1)

    # Smooth the crease left where two regions meet, which would show in the shading.
    free = distances.min(axis=0) > 0
    for _ in range(SMOOTHING_PASSES):
        weights[free] = ((weights + graph.neighbour_means(weights)) / 2)[free]
    weights[free[:, None] & (np.abs(weights) < NEGLIGIBLE)] = 0
    return weights


def nearness_weights(distances: Floats) -> Floats:
    """ω of section 4.2, for distances in rising order: the normalised distances, reversed."""
    weights: Floats = distances[::-1] / distances.sum()
    return weights


def _grow(graph: EdgeGraph, region: InferenceRegion, distance: Floats) -> Floats:
    """Outward from the features, each vertex is inferred and then counts as a feature itself."""
    order = np.argsort(distance, kind="stable")[: np.count_nonzero(distance < region.reach)]
    reached = graph.among(order)
    weights = np.zeros((len(distance), region.weights.shape[1]))
    weights[region.vertices] = region.weights
    for known in range(np.count_nonzero(distance == 0), len(order)):
        around = reached.outward([known], NEIGHBOURHOOD)
        features = ((apart, other) for apart, other in around if other < known)
        if nearest := list(islice(features, NEAREST)):
            apart, others = zip(*nearest, strict=True)
            weights[order[known]] = nearness_weights(np.array(apart)) @ weights[order[[*others]]]
    return weights


def ring_region(arcs: Indices, along: Floats, knots: Floats, reach: float) -> InferenceRegion:
    """Two arcs that share their ends, split into one sub-region round each control.

    `along` places each vertex on its arc, and the controls are the vertices nearest to `knots`,
    in the order: right end, upper arc, left end, lower arc.
    """
    places = np.abs(along[:, :, None] - knots[:, None]).argmin(axis=1)
    knots, on_arcs = np.take_along_axis(along, places, 1), np.take_along_axis(arcs, places, 1)
    between = knots.shape[1] - 2
    upper = np.arange(between + 2)
    lower = np.array([0, *range(between + 2, 2 * between + 2), between + 1])
    weights = np.zeros((*arcs.shape, 2 * between + 2))
    for arc, controls in enumerate((upper, lower)):
        weights[arc][:, controls] = _curve_through(knots[arc], along[arc])
    vertices = np.concatenate([on_arcs[0], on_arcs[1, 1:-1]])
    return InferenceRegion(arcs.ravel(), weights.reshape(arcs.size, -1), vertices, reach)


def _curve_through(knots: Floats, places: Floats) -> Floats:
    """Weights on the knots' values that give the polynomial through them, at each place."""
    return np.vander(places, len(knots)) @ np.linalg.inv(np.vander(knots))
