"""A rig moved by captured markers, or else by marker positions inferred from the 22 points."""

from dataclasses import replace

import numpy as np

from receiver.animation.deformer import RegionDeformer
from receiver.animation.markers.jaw import Jaw
from receiver.animation.markers.regions import marker_vertices, marker_weights
from receiver.animation.parameters import REST, AnimationParameters
from receiver.animation.rig import FaceRig
from shared.arrays import Floats
from shared.mirrors.markers import INNER_LIPS, JAW_SHARES, LAYOUT, MARKER, MOBILITY_MM, SPAN_MM
from shared.points import GENERIC_FACE
from shared.proportions import region_sizes

TIP = MARKER["chin"]
FURTHEST = (5 * MOBILITY_MM + 40 * JAW_SHARES)[:, None] / SPAN_MM
"""Eye spans that each marker may move along any axis. One that goes further is mistracked."""
_NEAREST_POINT = np.linalg.norm(LAYOUT[:, None] - GENERIC_FACE, axis=2).argmin(axis=1)


class MarkerDeformer:
    def __init__(self, rig: FaceRig) -> None:
        self._rest, self._inferred = rig.vertices, RegionDeformer(rig)
        self.markers = marker_vertices(rig)
        """The vertex of each marker."""
        self._weights = marker_weights(rig, self.markers)
        self._jaw = Jaw(rig, int(self.markers[TIP]))
        self._sizes = region_sizes(rig.vertices[rig.points])

    def express(self, parameters: AnimationParameters) -> Floats:
        moves = self._moves(parameters)
        jaw = self._jaw.moves(moves[TIP])
        eyes = self._inferred.express(
            replace(REST, gaze=parameters.gaze, closure=parameters.closure)
        )
        # The jaw carries its skin, and the markers add what that leaves unexplained.
        residual = (moves - jaw[self.markers]).astype(np.float32)
        return np.asarray(eyes + jaw + self._weights @ residual)

    def _moves(self, parameters: AnimationParameters) -> Floats:
        face = parameters.face
        captured = parameters.presence if face and face.markers else 0.0
        moves = np.zeros_like(LAYOUT)
        if captured < 1:
            inferred = self._inferred.express(replace(parameters, closure=REST.closure))
            moves += (1 - captured) * (inferred[self.markers] - self._rest[self.markers])
        if face and face.markers:
            scaling = (self._sizes / region_sizes(face.neutral))[_NEAREST_POINT]
            moves += captured * np.clip(face.markers.moves, -FURTHEST, FURTHEST) * scaling
        # Dots lie on lips that roll and press together, but a rig's lips must not cross.
        upper, lower = INNER_LIPS
        crossed = np.maximum(moves[lower, 1] - moves[upper, 1], 0.0) / 2
        moves[upper, 1] += crossed
        moves[lower, 1] -= crossed
        return moves
