"""`--deform rbf`: Gaussian radial basis functions, from section 3.1 of the cylinder paper."""

import numpy as np
from scipy.cluster.vq import vq
from scipy.sparse.csgraph import dijkstra

from receiver.animation.deformer import RegionDeformer
from receiver.animation.inference import NEGLIGIBLE, InferenceRegion, skin_graph
from shared.arrays import Floats, Indices, smoothstep
from shared.rbf import Rbf, distances_to, gaussian

ROUNDS = 3
"""Iterations of k-means. More would let a cluster drift from its feature point."""
ROUNDNESS = 0.1
"""A cluster lies on a surface, so this share of its mean variance is added in every direction."""
APART = 0.25
"""Eye spans by which each side of an opening (lips or lids) is offset along a fourth axis."""
OVER_SKIN = 0.12
"""Eye spans over the skin in which that offset changes sides."""
SMOOTHING = 0.05
"""The RBF's regularisation, relative to the kernel's peak of 1."""


def clusters(centres: Floats, places: Floats, rounds: int = ROUNDS) -> Indices:
    """Each place's cluster, by k-means that starts from the feature points."""
    means = centres.copy()
    for _ in range(rounds):
        labels = vq(places, means)[0]
        for number in np.unique(labels):
            means[number] = places[labels == number].mean(axis=0)
    return np.asarray(labels)


def mahalanobis_widths(centres: Floats, places: Floats, labels: Indices) -> tuple[Floats, Floats]:
    """Equation 12: each cluster's inverse covariance, and its furthest place's distance in that."""
    metrics, identity = [], np.eye(centres.shape[1])
    for number, centre in enumerate(centres):
        own = places[labels == number]
        own = own if len(own) > 1 else places[np.argsort(((places - centre) ** 2).sum(axis=1))[:4]]
        spread = np.atleast_2d(np.cov(np.vstack([own, centre]).T))
        metrics.append(np.linalg.inv(spread + ROUNDNESS * spread.diagonal().mean() * identity))
    distances = distances_to(centres, places, np.array(metrics))
    widths = (distances * (labels[:, None] == np.arange(len(centres)))).max(axis=0)
    return np.array(metrics), np.maximum(widths, 1.0)


class RadialDeformer(RegionDeformer):
    def _control_weights(self, regions: list[InferenceRegion]) -> Floats:
        rig = self._rig
        graph = skin_graph(rig.vertices, rig.skin).matrix()

        def over_skin(vertices: Indices) -> Floats:
            return np.minimum(dijkstra(graph, indices=vertices.ravel(), min_only=True), 9.0)

        # Touching lips or lids must move separately, so a fourth coordinate sets them apart.
        sides = [
            APART * np.tanh((over_skin(upper[1:-1]) - over_skin(lower[1:-1])) / OVER_SKIN)
            for upper, lower in (rig.lips_inside, *rig.lids)
        ]
        blocks, away = [], np.array([over_skin(region.vertices) for region in regions])
        for number, region in enumerate(regions):
            others = np.delete(away, number, axis=0).min(axis=0)
            fade = smoothstep(
                1.0, 0.0, away[number] / np.minimum(region.reach, away[number] + others)
            )
            near = np.flatnonzero(fade)
            side = sides[number - len(regions)] if number >= len(regions) - len(sides) else 0 * fade
            places = np.column_stack([rig.vertices, side])
            centres = places[region.controls]
            metrics, widths = mahalanobis_widths(
                centres, places[near], clusters(centres, places[near])
            )
            rbf = Rbf(centres, gaussian(widths), smoothing=SMOOTHING, metrics=metrics)
            block = np.zeros((len(places), len(centres)))
            weights = rbf.weights(places[near])
            # Gaussians alone would leave behind the skin that lies furthest from their centres.
            nearness = 1 / (distances_to(centres, places[near]) ** 4 + 1e-12)
            weights += nearness * ((1 - weights.sum(axis=1)) / nearness.sum(axis=1))[:, None]
            block[near] = weights * fade[near, None]
            block[region.vertices] = region.weights
            blocks.append(block * (np.abs(block) > NEGLIGIBLE))
        return np.hstack(blocks)
