"""Distances over a mesh's edges, by Dijkstra's algorithm.

scipy has it too, but every call needs these, and scipy's graphs take 0.2 s and 13 MB to load. Nor
can its search stop at the nearest few vertices.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from heapq import heappop, heappush
from itertools import pairwise
from math import inf
from typing import TYPE_CHECKING

import numpy as np

from shared.arrays import Floats, Indices

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@dataclass(frozen=True, eq=False)
class EdgeGraph:
    """In compressed sparse rows: the edges from vertex v are `starts[v]` to `starts[v + 1]`."""

    lengths: Floats
    ends: Indices
    starts: Indices

    def __len__(self) -> int:
        return len(self.starts) - 1

    def matrix(self) -> "csr_array":
        """For scipy.sparse.csgraph."""
        from scipy.sparse import csr_array

        return csr_array((self.lengths, self.ends, self.starts), shape=(len(self), len(self)))

    def among(self, vertices: Indices) -> "EdgeGraph":
        """The graph of these vertices alone, numbered in their order."""
        numbers = np.full(len(self), -1)
        numbers[vertices] = np.arange(len(vertices))
        start, end = np.repeat(numbers, np.diff(self.starts)), numbers[self.ends]
        kept = np.flatnonzero((start >= 0) & (end >= 0))
        kept = kept[np.argsort(start[kept], kind="stable")]
        starts = np.searchsorted(start[kept], np.arange(len(vertices) + 1))
        return EdgeGraph(self.lengths[kept], end[kept], starts)

    def outward(self, sources: Iterable[int], limit: float) -> Iterator[tuple[float, int]]:
        """Each vertex up to `limit` from a source, after its distance, nearest first."""
        best, edges = dict.fromkeys(sources, 0.0), self._edges
        queue = sorted((0.0, vertex) for vertex in best)
        while queue:
            distance, vertex = heappop(queue)
            if distance > best[vertex]:
                continue
            yield distance, vertex
            for end, length in edges[vertex]:
                further = distance + length
                if further <= limit and further < best.get(end, inf):
                    best[end] = further
                    heappush(queue, (further, end))

    def distances(self, sources: Indices, limit: float) -> Floats:
        """From the nearest source to each vertex. Infinite beyond `limit`."""
        distances = np.full(len(self), inf)
        for distance, vertex in self.outward(sources.tolist(), limit):
            distances[vertex] = distance
        return distances

    def neighbour_means(self, values: Floats) -> Floats:
        """Of the rows of `values`, weighted by the inverse of each edge's length."""
        means, counts = np.zeros_like(values), np.diff(self.starts)
        totals = np.zeros(len(self))
        for place in range(counts.max(initial=0)):
            vertices = np.flatnonzero(counts > place)
            edges = self.starts[vertices] + place
            nearness = 1 / self.lengths[edges]
            means[vertices] += nearness[:, None] * values[self.ends[edges]]
            totals[vertices] += nearness
        return means / np.maximum(totals, 1e-9)[:, None]

    @cached_property
    def _edges(self) -> list[list[tuple[int, float]]]:
        edges = list(zip(self.ends.tolist(), self.lengths.tolist(), strict=True))
        return [edges[start:end] for start, end in pairwise(self.starts.tolist())]
