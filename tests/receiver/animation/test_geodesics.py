"""Our Dijkstra against scipy's."""

import numpy as np
import pytest
from scipy.sparse.csgraph import dijkstra

from receiver.animation.inference import skin_graph


@pytest.fixture(scope="module")
def graph(head):
    return skin_graph(head.rig.vertices.astype(float), head.rig.skin)


def test_distances_end_at_the_limit(graph, head):
    expected = dijkstra(graph.matrix(), indices=head.rig.points, min_only=True, limit=0.3)
    assert 0 < np.isinf(expected).sum() < len(expected) - 100
    assert graph.distances(head.rig.points, 0.3) == pytest.approx(expected)


def test_a_subgraph_is_numbered_in_the_order_given(graph):
    kept = np.random.default_rng(0).permutation(len(graph))[:3000]
    assert (graph.among(kept).matrix() != graph.matrix()[kept][:, kept]).nnz == 0


def test_nearer_neighbours_weigh_more(graph):
    values, nearness = np.random.default_rng(0).random((len(graph), 2)), graph.matrix().copy()
    nearness.data = 1 / nearness.data
    expected = nearness @ values / np.maximum(nearness.sum(axis=1), 1e-9)[:, None]
    assert graph.neighbour_means(values) == pytest.approx(expected)
